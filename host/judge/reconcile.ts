// Holds what the monitor saw against what the nodes say they sent, identifier by identifier.
import { ALL_CHANNELS } from '../../firmware-protocol/commands.js';
import type { Finding } from '../record/results.js';
import { about, nameOf } from './findings.js';
import type { CaseProgram } from '../campaign/programs.js';
import type { MonitorWatch } from './monitor-watch.js';
import type { ChainTotals, Totals } from './totals.js';

interface Account {
  text: string;
  state: 'agreed' | 'short' | 'excused' | 'surplus';
}

export interface Reconciliation {
  findings: Finding[];
  /** The monitor is not known to have missed a frame. */
  whole: boolean;
}

export function reconcile(program: CaseProgram, totals: Totals, observed: MonitorWatch): Reconciliation {
  const vouched = vouchedFor(program, totals, observed);
  const accounts = totals.chains.flatMap((chain) =>
    accountsOf(chain, excusesOf(chain, program, totals, observed), vouched, observed),
  );
  const listed = (state: Account['state']) => (account: Account) => account.state === state && account.text;
  const lost = [
    ...about('frames-lost', 'inconclusive', 'the monitor reported a loss', [...observed.losses], (cause) => cause),
    ...about('frames-lost', 'inconclusive', 'the monitor lacks frames that were sent', accounts, listed('short')),
  ];
  const findings = [
    ...lost,
    ...about(
      'frames-surplus',
      'inconclusive',
      "the monitor has more frames than were sent, so another device uses the id or a node's totals are wrong",
      accounts,
      listed('surplus'),
    ),
    ...about(
      'frames-unseen',
      'pass',
      "the monitor has fewer frames than were sent, which faults on the nodes' receive paths can explain",
      accounts,
      listed('excused'),
    ),
    ...about('strangers', 'pass', 'no node or declared device sends', [...observed.undeclaredIds.values()], nameOf),
    ...[...observed.warnings].map((text): Finding => ({ kind: 'monitor-warning', verdict: 'pass', text })),
  ];
  return { findings, whole: lost.length === 0 };
}

/** By a flow's rank, the most frames that one receiver got beyond those that faults on its own path can explain. */
function vouchedFor(program: CaseProgram, totals: Totals, observed: MonitorWatch): number[] {
  const most: number[] = [];
  for (const chain of totals.chains) {
    const excuses = excusesOf(chain, program, totals, observed);
    for (const [slot, { rank }] of chain.program.receives.entries()) {
      most[rank] = Math.max(most[rank] ?? 0, chain.node.rx[slot]!.frames - excuses);
    }
  }
  return most;
}

/**
 * How many frames a node may have taken for good that the monitor rightly did not. It takes a fault on the node's own
 * receive path, which hides an error flag or moves the start of a frame.
 */
function excusesOf(
  { channel }: ChainTotals,
  program: CaseProgram,
  { injector }: Totals,
  observed: MonitorWatch,
): number {
  return program.injector.reduce((excuses, fault, slot) => {
    if (fault.ch !== channel && fault.ch !== ALL_CHANNELS) return excuses;
    return excuses + observed.faultSites.excuses(fault, slot, injector.slots[slot]!.count);
  }, 0);
}

/** An error in the last bit leaves a frame that only its sender took for broken, so any attempt may have been seen. */
function accountsOf(
  { program, node }: ChainTotals,
  excuses: number,
  vouched: number[],
  observed: MonitorWatch,
): Account[] {
  const counts = program.sends.map((flow, slot) => ({ flow, seen: observed.framesOf(flow.wire), ...node.tx[slot]! }));
  const missing = counts.reduce((sum, { sent, seen }) => sum + Math.max(0, sent - seen), 0);
  return counts.map(({ flow, seen, sent, retries, dropped, wiped, waiting }) => {
    const attempts = sent + retries + dropped + Math.min(wiped, node.status.crashes) + Math.min(waiting, 1);
    const short = missing > excuses || (vouched[flow.rank] ?? 0) > seen ? 'short' : 'excused';
    const state = seen < sent ? short : seen > attempts ? 'surplus' : 'agreed';
    return { state, text: `${nameOf(flow)} (${seen} of ${sent})` };
  });
}
