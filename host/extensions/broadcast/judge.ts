// The verdict of a broadcast case: the checks of plain CAN, with deliveries in place of receptions, and the checker's
// violations.
import type { Reply } from '../../../firmware-protocol/commands.js';
import type { CaseResult, Finding, MessageResult, Verdict } from '../../record/results.js';
import { clockGapUs, type Bound } from '../../judge/bounds.js';
import { about, nameOf } from '../../judge/findings.js';
import { judgeTally } from '../../judge/judge.js';
import type { Case } from '../../campaign/plan.js';
import type { CaseProgram } from '../../campaign/programs.js';
import { tally } from '../../judge/tally.js';
import { brokenAssumption } from './assumptions.js';
import { checkHistory, type Check, type Violation } from './checker.js';
import { designOf, type DesignedStream } from './design.js';
import type { History, StreamHistory } from './history.js';
import { carriesCounter, readHistory, type BroadcastCase } from './logs.js';
import type { BroadcastSettings } from './settings.js';

interface StreamBounds {
  response: Bound;
  delivery: StreamHistory['limits'];
}

export function judgeBroadcast(
  run: BroadcastCase,
  settings: BroadcastSettings,
  testCase: Case,
  program: CaseProgram,
): CaseResult {
  const { campaign, totals } = run;
  const broken = brokenAssumption(run, settings);
  const bounds = boundsOf(run, settings, broken);
  const history = readHistory(
    run,
    bounds.map(({ delivery }) => delivery),
  );
  const check = checkHistory(history);
  const counted = tally(
    campaign,
    program,
    totals,
    bounds.map(({ response }) => response),
  );
  const messages = counted.messages.map((message, rank) =>
    withDeliveries(message, rank, check, history, run.streams[rank]!, bounds[rank]!),
  );
  const metrics = metricsOf(run, check, messages);
  const frames = counted.frames + metrics.confirmations! + metrics.recoveryFrames!;
  const findings = [
    ...check.violations.map((violation) => violationFinding(violation, run, broken)),
    ...inconclusiveFindings(run, history),
    ...about('delivery', 'pass', 'longest delivery time', messages, describeDelivery),
  ];
  const delivered = { ...counted, messages, frames, uncertain: [] };
  return { ...judgeTally(campaign, testCase, program, totals, delivered, findings), metrics };
}

/** Why a sound node's data frame may have waited while the monitor saw nothing in its way. */
export function whyDataMayBeHeld(run: BroadcastCase, settings: BroadcastSettings): string | undefined {
  // When all live nodes send a recovery frame at once, it takes the bus and never reaches the monitor.
  const unacknowledged = [...run.logs.values()].some(({ totals }) => totals.some(({ unacked }) => unacked > 0));
  if (unacknowledged) return 'recovery frames that nobody acknowledged took the bus unseen';
  // A data frame waits until the instance before it is delivered. While the bounds hold, that is before its release.
  const bounds = boundsOf(run, settings, brokenAssumption(run, settings));
  const mayBeHeld = run.streams.some(
    ({ protocol, message }, rank) =>
      protocol !== 'unreliable' && (bounds[rank]!.delivery?.mostUs ?? Infinity) > message.periodUs,
  );
  return mayBeHeld ? 'a delivery had no bound within its period, and the next data frame waits for it' : undefined;
}

/** The model's bounds, widened by what the boards reported of their latency and their clocks. */
function boundsOf(
  { campaign, streams, totals }: BroadcastCase,
  settings: BroadcastSettings,
  broken?: string,
): StreamBounds[] {
  const { set, bitrate, durationUs } = campaign;
  const latencyUs = Math.max(...totals.chains.map((chain) => chain.latencyUs));
  const late = latencyUs > 0 ? designOf(set, bitrate, settings, latencyUs).streams : streams;
  const gapUs = clockGapUs(totals, durationUs);
  const stretch = 1 + gapUs / Math.max(1, durationUs - gapUs);
  // A timer is served at the next bit, and each of two clocks and their marks rounds to a microsecond.
  const slackUs = 1e6 / bitrate + (gapUs > 0 ? 4 : 1);
  return late.map(({ responseUs, worstUs }, rank) => {
    const boundReason = broken ?? (Number.isFinite(worstUs) ? undefined : 'the bus is full before this priority');
    if (boundReason) return { response: { boundUs: null, boundReason }, delivery: undefined };
    const mostUs = Math.ceil(worstUs * stretch + latencyUs + slackUs);
    const leastUs = Math.floor(streams[rank]!.bestUs / stretch - slackUs);
    return { response: { boundUs: Math.ceil(responseUs * stretch) }, delivery: { leastUs, mostUs } };
  });
}

