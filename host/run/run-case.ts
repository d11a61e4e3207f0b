import type { BoardEvent, EventValues } from '../../firmware-protocol/commands.js';
import { BenchError } from '../bench/bench-error.js';
import type { Bench } from '../bench/bench.js';
import { arbitrationKey } from '../can/identifier.js';
import type { CaseResult, InjectedFault } from '../record/results.js';
import type { CaseRecorder } from '../record/run-folder.js';
import type { Campaign, Disturbing } from '../campaign/campaign.js';
import { watchedDevices } from '../campaign/devices.js';
import type { CaseOptions } from './case-options.js';
import { judgeTraced, traceCheckOf } from './case-trace.js';
import { driveCase } from './drive.js';
import { CaseExpectations } from '../judge/expect/case-expectations.js';
import { about, times } from '../judge/findings.js';
import { caseWithout } from '../judge/judge.js';
import type { Case } from '../campaign/plan.js';
import { MonitorWatch } from '../judge/monitor-watch.js';
import { planCase, type CasePlan, type Protocols } from './protocol.js';
import { CaseEnded, RunningCase, type CaseParts } from './running-case.js';

/** Runs one case and judges it. A failure of the bench becomes the verdict `error`. */
export async function runCase(
  bench: Bench,
  campaign: Campaign,
  testCase: Case,
  options: CaseOptions & { protocols: Protocols },
): Promise<CaseResult> {
  const before = bench.boards.map(({ retries }) => retries);
  // A script may add faults, so its case gets a campaign of its own.
  const result = await driveAndJudge(bench, options.script ? { ...campaign } : campaign, testCase, options);
  const counts = bench.boards
    .map(({ label, retries }, index) => [label, retries - before[index]!] as const)
    .filter(([, count]) => count > 0);
  if (counts.length === 0) return result;
  const notes = about('retries', 'pass', 'requests had to be sent again', counts, ([label, count]) =>
    times(count, label),
  );
  return { ...result, findings: [...result.findings, ...notes], retries: Object.fromEntries(counts) };
}

export function interrupted(testCase: Case): CaseResult {
  return caseWithout(testCase, [{ kind: 'interrupted', verdict: 'inconclusive', text: 'interrupted' }]);
}

export function benchFailure(testCase: Case, { message }: BenchError): CaseResult {
  return caseWithout(testCase, [{ kind: 'bench-error', verdict: 'error', text: message }]);
}

async function driveAndJudge(
  bench: Bench,
  campaign: Campaign,
  testCase: Case,
  options: CaseOptions & { protocols: Protocols },
): Promise<CaseResult> {
  const { recorder } = options;
  const capture = campaign.capture ? recorder : undefined;
  const plan = planCase(options.protocols, campaign, testCase, bench.nodes);
  const { program } = plan;
  const ownIds = [...program.flows.map(({ wire }) => wire), ...(plan.otherIds ?? [])];
  const trace = traceCheckOf(bench, plan);
  const listens = bench.monitor && (capture || bench.devices.size > 0 || campaign.expectations || options.script);
  const observed = listens ? new MonitorWatch(ownIds, bench.devices, capture, trace, campaign.durationUs) : undefined;
  const expectations = CaseExpectations.of(campaign, program, observed, trace);
  let restBusRecorded = 0;
  // The record of faults is in the order of time, so the rest bus's go in between the injector's.
  const recordRestBusFaults = (untilUs: number): void => {
    const due = program.restBusFaults?.slice(restBusRecorded).filter(({ timeUs }) => timeUs <= untilUs) ?? [];
    restBusRecorded += due.length;
    for (const fault of due) recorder?.fault(fault);
  };
  const amend: CaseParts['amend'] = (amended, amendedProgram) => {
    Object.assign(campaign, amended);
    Object.assign(program, amendedProgram);
    trace.amend(traceCheckOf(bench, plan).plan);
  };
  let running: RunningCase | undefined;
  try {
    const totals = await driveCase(bench, program, {
      ...options,
      bitrate: campaign.bitrate,
      dataBitrate: campaign.dataBitrate,
      durationUs: campaign.durationUs,
      observed,
      trace,
      onCounters: recorder?.counters?.bind(recorder),
      onEvent: eventHandler(plan, recorder, (fault) => {
        recordRestBusFaults(fault.t);
        expectations?.watch.fault(fault, program.injector[fault.i]?.level === 'drive');
      }),
      async whileRunning(heartbeat) {
        const requests = (observed && expectations?.watch.requests) ?? [];
        running = new RunningCase({ bench, campaign, program, observed, requests, amend }, heartbeat);
        await options.script?.(running);
        await running.advance(Infinity);
      },
    });
    if (!totals) return interrupted(testCase);
    recordRestBusFaults(Infinity);
    const result = judgeTraced(plan, totals);
    return expectations?.addTo(result, totals) ?? result;
  } catch (error) {
    if (error instanceof CaseEnded) {
      recordRestBusFaults(running?.nowUs ?? 0);
      return caseWithout(testCase, [error.finding]);
    }
    if (!(error instanceof BenchError)) throw error;
    options.onFailure?.(error);
    return benchFailure(testCase, error);
  }
}

/** Records events in the user's terms: the campaign's faults and the message set's ids. */
function eventHandler(
  plan: CasePlan,
  recorder: CaseRecorder | undefined,
  beforeFault: (fault: EventValues<'fault'>) => void,
): (event: BoardEvent, node?: string) => void {
  const { campaign, program } = plan;
  const devicesIds = [...watchedDevices(campaign).values()].flat();
  const others = [...(plan.otherIds ?? []), ...devicesIds].map((wire) => ({ ...wire, wire }));
  const flows = new Map([...others, ...program.flows].map((flow) => [arbitrationKey(flow.wire), flow]));
  const injected = ({ t, len, id, wire, field, bit }: EventValues<'fault'>, index: number): InjectedFault => {
    const { node, level, drive } = campaign.faults[index] as Disturbing;
    const flow = id && flows.get(arbitrationKey(id));
    const hit = { id: flow?.id ?? null, extended: flow?.extended, wireBit: wire, field, bit };
    return { timeUs: t, fault: index, node, level, lengthBits: len, ...hit, drive };
  };
  return (event, node) => {
    if (event.name === 'fault') {
      const index = program.faultIndexes[event.values.i];
      beforeFault(event.values);
      if (index !== undefined) recorder?.fault(injected(event.values, index));
    } else if (node !== undefined && event.name === 'state') {
      const { t, ...change } = event.values;
      recorder?.state({ timeUs: t, node, ...change });
    } else if (node !== undefined) {
      plan.onEvent?.(event, node, campaign.capture ? recorder : undefined);
    }
  };
}
