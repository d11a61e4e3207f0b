// Takes the boards through one round of probes, and has the trace check judge it.
import type { Logger } from 'pino';
import type { Bench } from '../../bench/bench.js';
import type { FrameRecord } from '../../can/bus-record.js';
import { arbitrationKey } from '../../can/identifier.js';
import { MonitorWatch } from '../../judge/monitor-watch.js';
import { tracePlanOf } from '../../judge/trace-plan.js';
import { TraceCheck } from '../../judge/trace/trace-check.js';
import { judgeTrace } from '../../judge/trace/verdict.js';
import type { Finding } from '../../record/results.js';
import { driveCase } from '../drive.js';
import { miscounts } from './miscounts.js';
import { PAUSE_US, programRound, type Round } from './rounds.js';
import type { DriverCheckSetup } from './subjects.js';
import { slotsOf, traceOfTotals, type RoundRecord } from './totals-trace.js';
import { violationsOfTotals } from './totals-violations.js';

/** Releases end with the round on each node's own clock, which may be ahead by as much as CAN puts up with. */
const MAX_CLOCK_ERROR = 0.02;

export interface RoundOptions {
  log: Logger;
  signal?: AbortSignal;
  /** Whether the monitor listens, if the bench has one. */
  monitor: boolean;
  /** Something besides the nodes is on the bus. */
  shared: boolean;
  clockRates: ReadonlyMap<string, number>;
}

export interface RoundOutcome extends RoundRecord {
  /** What the monitor saw. */
  frames: FrameRecord[];
}

/** Undefined if the signal ended it. */
export async function runRound(
  bench: Bench,
  { bitrate, dataBitrate, subjects }: DriverCheckSetup,
  round: Round,
  { monitor, shared, clockRates, ...options }: RoundOptions,
): Promise<RoundOutcome | undefined> {
  const program = programRound(round, subjects, bench, clockRates);
  const durationUs = Math.ceil(round.durationUs * (1 + MAX_CLOCK_ERROR)) + PAUSE_US;
  const settings = { bitrate, dataBitrate, durationUs };
  const messages = new Map([...round.releases].map(([key, [first]]) => [key, first!.message]));
  const plan = tracePlanOf(bench, program, { ...settings, knownAs: (id) => messages.get(arbitrationKey(id))?.known });
  plan.hasOtherTraffic ||= shared;
  const trace = new TraceCheck(plan);
  const { frames, faults, states }: Pick<RoundOutcome, 'frames' | 'faults' | 'states'> = {
    frames: [],
    faults: [],
    states: [],
  };
  const ids = [...messages.values()].map(({ id }) => id);
  const capture = {
    frame: (frame: FrameRecord['frame'], timeUs: number): void =>
      void frames.push({ kind: 'frame', frame: { ...frame, data: frame.data.slice() }, timeUs: Math.floor(timeUs) }),
  };
  const totals = await driveCase(bench, program, {
    ...options,
    ...settings,
    trace,
    observed: monitor ? new MonitorWatch(ids, bench.devices, capture, trace) : undefined,
    onEvent(event, node) {
      if (event.name === 'fault') faults.push(event.values);
      else if (event.name === 'state' && node !== undefined) states.push({ node, change: event.values });
    },
  });
  if (!totals) return undefined;
  const addsUp = slotsOf({ totals, durationUs }).every(({ counts: { sent }, received = sent }) => received === sent);
  const quiet = !shared && addsUp && !totals.observed?.undeclaredIds.size;
  return { plan, durationUs, totals, faults, states, quiet, frames };
}

/** The monitor's findings first. The nodes' own totals add theirs, and stand in for stamps that are not exact. */
export function judgeRound(record: RoundRecord): Finding[] {
  const { totals, plan } = record;
  const monitored = totals.observed && totals.trace;
  const isExact = monitored?.stamps.fromStartPulse === true;
  const byTotals = isExact ? new TraceCheck(plan) : traceOfTotals(record);
  for (const violation of violationsOfTotals(record, byTotals.messages)) {
    if (violation.kind === 'idle' && isExact) continue;
    byTotals.evidence.violation(violation);
  }
  totals.chains.forEach(({ node }, index) => {
    byTotals.evidence.nodes[index]!.instances = node.tx.reduce((count, { sent }) => count + sent, 0);
  });
  return [
    ...(monitored ? judgeTrace(monitored, totals).findings : []),
    ...judgeTrace(byTotals, { ...totals, observed: undefined }).findings,
    ...miscounts(record),
  ];
}