function withDeliveries(
  message: MessageResult,
  rank: number,
  check: Check,
  { nodes }: History,
  { protocol }: DesignedStream,
  { delivery }: StreamBounds,
): MessageResult {
  const { delivered, duplicates, lost, latenciesUs } = check.streams[rank]!;
  const byReceiver = (counts: number[]): Record<string, number> =>
    Object.fromEntries(nodes.flatMap(({ name }, node) => (name === message.node ? [] : [[name, counts[node]!]])));
  const seenUs = latenciesUs.filter((latencyUs) => latencyUs >= 0).map(Math.round);
  const late = seenUs.filter((latencyUs) => latencyUs > message.deadlineUs).length;
  const measuredUs = seenUs.length > 0 ? seenUs.reduce((longest, latencyUs) => Math.max(longest, latencyUs)) : null;
  // Misses come from the delivery logs where possible, since after a sender's crash the others may deliver what it
  // lost, or abort what it sent.
  const byLogs =
    protocol !== 'unreliable' && message.waiting === 0 && nodes.every(({ logComplete }) => logComplete[rank]);
  const missed = byLogs
    ? late + message.released - seenUs.length
    : Math.max(message.missed, Math.min(message.released, message.wiped + late));
  return {
    ...message,
    missed,
    received: byReceiver(delivered),
    duplicates: byReceiver(duplicates),
    lost: byReceiver(lost),
    delivery: { protocol, measuredUs, boundUs: delivery?.mostUs ?? null },
  };
}

function describeDelivery(message: MessageResult): string | false {
  const { protocol, measuredUs, boundUs } = message.delivery!;
  const bound = boundUs === null ? '' : `, bound ${boundUs}`;
  return measuredUs !== null && `${nameOf(message)} (${protocol}, ${measuredUs} µs${bound})`;
}

function metricsOf({ logs }: BroadcastCase, { violations }: Check, messages: MessageResult[]): Record<string, number> {
  const totals = [...logs.values()].flatMap((log) => log.totals);
  const sum = (key: keyof Reply<'streamstat'>): number => totals.reduce((count, stream) => count + stream[key], 0);
  return {
    deliveries: sum('delivered'),
    confirmations: sum('confirmations'),
    recoveryFrames: sum('recoveries'),
    unacknowledgedAttempts: sum('unacked'),
    violations: violations.reduce((all, { count }) => all + count, 0),
    maxLatencyUs: Math.max(0, ...messages.map(({ delivery }) => delivery!.measuredUs ?? 0)),
  };
}

/** A property that a protocol does not guarantee is judged as on plain CAN: a lost reception by `allow`, a duplicate not at all. */
function verdictOf({ property }: Violation, { protocol }: DesignedStream, allow: readonly string[]): Verdict {
  if (protocol === 'unreliable') return property === 'delivery-time' ? 'fail' : 'pass';
  return protocol === 'imd' && property === 'agreement' && allow.includes('lost-reception') ? 'pass' : 'fail';
}

function violationFinding(violation: Violation, { campaign, streams }: BroadcastCase, broken?: string): Finding {
  const { property, count, trace } = violation;
  const stream = streams[violation.stream]!;
  const steps = trace.map(({ timeUs, text }) => (timeUs === undefined ? text : `${Math.round(timeUs)} µs ${text}`));
  const where = `${nameOf(stream.message)} (${stream.protocol}, ${count}×${broken ? ', beyond the assumptions' : ''})`;
  const text = `${property.replaceAll('-', ' ')} broken by ${where}: ${steps.join('; ')}`;
  return { kind: property, verdict: verdictOf(violation, stream, campaign.allow), text };
}

function inconclusiveFindings({ flows }: BroadcastCase, { nodes, streams }: History): Finding[] {
  return [
    ...about(
      'deliveries-lost',
      'inconclusive',
      'lines of a delivery log were lost (use a faster serial line or longer periods)',
      nodes,
      ({ name, logComplete }) => logComplete.includes(false) && name,
    ),
    ...about(
      'uncounted',
      'inconclusive',
      'with no instance counter, a late delivery may pass for the next (give it a payload without fixed data)',
      flows,
      (flow) => {
        const { limits, periodUs } = streams[flow.rank]!;
        return !carriesCounter(flow) && (limits?.mostUs ?? Infinity) > periodUs && nameOf(flow);
      },
    ),
  ];
}
