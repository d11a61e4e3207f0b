// Collects the nodes' delivery logs, and puts them on the injector's clock for the checker.
import type { EventValues, Reply } from '../../../firmware-protocol/commands.js';
import { readCounter, writePayload } from '../../../firmware-protocol/payload.js';
import { formatBytes } from '../../can/frame.js';
import type { Campaign } from '../../campaign/campaign.js';
import { nameOf } from '../../judge/findings.js';
import type { Flow } from '../../campaign/schedule.js';
import type { ChainTotals, Totals } from '../../judge/totals.js';
import type { DesignedStream } from './design.js';
import { NEVER_BROADCAST, type Delivery, type History, type NodeHistory, type StreamHistory } from './history.js';

/** A node that restarts may miss the frame under way, and the error frame that ends it. */
const REJOINING_BITS = 200;

export function carriesCounter({ size, message }: Flow): boolean {
  return size > 0 && message!.data === undefined;
}

/** Until `readHistory`, `timeUs` is the node's own and `instance` is the payload's counter. */
export class NodeLog {
  readonly deliveries: Delivery[] = [];
  /** By stream. The node's own counts show whether lines were lost. */
  totals: Reply<'streamstat'>[] = [];

  constructor(private readonly flows: Flow[]) {}

  add({ t, i, data }: EventValues<'deliver'>): void {
    this.deliveries.push({ stream: i, instance: counterOf(data, this.flows[i]!), timeUs: t });
  }
}

function counterOf(data: Uint8Array, flow: Flow): number {
  if (!carriesCounter(flow))
    return formatBytes(data) === (flow.message!.data ?? '').toUpperCase() ? 0 : NEVER_BROADCAST;
  if (data.length !== flow.size) return NEVER_BROADCAST;
  const counter = readCounter(data, flow.size);
  const expected = new Uint8Array(flow.size);
  writePayload(expected, flow.seed | 0, counter);
  return expected.every((byte, index) => byte === data[index]) ? counter : NEVER_BROADCAST;
}

/** The last instance with this counter that had been released. Without a counter, the last one released. */
function instanceOf({ instance: counter, timeUs }: Delivery, flow: Flow, stream: StreamHistory): number {
  const last = Math.min(stream.released - 1, Math.ceil((timeUs - stream.firstReleaseUs) / stream.periodUs) - 1);
  const modulus = carriesCounter(flow) ? 256 ** Math.min(flow.size, 2) : 1;
  return counter === NEVER_BROADCAST || last < counter ? NEVER_BROADCAST : last - ((last - counter) % modulus);
}

export interface BroadcastCase {
  campaign: Campaign;
  flows: Flow[];
  streams: DesignedStream[];
  totals: Totals;
  logs: ReadonlyMap<string, NodeLog>;
}

export function readHistory(run: BroadcastCase, limits: StreamHistory['limits'][]): History {
  const { campaign, flows, totals } = run;
  const streams = flows.map((flow, rank): StreamHistory => {
    const sender = totals.chains.findIndex(({ program }) => program.name === flow.node);
    const chain = totals.chains[sender]!;
    const scale = clockScaleOf(chain, campaign);
    const { protocol, worstUs } = run.streams[rank]!;
    return {
      name: nameOf(flow),
      sender,
      ordered: protocol !== 'unreliable',
      released: chain.node.tx[chain.program.sends.indexOf(flow)]!.released,
      firstReleaseUs: flow.offsetUs * scale,
      periodUs: flow.periodUs * scale,
      lifeUs: limits[rank]?.mostUs ?? Math.max(worstUs, flow.periodUs),
      limits: limits[rank],
    };
  });
  return { streams, nodes: totals.chains.map((chain) => nodeHistory(chain, streams, run)) };
}

/** Converts a node's times to the injector's clock. */
function clockScaleOf({ markUs }: ChainTotals, { durationUs }: Campaign): number {
  return durationUs / markUs;
}

function nodeHistory(
  chain: ChainTotals,
  streams: StreamHistory[],
  { campaign, flows, logs }: BroadcastCase,
): NodeHistory {
  const { name, node } = chain.program;
  const { deliveries, totals } = logs.get(name)!;
  const scale = clockScaleOf(chain, campaign);
  const lines = streams.map(() => 0);
  for (const delivery of deliveries) {
    lines[delivery.stream]!++;
    delivery.timeUs *= scale;
    delivery.instance = instanceOf(delivery, flows[delivery.stream]!, streams[delivery.stream]!);
  }
  const rejoiningUs = (REJOINING_BITS * 1e6) / campaign.bitrate;
  return {
    name,
    outages: node.crashes.map(({ at, restart = Infinity }) => ({
      fromUs: at * scale,
      untilUs: restart * scale + rejoiningUs,
    })),
    log: deliveries,
    logComplete: lines.map((count, stream) => count === totals[stream]!.delivered),
  };
}
