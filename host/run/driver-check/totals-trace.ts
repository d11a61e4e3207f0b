// A trace from the boards' totals, for a monitor with poor stamps or none. With one instance of a message, `at + worst`
// is when its frame ended. With two, `best` tells of the other.
import type { EventValues } from '../../../firmware-protocol/commands.js';
import { writePayload } from '../../../firmware-protocol/payload.js';
import type { NodeProgram, NodeTotals } from '../../bench/drivers/node-driver.js';
import { FD_SIZES, type Frame } from '../../can/frame.js';
import { arbitrationKey } from '../../can/identifier.js';
import type { BoardChain, Totals } from '../../judge/totals.js';
import { bitTimeUs, type TracePlan } from '../../judge/trace/plan.js';
import { TraceCheck } from '../../judge/trace/trace-check.js';

/** All that is known of a round once it has ended. */
export interface RoundRecord {
  plan: TracePlan;
  durationUs: number;
  totals: Totals<BoardChain>;
  faults: EventValues<'fault'>[];
  states: { node: string; change: EventValues<'state'> }[];
  /** The bus carried nothing but the frames that the nodes' totals count. */
  quiet: boolean;
}

/** One slot of a node's transmit table, with its totals. */
export interface Slot {
  node: number;
  sending: NodeProgram['tx'][number];
  counts: NodeTotals['tx'][number];
  /** The frames that the receiving node counted. */
  received: number | undefined;
  toBenchUs(nodeUs: number): number;
}

interface End {
  slot: Slot;
  instance: number;
  endUs: number;
}

export function slotsOf({ totals: { chains }, durationUs }: Pick<RoundRecord, 'totals' | 'durationUs'>): Slot[] {
  // A node in bus-off receives nothing.
  const receivers = chains.filter(({ node }) => node.status.busoffs === 0);
  const received = new Map(
    receivers.flatMap(({ program, node }) =>
      program.node.rx.map(({ id }, i) => [arbitrationKey(id), node.rx[i]!.frames]),
    ),
  );
  return chains.flatMap(({ program, node: { tx }, markUs }, node) =>
    program.node.tx.map((sending, i) => ({
      node,
      sending,
      counts: tx[i]!,
      received: received.get(arbitrationKey(sending.id)),
      toBenchUs: (nodeUs: number) => (nodeUs * durationUs) / markUs,
    })),
  );
}

/** It has no frames unless the totals tell of every one. */
export function traceOfTotals(record: RoundRecord): TraceCheck {
  const { totals, durationUs, quiet } = record;
  const slots = slotsOf(record);
  const isWhole = slots.every(
    ({ counts: { released, waiting, sent }, received = sent }) => released <= 2 && waiting === 0 && received >= sent,
  );
  const ends = isWhole ? slots.flatMap(endsOf).sort((a, b) => a.endUs - b.endUs) : [];
  const orderOnly = isOrderSure(ends, record.plan) ? undefined : "the nodes' lag blurs the order of their frames";
  const trace = new TraceCheck({ ...record.plan, orderOnly });
  // A node reads its clock in an interrupt, which may take its lag.
  const lagUs = Math.max(...record.plan.nodes.map((node) => node.lagUs));
  const bitUs = bitTimeUs(record.plan);
  if (quiet) trace.trustStamps({ resolutionUs: lagUs + 4 * bitUs + 2, fromStartPulse: true });
  for (const end of ends) trace.frame(frameOf(end), end.endUs - bitUs - lagUs / 2);
  for (const fault of record.faults) trace.fault(fault);
  for (const { node, change } of record.states) trace.stateChange(node, change);
  trace.finish({
    clocks: { benchUs: durationUs, nodesUs: totals.chains.map(({ markUs }) => markUs), spreadUs: 1 },
    knownUntilUs: Infinity,
    faultsLost: totals.eventsLost,
    nodeEventsLost: totals.eventsLost,
  });
  return trace;
}

function endsOf(slot: Slot): End[] {
  const { sent, at, worst, best } = slot.counts;
  if (at === undefined || worst === undefined || best === undefined) return [];
  const { offset, period } = slot.sending;
  const instance = Math.round((at - offset) / period);
  const slowest = { slot, instance, endUs: slot.toBenchUs(at + worst) };
  if (sent < 2) return [slowest];
  return [slowest, { slot, instance: 1 - instance, endUs: slot.toBenchUs(offset + (1 - instance) * period + best) }];
}

/** A node that notes an end late may seem to come after another node's frame that it went before. */
function isOrderSure(ends: End[], { nodes }: TracePlan): boolean {
  return ends.slice(1).every(({ slot, endUs }, index) => {
    const before = ends[index]!;
    return before.slot.node === slot.node || endUs - nodes[slot.node]!.lagUs > before.endUs;
  });
}

function frameOf({ slot, instance }: End): Frame {
  const { id, size, seed, fd, brs = false, data: fixed } = slot.sending;
  const data = fixed ?? new Uint8Array(size);
  if (!fixed) writePayload(data, seed | 0, instance);
  const frame = { ...id, remote: false, dlc: FD_SIZES.indexOf(size), data };
  return fd ? { ...frame, fd: { bitRateSwitch: brs, errorPassive: false } } : frame;
}
