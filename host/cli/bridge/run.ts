import type { BenchError } from '../../bench/bench-error.js';
import { realClock } from '../../bench/clock.js';
import { Gateway, type GatewayCounters, type GatewayOptions } from '../../gateway/gateway.js';
import { formatEndpoint, openUdpLink } from '../../gateway/udp-link.js';
import {
  impliedStrategy,
  MAX_GROUP_SIZE,
  MAX_WAIT_US,
  STRATEGY_DEFAULTS,
  STRATEGY_NEEDS,
  type StrategyName,
} from '../../protocols/bridge/strategy.js';
import { clockPacer } from '../../replay/pacer.js';
import { openTransport } from '../../bench/transport/open.js';
import { MAX_EXTENDED_ID } from '../../can/identifier.js';
import { formatTime, parseTimeUs } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';
import { quote } from '../../messages/wording.js';
import { printable } from '../../report/table.js';
import { readWholeNumberFlag } from '../flags/flags.js';
import {
  catchInterruptOrClosedOutput,
  readAddress,
  readRates,
  readSecondsFlagUs,
  warnTo,
  type TransportFlags,
} from '../flags/transport.js';
import { counted } from '../replay/summary.js';
import { EXIT, printJson, type Session } from '../session.js';

export interface BridgeFlags extends TransportFlags {
  listen: string;
  peer: string;
  strategy?: StrategyName;
  group?: string;
  wait?: string[];
  queue: string;
  duration?: string;
  json?: boolean;
}

const MAX_QUEUE = 1_000_000;
const ENDPOINT_FIX = 'write it like 192.0.2.7:20000 or [2001:db8::7]:20000';

function readEndpoint(flag: string, text: string): { host?: string; port: number } {
  const [, bracketed, plain, port] = /^(?:(?:\[([^\]\s]+)\]|([^:[\]\s]+)):)?(\d+)$/.exec(text) ?? [];
  if (port === undefined) throw new InputError({ file: flag }, `${quote(text)} is no address and port`, ENDPOINT_FIX);
  return { host: bracketed ?? plain, port: readWholeNumberFlag(flag, port, 1, 0xffff) };
}

/** By identifier, and under undefined for all others. */
function readWaits(texts: string[]): Map<number | undefined, number> {
  const waits = new Map<number | undefined, number>();
  for (const text of texts) {
    const [, idText, time = ''] = /^(?:(\d+|0x[0-9a-f]+)=)?(.*)$/i.exec(text) ?? [];
    const id = idText === undefined ? undefined : Number(idText);
    const waitUs = parseTimeUs(time);
    if (waitUs === undefined || waitUs > MAX_WAIT_US || (id ?? 0) > MAX_EXTENDED_ID) {
      const fix = `write it like 2ms or 0x123=500us, up to ${formatTime(MAX_WAIT_US)}`;
      throw new InputError({ file: '--wait' }, `${quote(text)} is no waiting time`, fix);
    }
    if (waits.has(id)) throw new InputError({ file: '--wait' }, `${quote(text)} is a second time`, 'keep one');
    waits.set(id, waitUs);
  }
  return waits;
}

function readStrategy({ strategy, group, wait = [] }: BridgeFlags): Pick<GatewayOptions, 'groupSize' | 'waitUsOf'> {
  const implied = impliedStrategy({ group: group !== undefined, wait: wait.length > 0 });
  if (strategy && strategy !== implied) {
    const fix = `change --group or --wait, or use ${implied}`;
    throw new InputError({ file: '--strategy' }, `${strategy} takes ${STRATEGY_NEEDS[strategy]}`, fix);
  }
  const defaults = STRATEGY_DEFAULTS[implied];
  const waits = readWaits(wait);
  return {
    groupSize: group === undefined ? defaults.groupSize : readWholeNumberFlag('--group', group, 1, MAX_GROUP_SIZE),
    waitUsOf: ({ id }) => waits.get(id) ?? waits.get(undefined) ?? defaults.waitUs,
  };
}

export async function runBridge(bus: string, flags: BridgeFlags, session: Session): Promise<void> {
  const address = readAddress(bus, flags);
  if (!address) throw new InputError({ file: bus }, 'this is no bus to bridge', 'write socketcan:can0 or slcan:PORT');
  const listen = readEndpoint('--listen', flags.listen);
  const { host, port } = readEndpoint('--peer', flags.peer);
  if (host === undefined) throw new InputError({ file: '--peer' }, 'the address is missing', ENDPOINT_FIX);
  const settings = { ...readStrategy(flags), queueLimit: readWholeNumberFlag('--queue', flags.queue, 1, MAX_QUEUE) };
  const durationUs = readSecondsFlagUs('--duration', flags.duration) ?? Infinity;
  const rates = readRates(flags);

  const stop = catchInterruptOrClosedOutput(session);
  let failure: BenchError | undefined;
  const gateway = new Gateway(await openUdpLink(listen, { host, port }), {
    ...settings,
    clock: realClock,
    onWarning: warnTo(session),
    onFailure(error) {
      failure ??= error;
      stop.abort();
    },
  });
  try {
    await gateway.start((options) => openTransport(address, { ...rates, ...options }));
    session.stderr.write(`${printable(`Bridging ${bus} and ${formatEndpoint({ host, port })}`)}. Ctrl-C ends it.\n`);
    await clockPacer(realClock).waitUntil(realClock.nowMs() + durationUs / 1000, stop.signal);
  } finally {
    await gateway.close();
  }
  report(gateway.counters, flags, session);
  if (failure) throw failure;
}

function report(counters: GatewayCounters, { json }: BridgeFlags, session: Session): void {
  const { toPeer, fromPeer, strangers } = counters;
  const losses: [number, string][] = [
    [fromPeer.lost, 'datagram# lost'],
    [fromPeer.late, 'late datagram# dropped'],
    [fromPeer.malformed, 'malformed datagram# dropped'],
    [fromPeer.restarts, "restart# of the peer's count, where any loss is unknown"],
    [fromPeer.overflowed + toPeer.overflowed, 'frame# dropped by a full queue'],
    [fromPeer.refused, 'frame# refused by the CAN interface'],
    [toPeer.refused, 'frame# refused by the network'],
    [toPeer.busLosses, 'gap# in what the CAN interface received'],
  ];
  const harmless: [number, string][] = [
    [fromPeer.duplicates, 'duplicate datagram# dropped'],
    [strangers, 'datagram# from others ignored'],
  ];
  const lines = [
    `To the peer: ${counted(toPeer.frames, 'frame#')} in ${counted(toPeer.datagrams, 'datagram#')}`,
    `From the peer: ${counted(fromPeer.frames, 'frame#')} in ${counted(fromPeer.datagrams, 'datagram#')}`,
    ...[...losses, ...harmless].flatMap(([count, words]) => (count > 0 ? counted(count, words) : [])),
  ];
  if (json) printJson(session, counters);
  else session.stdout.write(lines.map((line) => `${line}.\n`).join(''));
  if (losses.some(([count]) => count > 0)) session.exitCode = EXIT.noConclusion;
}
