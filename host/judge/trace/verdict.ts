// What the trace check found in one run, once the totals have said how far the monitor can be believed.
import { arbitrationKey, type Identifier } from '../../can/identifier.js';
import { formatTime } from '../../can/units.js';
import type { Finding, TraceResult } from '../../record/results.js';
import { labelOf } from '../findings.js';
import type { MonitorWatch } from '../monitor-watch.js';
import { countFaults, type BoardChain, type Totals } from '../totals.js';
import { earlyFinding, instanceFindings, recoveryFinding, timingFinding, type Suspect } from './diagnosis.js';
import { provenBesideOtherTraffic, provenLateness, type ProvenLateness } from './fastest.js';
import { withWrongPeriods } from './periods.js';
import { hasCounter, startToleranceUs, type TracedMessage } from './plan.js';
import type { TraceCheck } from './trace-check.js';

const VAGUE_DEFECTS = ['sometimes-late', 'missed-arbitration'];

export interface TraceJudgement {
  findings: Finding[];
  result: TraceResult;
}

export function judgeTrace(trace: TraceCheck, totals: Totals<BoardChain>): TraceJudgement {
  const { observed } = totals;
  const lossy = observed !== undefined && lacksFrames(trace, observed, totals);
  const findings = withWrongPeriods(nodeFindings(trace, totals, lossy), trace, totals);
  const isTimed =
    observed !== undefined &&
    !lossy &&
    totals.eventsLost === 0 &&
    !trace.plan.orderOnly &&
    !hasUnexplainedErrors(trace, totals) &&
    trace.visibleLatenessUs < Infinity;
  const result = {
    instances: trace.evidence.nodes.reduce((count, { instances }) => count + instances, 0),
    visibleLatenessUs: isTimed ? Math.ceil(trace.visibleLatenessUs) : null,
    limits: limitsOf(trace, totals, lossy),
  };
  return { findings, result };
}

function nodeFindings(trace: TraceCheck, totals: Totals<BoardChain>, lossy: boolean): Finding[] {
  const { plan, evidence } = trace;
  const gapsMayMislead = lossy || hasUnexplainedErrors(trace, totals);
  const stampBlurUs = Number.isFinite(trace.visibleLatenessUs) ? trace.visibleLatenessUs : 0;
  const suspects = plan.nodes.map(({ name, lagUs }, node): Suspect => {
    const all = evidence.nodes[node]!;
    const blurUs = Math.max(startToleranceUs(plan) + lagUs, stampBlurUs);
    return { name, evidence: gapsMayMislead ? all.byOwnOrder() : all, blurUs };
  });
  const byTotals = lateByTotals(trace, totals, suspects);
  const late = suspects.flatMap((suspect) => {
    const traced = isMostlyEarly(suspect) ? undefined : timingFinding(suspect);
    // Coarse stamps show only the odd instance of a small, constant delay, which the totals measure.
    const isVague = !traced || VAGUE_DEFECTS.includes(traced.defect!);
    return (isVague && byTotals.find(({ node }) => node === suspect.name)) || traced || [];
  });
  // A fitted clock follows the nodes, so next to late ones a sound one would look early.
  const clockIsPulled = late.length > 0 && !trace.stamps.fromStartPulse;
  const early = clockIsPulled ? [] : suspects.flatMap((each) => earlyFinding(each) ?? []);
  const findings = [
    ...late,
    ...early,
    // Nor does such a clock tell whether a fault explains a repeated or missing frame.
    ...(clockIsPulled && countFaults(totals) > 0 ? [] : suspects.flatMap(instanceFindings)),
    ...suspects.flatMap((suspect) => recoveryFinding(suspect) ?? []),
  ];
  const isNamed = ({ node }: Finding): boolean =>
    findings.some((other) => other.node === node && other.kind === 'instance-skipped');
  return [...findings, ...givenUp(trace, totals).filter((finding) => !isNamed(finding))];
}

/** The trace shows a skipped instance only by the next one. The totals also show a message that never got through. */
function givenUp({ plan }: TraceCheck, { chains }: Totals<BoardChain>): Finding[] {
  return plan.nodes.flatMap(({ name, singleShot, messages }, index): Finding[] => {
    const { program, node } = chains[index]!;
    // A protocol may end an instance's life by its own rules.
    if (singleShot || program.node.extension) return [];
    const totalsByKey = new Map(program.node.tx.map(({ id }, slot) => [arbitrationKey(id), node.tx[slot]!]));
    for (const { wire, known, hasRetryLimit } of messages) {
      const { dropped, released } = totalsByKey.get(arbitrationKey(wire))!;
      if (hasRetryLimit || !dropped) continue;
      const text = `${name} gave up ${dropped} of ${released} instances of ${labelOf(known)}; it does not retransmit`;
      return [{ kind: 'instance-skipped', verdict: 'fail', text, node: name, defect: 'no-retransmission' }];
    }
    return [];
  });
}

/** Next to its own early frames, a node's punctual ones can look late. */
function isMostlyEarly({ evidence }: Suspect): boolean {
  return evidence.count('early') > evidence.count('idle') + evidence.count('inversion');
}

