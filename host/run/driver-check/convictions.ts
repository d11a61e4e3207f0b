// One defect shows in several probes, and not equally well in each. A node gets the most telling finding of each sort.
import type { FrameRecord } from '../../can/bus-record.js';
import type { Finding } from '../../record/results.js';
import { SITUATIONS } from './probe.js';
import { PAUSE_US, type Round } from './rounds.js';

/** Each of these can pass for one further down where the probe does not tell them apart. */
const BY_WEIGHT = [
  ...['tick', 'gap', 'period', 'early', 'late', 'sometimes-late'],
  ...['mailbox-order', 'mailboxes', 'fifo', 'missed-arbitration'],
  ...['no-retransmission', 'overwrite'],
];
const TIMING_KINDS = ['late-start', 'priority-inversion'];
/** For a finding that has no moment. Any other such finding comes from the totals of a whole round. */
const PROBE_OF_DEFECT: Record<string, string> = { 'slow-recovery': 'bus-off', period: 'many-releases' };

export interface Conviction {
  finding: Finding;
  /** What the monitor saw of the round, from whose start the finding's times count. */
  frames: FrameRecord[];
}

/** Says that it was the driver check, and in which situation. */
export function inSituation(finding: Finding, { probes }: Round): Finding {
  const { moment, node } = finding;
  const telling = finding.defect && PROBE_OF_DEFECT[finding.defect];
  const probe = moment
    ? probes.findLast(({ startUs }) => startUs - PAUSE_US / 2 <= moment.releaseUs)
    : probes.find((each) => each.node === node && each.name === telling);
  const whose = probe && probe.node !== node ? ` at ${probe.node}` : '';
  const situation = probe ? `, with ${SITUATIONS[probe.name]}${whose}` : '';
  return { ...finding, text: `in the driver check${situation}: ${finding.text}` };
}

export function mostTelling(convictions: Conviction[], nodes: string[]): Conviction[] {
  const weight = ({ finding }: Conviction): number => BY_WEIGHT.indexOf(finding.defect ?? '');
  const best = new Map<string, Conviction>();
  // A late node seems to pause after its own frames, but one that pauses is never late on an idle bus.
  const late = new Set(convictions.flatMap(({ finding }) => (finding.defect === 'late' ? [finding.node] : [])));
  const credible = convictions.filter(({ finding }) => finding.defect !== 'gap' || !late.has(finding.node));
  for (const conviction of credible.toSorted((a, b) => weight(a) - weight(b))) {
    const { kind, node } = conviction.finding;
    const key = `${TIMING_KINDS.includes(kind) ? 'timing' : kind} ${node}`;
    if (!best.has(key)) best.set(key, conviction);
  }
  return nodes.flatMap((node) => [...best.values()].filter(({ finding }) => finding.node === node));
}
