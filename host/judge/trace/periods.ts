// A node counts its releases by its own clock, so their number shows a wrong period without any monitor. That matters
// where most nodes share the defect: a fitted clock takes it for the monitor's drift.
import { arbitrationKey } from '../../can/identifier.js';
import type { Finding } from '../../record/results.js';
import { labelOf } from '../findings.js';
import type { BoardChain, ChainTotals, Totals } from '../totals.js';
import type { TracedNode } from './plan.js';
import { instanceCount } from './releases.js';
import type { TraceCheck } from './trace-check.js';

/** Among fewer releases, one too many or too few says little of the period. */
const MIN_RELEASES = 100;
const TIMING_KINDS = ['late-start', 'early-start', 'priority-inversion'];

/** The trace's `findings`, put right by the nodes' counts. */
export function withWrongPeriods(findings: Finding[], trace: TraceCheck, { chains }: Totals<BoardChain>): Finding[] {
  const counted = trace.plan.nodes.flatMap((node, index) => wrongPeriod(node, chains[index]!) ?? []);
  if (counted.length === 0) return findings;
  // A wrong period passes for any other fault of timing. A clock that was fitted to it makes a sound node drift too.
  const isMisread = ({ kind, node, defect }: Finding): boolean =>
    TIMING_KINDS.includes(kind) &&
    (counted.some((finding) => finding.node === node) ? defect !== 'period' : !trace.stamps.fromStartPulse);
  const kept = findings.filter((finding) => !isMisread(finding));
  const isNamed = ({ node }: Finding): boolean =>
    kept.some((other) => other.node === node && other.defect === 'period');
  return [...kept, ...counted.filter((finding) => !isNamed(finding))];
}

function wrongPeriod({ name, crashes, messages }: TracedNode, chain: ChainTotals<BoardChain>): Finding | undefined {
  const { tx, extension, restBus } = chain.program.node;
  if (crashes || extension || restBus) return undefined;
  const releasedByKey = new Map(tx.map(({ id }, slot) => [arbitrationKey(id), chain.node.tx[slot]!.released]));
  for (const message of messages) {
    const due = instanceCount(message);
    const released = releasedByKey.get(arbitrationKey(message.wire)) ?? due;
    if (released === due || due < MIN_RELEASES) continue;
    const [kind, way] = released < due ? ['late-start', 'long'] : ['early-start', 'short'];
    const text =
      `${name} released ${released} frames of ${labelOf(message.known)} where ${due} fell due; ` +
      `its periods are too ${way} by its own clock`;
    return { kind, verdict: 'fail', text, node: name, defect: 'period' };
  }
  return undefined;
}