/** A frame that the monitor missed would pass for an idle bus, or for one that was never sent. */
function lacksFrames(trace: TraceCheck, observed: MonitorWatch, totals: Totals<BoardChain>): boolean {
  if (observed.losses.size > 0) return true;
  return totals.chains.some(({ program, node }) =>
    program.node.rx.some(
      ({ id }, slot) =>
        node.rx[slot]!.frames > observed.framesOf(id) && !(countFaults(totals) > 0 && skipsOnlyAtFaults(trace, id)),
    ),
  );
}

/** A fault can hide a frame from the monitor alone. The counter shows whether one is missing anywhere else. */
function skipsOnlyAtFaults({ plan, messages, evidence }: TraceCheck, id: Identifier): boolean {
  const message = messages.find(({ wire }) => arbitrationKey(wire) === arbitrationKey(id));
  if (!message || !hasCounter(message) || message.hasRetryLimit || plan.nodes[message.node]!.singleShot) return false;
  return evidence.nodes[message.node]!.first('skipped').every((skipped) => skipped.message !== message);
}

/** So would a frame that noise destroyed, unless the monitor reports errors. */
function hasUnexplainedErrors(trace: TraceCheck, totals: Totals<BoardChain>): boolean {
  const disturbed = countFaults(totals) > 0 || totals.chains.some(({ node }) => node.status.crashes > 0);
  const errors = totals.chains.some(({ node }) => Object.values(node.errors).some((count) => count > 0));
  return errors && !disturbed && !trace.monitorSawErrors;
}

function lateByTotals(trace: TraceCheck, totals: Totals<BoardChain>, suspects: Suspect[]): Finding[] {
  const { plan, messages, opening } = trace;
  const { observed, chains } = totals;
  const hasOtherTraffic = plan.hasOtherTraffic || (observed?.undeclaredIds.size ?? 0) > 0;
  // Against the simulated monitor's own clock, the trace has already shown all that the totals could.
  if (!opening || trace.stamps.fromStartPulse || hasUnexplainedErrors(trace, totals)) return [];
  const fastestUs = new Map(
    chains.flatMap(({ program, node }) =>
      program.node.tx.map(({ id }, slot) => [arbitrationKey(id), node.tx[slot]!.best]),
    ),
  );
  const delaysUs = suspects.map(({ evidence }) =>
    Math.max(0, ...evidence.first('idle').map(({ waitedUs }) => waitedUs)),
  );
  const fastestOf = ({ wire }: TracedMessage): number | undefined => fastestUs.get(arbitrationKey(wire));
  // A protocol may measure its responses otherwise.
  const seenIdle = trace.stampsContradicted ? [] : suspects.filter((_, node) => !chains[node]!.program.node.extension);
  const proofs = hasOtherTraffic
    ? seenIdle.flatMap(({ evidence }) => provenBesideOtherTraffic(plan, evidence, opening, fastestOf))
    : provenLateness(plan, messages, opening, fastestOf, delaysUs);
  return proofs.map((proven) => lateFinding(plan.nodes[proven.message.node]!.name, proven));
}

function lateFinding(node: string, { message, fastestUs, allowedUs }: ProvenLateness): Finding {
  const [fastest, allowed, late] = [fastestUs, allowedUs, fastestUs - allowedUs].map((us) => formatTime(Math.ceil(us)));
  const text =
    `${node} never sent ${labelOf(message.known)} in less than ${fastest}, though on an idle bus it needs at most ` +
    `${allowed}; it releases at least ${late} late`;
  return { kind: 'late-start', verdict: 'fail', text, node, defect: 'late' };
}

function limitsOf(trace: TraceCheck, totals: Totals<BoardChain>, lossy: boolean): string[] {
  if (!totals.observed && trace.plan.hasOtherTraffic)
    return ['no monitor listened, and beside other traffic the fastest responses prove nothing'];
  if (!totals.observed) return ['no monitor listened, so only the fastest responses were checked'];
  const ownOrder = "so only the order of each node's own frames was checked";
  if (trace.plan.orderOnly) return [`${trace.plan.orderOnly}, ${ownOrder}`];
  if (lossy) return [`the monitor lacks frames, ${ownOrder}`];
  if (hasUnexplainedErrors(trace, totals)) return [`the nodes saw errors that were not injected, ${ownOrder}`];
  const lost = totals.eventsLost > 0 && 'events were lost, so waits that they might explain were not judged';
  return [stampLimit(trace), lost].filter((limit) => limit !== false);
}

function stampLimit({ stamps, stampsContradicted, unfitted }: TraceCheck): string | false {
  const byOrder = 'so only the order of the frames was checked';
  if (stamps.resolutionUs === Infinity) return `the monitor's stamps hold the host's delays, ${byOrder}`;
  if (stampsContradicted) return `by the monitor's stamps two frames overlap, ${byOrder}`;
  return unfitted && "too few frames started on an idle bus to tie the monitor's clock to the boards'";
}
