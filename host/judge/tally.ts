// Puts the senders' and receivers' totals together, message by message.
import { byPriority, formatIdentifier } from '../can/identifier.js';
import { sum } from '../can/sum.js';
import { criticalityOf, isReceiver } from '../messages/message-set.js';
import type { MessageResult, NodeResult } from '../record/results.js';
import { boundsOf, type Bound } from './bounds.js';
import type { Campaign } from '../campaign/campaign.js';
import type { Flow } from '../campaign/schedule.js';
import type { CaseProgram } from '../campaign/programs.js';
import { ReceptionCounter, type CountedReception, type Receiver, type Sender } from './receptions.js';
import type { ChainTotals, Totals } from './totals.js';

export interface Tally {
  messages: MessageResult[];
  nodes: NodeResult[];
  frames: number;
  /** The receivers at which a duplicate could hide a lost reception. */
  uncertain: { message: MessageResult; nodes: string[] }[];
}

export function tally(
  campaign: Campaign,
  program: CaseProgram,
  totals: Totals,
  bounds = boundsOf(campaign, program.flows, totals),
): Tally {
  const { flows } = program;
  const senders: Sender[] = [];
  const receivers = flows.map((): Receiver[] => []);
  for (const chain of totals.chains) {
    chain.program.sends.forEach(({ rank }, slot) => (senders[rank] = { chain, ...chain.node.tx[slot]! }));
    chain.program.receives.forEach(({ rank }, slot) => receivers[rank]!.push({ chain, ...chain.node.rx[slot]! }));
  }
  const counter = new ReceptionCounter(campaign, program, totals);
  const results = new Map<Flow, MessageResult>();
  const uncertain: Tally['uncertain'] = [];
  for (const flow of flows.filter(({ message }) => message)) {
    const sender = senders[flow.rank]!;
    const receptions = counter.count(flow, sender, receivers[flow.rank]!);
    const message = messageResult(flow, sender, receptions, bounds[flow.rank]!);
    results.set(flow, message);
    const nodes = receptions.flatMap(({ node, certain }) => (!certain && isReceiver(flow.message!, node) ? node : []));
    if (nodes.length > 0) uncertain.push({ message, nodes });
  }
  return {
    messages: [...results.values()],
    nodes: totals.chains.map((chain) => nodeResult(chain, results, campaign.durationUs)),
    frames: senders.reduce((frames, { sent }) => frames + sent, 0),
    uncertain,
  };
}

function messageResult(flow: Flow, sending: Sender, receptions: CountedReception[], bound: Bound): MessageResult {
  const message = flow.message!;
  // An instance that was wiped or given up in its last bit has arrived, and must not make up for one that did not.
  const due = Math.max(sending.sent + sending.dropped, ...receptions.map(({ instances }) => instances));
  // Every node counts the frames, and so helps to tell how many were due. Only the message's receivers can lose one.
  const receivers = receptions.filter(({ node }) => isReceiver(message, node));
  const byNode = (count: (reception: CountedReception) => number): Record<string, number> =>
    Object.fromEntries(receivers.map((reception) => [reception.node, count(reception)]));
  const levels = receivers.map(({ node }) => [node, criticalityOf(message, node).level] as const);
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
    received: byNode(({ instances }) => instances),
    duplicates: byNode(({ frames, instances }) => frames - instances),
    lost: byNode(({ instances }) => due - instances),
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
  const lost = (flow: Flow): number => results.get(flow)!.lost[program.name] ?? 0;
  const unexplained = program.gates.map((flow, slot) => Math.max(0, gate[slot]!.gated - lost(flow)));
  const critical = program.receives.filter(({ message }) => criticalityOf(message!, program.name).level === 'high');
  return Math.min(sum(unexplained), sum(critical.map(lost)));
}
