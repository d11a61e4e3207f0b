// Holds what the monitor saw against what the nodes say they sent, identifier by identifier.
import { ALL_CHANNELS } from '../../firmware-protocol/commands.js';
import type { Finding } from '../record/results.js';
import { about, nameOf } from './findings.js';
import type { CaseProgram } from '../campaign/programs.js';
import type { MonitorWatch } from './monitor-watch.js';
import type { ChainTotals, Totals } from './totals.js';

interface FrameCount {
  text: string;
  state: 'agreed' | 'short' | 'explained' | 'surplus';
}

export interface Reconciliation {
  findings: Finding[];
  /** The monitor is not known to have missed a frame. */
  whole: boolean;
}

export function reconcile(program: CaseProgram, totals: Totals, observed: MonitorWatch): Reconciliation {
  const confirmed = confirmedByReceivers(program, totals, observed);
  const frameCounts = totals.chains.flatMap((chain) =>
    frameCountsOf(chain, explainedByFaults(chain, program, totals, observed), confirmed, observed),
  );
  const listed = (state: FrameCount['state']) => (count: FrameCount) => count.state === state && count.text;
  const lost = [
    ...about('frames-lost', 'inconclusive', 'the monitor reported a loss', [...observed.losses], (cause) => cause),
    ...about('frames-lost', 'inconclusive', 'the monitor lacks frames that were sent', frameCounts, listed('short')),
  ];
  const findings = [
    ...lost,
    ...about(
      'frames-surplus',
      'inconclusive',
      "the monitor has more frames than were sent, so another device uses the id or a node's totals are wrong",
      frameCounts,
      listed('surplus'),
    ),
    ...about(
      'frames-unseen',
      'pass',
      "the monitor has fewer frames than were sent, which faults on the nodes' receive paths can explain",
      frameCounts,
      listed('explained'),
    ),
    ...about('strangers', 'pass', 'no node or declared device sends', [...observed.undeclaredIds.values()], nameOf),
    ...[...observed.warnings].map((text): Finding => ({ kind: 'monitor-warning', verdict: 'pass', text })),
  ];
  return { findings, whole: lost.length === 0 };
}

/** By a flow's rank, the most frames that one receiver got beyond those that faults on its own path can explain. */
function confirmedByReceivers(program: CaseProgram, totals: Totals, observed: MonitorWatch): number[] {
  const most: number[] = [];
  for (const chain of totals.chains) {
    const explained = explainedByFaults(chain, program, totals, observed);
    for (const [slot, { rank }] of chain.program.receives.entries()) {
      most[rank] = Math.max(most[rank] ?? 0, chain.node.rx[slot]!.frames - explained);
    }
  }
  return most;
}

/**
 * How many frames a node may have counted as valid that the monitor rightly did not. It takes a fault on the node's own
 * receive path, which hides an error flag or moves the start of a frame.
 */
export function explainedByFaults(
  { channel }: ChainTotals,
  program: Pick<CaseProgram, 'injector'>,
  { injector }: Totals,
  observed: MonitorWatch,
): number {
  return program.injector.reduce((explained, fault, slot) => {
    if (fault.ch !== channel && fault.ch !== ALL_CHANNELS) return explained;
    return explained + observed.faultSites.framesExplained(slot, injector.slots[slot]!.count);
  }, 0);
}

/** An error in the last bit leaves a frame that only its sender took for broken, so any attempt may have been seen. */
function frameCountsOf(
  { program, node }: ChainTotals,
  explained: number,
  confirmed: number[],
  observed: MonitorWatch,
): FrameCount[] {
  const counts = program.sends.map((flow, slot) => ({ flow, seen: observed.framesOf(flow.wire), ...node.tx[slot]! }));
  const missing = counts.reduce((sum, { sent, seen }) => sum + Math.max(0, sent - seen), 0);
  return counts.map(({ flow, seen, sent, retries, dropped, wiped, waiting }) => {
    const attempts = sent + retries + dropped + Math.min(wiped, node.status.crashes) + Math.min(waiting, 1);
    const text = `${nameOf(flow)} (${seen} of ${sent})`;
    if (seen >= sent) return { state: seen > attempts ? 'surplus' : 'agreed', text };
    const tooManyForFaults = missing > explained;
    const aReceiverHasMore = (confirmed[flow.rank] ?? 0) > seen;
    return { state: tooManyForFaults || aReceiverHasMore ? 'short' : 'explained', text };
  });
}
