// Puts the senders' and receivers' totals together, message by message.
import type { Reply } from '../../firmware-protocol/commands.js';
import type { NodeTotals } from '../bench/drivers/node-driver.js';
import { shortestFrameBits } from '../can/fields.js';
import { byPriority, formatIdentifier } from '../can/identifier.js';
import { sum } from '../can/sum.js';
import { criticalityOf } from '../messages/message-set.js';
import type { MessageResult, NodeResult } from '../record/results.js';
import { boundsOf, clockGapUs, type Bound } from './bounds.js';
import type { Campaign } from '../campaign/campaign.js';
import type { Flow } from '../campaign/schedule.js';
import type { ChainTotals, Totals } from './totals.js';

type Sending = NodeTotals['tx'][number];
type Receptions = [node: string, totals: Reply<'rxstat'>][];

export interface Tally {
  messages: MessageResult[];
  nodes: NodeResult[];
  frames: number;
  /** Messages for which a duplicate could hide a lost reception. */
  uncertain: MessageResult[];
}

export function tally(
  campaign: Campaign,
  flows: Flow[],
  totals: Totals,
  bounds = boundsOf(campaign, flows, totals),
): Tally {
  const sendings: Sending[] = [];
  const receptions = flows.map((): Receptions => []);
  for (const { program, node } of totals.chains) {
    program.sends.forEach(({ rank }, slot) => (sendings[rank] = node.tx[slot]!));
    program.receives.forEach(({ rank }, slot) => receptions[rank]!.push([program.name, node.rx[slot]!]));
  }
  const gapUs = clockGapUs(totals, campaign.durationUs);
  const results = new Map<Flow, MessageResult>();
  const uncertain: MessageResult[] = [];
  for (const flow of flows.filter(({ message }) => message)) {
    const sending = sendings[flow.rank]!;
    const counting = howToCount(flow, sending, gapUs, campaign.dataBitrate ?? campaign.bitrate);
    results.set(flow, messageResult(flow, sending, receptions[flow.rank]!, counting, bounds[flow.rank]!));
    if (counting === 'uncertain') uncertain.push(results.get(flow)!);
  }
  return {
    messages: [...results.values()],
    nodes: totals.chains.map((chain) => nodeResult(chain, results, campaign.durationUs)),
    frames: sendings.reduce((frames, { sent }) => frames + sent, 0),
    uncertain,
  };
}

type Counting = 'distinct' | 'frames' | 'uncertain';

/**
 * A receiver tells instances apart by their counter. For a payload without one it goes by the time, which is right only
 * if each instance arrives before the next is released, whichever clock is asked.
 */
function howToCount(flow: Flow, { retries, worst = 0 }: Sending, clockGapUs: number, fastestBitrate: number): Counting {
  if (flow.size > 0 && flow.message?.data === undefined) return 'distinct';
  if (retries === 0) return 'frames';
  const halfFrameUs = (shortestFrameBits(flow) * 1e6) / fastestBitrate / 2;
  return worst + clockGapUs < flow.periodUs && clockGapUs < halfFrameUs ? 'distinct' : 'uncertain';
}

function messageResult(
  flow: Flow,
  sending: Sending,
  receptions: Receptions,
  counting: Counting,
  bound: Bound,
): MessageResult {
  const message = flow.message!;
  const finished = sending.sent + sending.dropped;
  const received = ({ distinct, frames }: Reply<'rxstat'>): number =>
    counting === 'distinct' ? distinct : counting === 'frames' ? frames : Math.min(frames, finished);
  // An instance that was wiped or given up in its last bit has arrived, and must not make up for one that did not.
  const due = receptions.reduce((most, [, totals]) => Math.max(most, received(totals)), finished);
  const byNode = (count: (totals: Reply<'rxstat'>) => number): Record<string, number> =>
    Object.fromEntries(receptions.map(([node, totals]) => [node, count(totals)]));
  const levels = receptions.map(([node]) => [node, criticalityOf(message, node).level] as const);
  return {
    id: flow.id,
    extended: flow.extended,
    name: message.name,
    node: flow.node,
    wireId: byPriority(flow, flow.wire) === 0 ? undefined : formatIdentifier(flow.wire),
    periodUs: flow.periodUs,
    released: sending.released,
    sent: sending.sent,
    retransmissions: sending.retries,
    dropped: sending.dropped,
    wiped: sending.wiped,
    waiting: sending.waiting,
    missed: sending.missed,
    measuredUs: sending.worst ?? null,
    fastestUs: sending.best ?? null,
    worstReleaseUs: sending.at ?? null,
    ...bound,
    deadlineUs: message.deadlineUs,
    received: byNode(received),
    duplicates: byNode((totals) => totals.frames - received(totals)),
    lost: byNode((totals) => due - received(totals)),
    criticality: Object.fromEntries(levels.flatMap(([node, level]) => (level === 'high' ? [] : [[node, level]]))),
    histogram: sending.histogram,
  };
}

function nodeResult(chain: ChainTotals, results: Map<Flow, MessageResult>, durationUs: number): NodeResult {
  const { state, tec, rec, maxtec, maxrec, busoffs, crashes } = chain.node.status;
  return {
    name: chain.program.name,
    tec,
    rec,
    state,
    maxTec: maxtec,
    maxRec: maxrec,
    busOffs: busoffs,
    crashes,
    errors: chain.node.errors,
    corrupt: sum(chain.node.rx.map(({ corrupt }) => corrupt)),
    gated: sum(chain.gate.map(({ gated }) => gated)),
    aliases: countAliases(chain, results),
    driftPpm: Math.round((1e6 * (chain.markUs - durationUs)) / durationUs),
  };
}

/**
 * A gate cannot know that it misread an identifier. It shows in the totals: an error is gated under an id that lost no
 * reception by it, and a `high` reception is missing.
 */
function countAliases({ program, gate }: ChainTotals, results: Map<Flow, MessageResult>): number {
  const lost = (flow: Flow): number => results.get(flow)!.lost[program.name]!;
  const unexplained = program.gates.map((flow, slot) => Math.max(0, gate[slot]!.gated - lost(flow)));
  const critical = program.receives.filter(({ message }) => criticalityOf(message!, program.name).level === 'high');
  return Math.min(sum(unexplained), sum(critical.map(lost)));
}
