import { realClock, sleepUntil } from '../bench/clock.js';
import { openTransport } from '../bench/transport/open.js';
import { RATE_RANGES, type TransportRates } from '../bench/transport/rates.js';
import type { TransportAddress } from '../bench/transport/transport.js';
import { MAX_EXTENDED_ID } from '../can/identifier.js';
import { InputError } from '../input/input-error.js';
import { checkNumberOptions } from '../input/number-options.js';
import {
  impliedStrategy,
  MAX_GROUP_SIZE,
  MAX_WAIT_US,
  STRATEGY_DEFAULTS,
  STRATEGY_NEEDS,
  type StrategyName,
} from '../protocols/bridge/strategy.js';
import { Gateway, type GatewayCounters, type GatewaySettings } from './gateway.js';
import { openUdpLink, type Endpoint } from './udp-link.js';

const DEFAULT_QUEUE_LIMIT = 1000;
export const MAX_QUEUE_LIMIT = 1_000_000;

/** A gateway's two UDP addresses, and how it gathers frames into datagrams. */
export interface GatewayOptions extends TransportRates {
  /** Where this gateway receives, and sends from. Without a host it is every address; port 0 is any free port. */
  listen: { host?: string; port: number };
  /** The other gateway. Datagrams from anywhere else are ignored. */
  peer: Endpoint;
  /** Only checked: `groupSize` and the waiting times decide the strategy, and another one here is refused. */
  strategy?: StrategyName;
  /** Send when so many frames have gathered. Default 1, or no limit if a waiting time is given. */
  groupSize?: number;
  /** How long a frame may wait for others. Default 0, or no limit if only `groupSize` is given. */
  waitUs?: number;
  /** The same for single identifiers. */
  waitUsById?: ReadonlyMap<number, number>;
  /** How many frames may queue in each direction. Default 1000. */
  queueLimit?: number;
  /** Stop after this long. Default: when the signal aborts. */
  durationUs?: number;
  /** Ends the gateway, which then passes on what it holds and resolves as usual. */
  signal?: AbortSignal;
  /** Called once the bus and the socket are open. */
  onStart?: () => void;
  /** Gets the first problem of each kind. Later ones are only counted. */
  onWarning?: (text: string) => void;
  /** Gets the counters at the end, also of a gateway that failed midway and is about to reject. */
  onSummary?: (counters: GatewayCounters) => void;
}

/**
 * Joins a CAN bus to one other gateway over UDP, in cannelloni's version 2 format, as `canrig bridge` does.
 * @param bus The CAN interface of this side.
 * @param options The two UDP addresses, the strategy, and when to stop.
 * @returns The counters, which `gatewayLostFrames` judges. Rejects with an `InputError` for bad options, and with a
 *   `BenchError` if the bus or the socket fails.
 */
export async function runGateway(bus: TransportAddress, options: GatewayOptions): Promise<GatewayCounters> {
  checkNumbers(options);
  const { bitrate, dataBitrate, queueLimit = DEFAULT_QUEUE_LIMIT, durationUs = Infinity, signal } = options;
  const batching = batchingOf(options);
  const failed = new AbortController();
  const gateway = new Gateway(await openUdpLink(options.listen, options.peer), {
    ...batching,
    queueLimit,
    clock: realClock,
    onWarning: (text) => options.onWarning?.(text),
    onFailure: (error) => failed.abort(error),
  });
  try {
    await gateway.start((listeners) => openTransport(bus, { bitrate, dataBitrate, ...listeners }));
    options.onStart?.();
    const ended = signal ? AbortSignal.any([signal, failed.signal]) : failed.signal;
    await sleepUntil(realClock, realClock.nowMs() + durationUs / 1000, ended);
  } finally {
    await gateway.close();
  }
  const { counters } = gateway;
  options.onSummary?.(counters);
  failed.signal.throwIfAborted();
  return counters;
}

function checkNumbers(options: GatewayOptions): void {
  const wait = { least: 0, most: MAX_WAIT_US };
  checkNumberOptions(options, {
    groupSize: { least: 1, most: MAX_GROUP_SIZE, whole: true },
    waitUs: wait,
    queueLimit: { least: 1, most: MAX_QUEUE_LIMIT, whole: true },
    durationUs: { least: 0 },
    ...RATE_RANGES,
  });
  checkNumberOptions(options.listen, { port: { least: 0, most: 0xffff, whole: true } });
  checkNumberOptions(options.peer, { port: { least: 1, most: 0xffff, whole: true } });
  for (const [id, waitUsById] of options.waitUsById ?? []) {
    checkNumberOptions({ id, waitUsById }, { id: { least: 0, most: MAX_EXTENDED_ID, whole: true }, waitUsById: wait });
  }
}

function batchingOf(options: GatewayOptions): Pick<GatewaySettings, 'groupSize' | 'waitUsOf'> {
  const { strategy, groupSize, waitUs, waitUsById = new Map<number, number>() } = options;
  const implied = impliedStrategy({
    group: groupSize !== undefined,
    wait: waitUs !== undefined || waitUsById.size > 0,
  });
  if (strategy && strategy !== implied) {
    const fix = `change --group or --wait, or use ${implied}`;
    throw new InputError({ file: '--strategy' }, `${strategy} takes ${STRATEGY_NEEDS[strategy]}`, fix);
  }
  const defaults = STRATEGY_DEFAULTS[implied];
  return {
    groupSize: groupSize ?? defaults.groupSize,
    waitUsOf: ({ id }) => waitUsById.get(id) ?? waitUs ?? defaults.waitUs,
  };
}
