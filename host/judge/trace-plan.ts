// Tells the trace check what the boards were told.
import { longestFdFrameBits, longestFrameBits } from '../can/fields.js';
import type { Identifier } from '../can/identifier.js';
import type { Bench } from '../bench/bench.js';
import type { NodeProgram } from '../bench/drivers/node-driver.js';
import type { RestBusProgram } from '../bench/drivers/rest-bus-program.js';
import type { BoardChain, BoardPrograms } from './totals.js';
import type { TracedMessage, TracedNode, TracePlan } from './trace/plan.js';
import { isTraceable } from './trace/releases.js';

/** How far a crystal's rate moves while a board warms up. */
const CRYSTAL_WANDER = 10e-6;

export interface TraceSettings {
  bitrate: number;
  dataBitrate?: number;
  durationUs: number;
  /** The message that goes by this identifier on the wire. Undefined if the node's table does not decide its releases. */
  knownAs(wire: Identifier): TracedMessage['known'] | undefined;
  /** Why only the order of each node's own frames can be judged, if that is so. */
  orderOnly?: string;
}

export function tracePlanOf(bench: Bench, program: BoardPrograms<BoardChain>, settings: TraceSettings): TracePlan {
  const { bitrate, dataBitrate } = settings;
  const nodes = program.chains.map((chain) => tracedNode(bench, chain, settings));
  const sendings = program.chains.flatMap(({ node }) => node.tx);
  const destroysFd = dataBitrate !== undefined && program.chains.some(({ node }) => node.classicOnly);
  const orderOnly = settings.orderOnly ?? (destroysFd ? 'a classic-only node destroys CAN FD frames' : undefined);
  const longestClassicUs = (longestFrameBits({ extended: true, size: 8 }) * 1e6) / bitrate;
  const longestUs = [
    ...sendings.map((sending) => longestUsOf(sending, bitrate)),
    ...nodes.flatMap(({ messages }) => messages.map((message) => message.longestUs)),
  ];
  return {
    bitrate,
    dataBitrate,
    nodes,
    faultChannels: program.injector.map(({ ch }) => ch),
    // A node that misreads a length code takes any frame for a longest one.
    longestFrameUs: longestUs.reduce((most, each) => Math.max(most, each), longestClassicUs),
    gated: program.chains.some(({ gate }) => gate.entries.length > 0),
    wander: bench.kind === 'physical' ? CRYSTAL_WANDER : 0,
    hasOtherTraffic:
      orderOnly !== undefined ||
      bench.devices.size > 0 ||
      nodes.flatMap(({ messages }) => messages).length < sendings.length,
    orderOnly,
  };
}

function tracedNode(bench: Bench, { name, node }: BoardChain, settings: TraceSettings): TracedNode {
  const { channel, driver } = bench.nodes.find((each) => each.name === name)!;
  const messages = node.tx.flatMap((sending, slot): TracedMessage[] => {
    const { id: wire, size, data, fd = false, period, offset, jitter, seed, until = Infinity, retries } = sending;
    const known = settings.knownAs(wire);
    if (!known) return [];
    const timing = {
      periodUs: period,
      offsetUs: offset,
      jitterUs: jitter,
      endUs: Math.min(until, settings.durationUs),
    };
    const restBus = node.restBus && restBusOf(node.restBus, slot);
    const longest = { ...sending, size: Math.max(size, ...(restBus?.otherSizes ?? [])) };
    const frame = { wire, size, data, fd, restBus, longestUs: longestUsOf(longest, settings.bitrate) };
    return [{ known, ...frame, ...timing, seed, hasRetryLimit: retries !== undefined }];
  });
  return {
    name,
    channel,
    lagUs: driver.greeting.lag ?? 0,
    singleShot: node.mode.single,
    recovers: node.mode.recover,
    crashes: node.crashes.length > 0,
    messages: messages.filter(isTraceable),
  };
}

function restBusOf({ alterations }: RestBusProgram, slot: number): TracedMessage['restBus'] {
  const ofKind = (wanted: string): { first: number; end: number; value: number }[] =>
    alterations.flatMap(({ tx, kind, first, end = Infinity, value = 0 }) =>
      tx === slot && kind === wanted ? { first, end, value } : [],
    );
  const dropped = ofKind('drop');
  const delayed = ofKind('late').map(({ first, end, value }) => ({ first, end, delayUs: value }));
  return {
    otherSizes: ofKind('size').map(({ value }) => value),
    alterations: dropped.length + delayed.length > 0 ? { dropped, delayed } : undefined,
  };
}

/** As if a CAN FD frame did not switch its bit rate. */
function longestUsOf({ id: { extended }, size, fd }: NodeProgram['tx'][number], bitrate: number): number {
  return ((fd ? longestFdFrameBits({ extended, size }) : longestFrameBits({ extended, size })) * 1e6) / bitrate;
}
