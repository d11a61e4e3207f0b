import { addressExamples } from '../../bench/transport/registry.js';
import { gatewayLostFrames, type GatewayCounters } from '../../gateway/gateway.js';
import { MAX_QUEUE_LIMIT, runGateway, type GatewayOptions } from '../../gateway/run-gateway.js';
import { formatEndpoint } from '../../gateway/udp-link.js';
import { MAX_GROUP_SIZE, MAX_WAIT_US, type StrategyName } from '../../protocols/bridge/strategy.js';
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

const ENDPOINT_FIX = 'write it like 192.0.2.7:20000 or [2001:db8::7]:20000';

function readEndpoint(flag: string, text: string): { host?: string; port: number } {
  const [, bracketed, plain, port] = /^(?:(?:\[([^\]\s]+)\]|([^:[\]\s]+)):)?(\d+)$/.exec(text) ?? [];
  if (port === undefined) throw new InputError({ file: flag }, `${quote(text)} is no address and port`, ENDPOINT_FIX);
  return { host: bracketed ?? plain, port: readWholeNumberFlag(flag, port, 1, 0xffff) };
}

function readWaits(texts: string[] = []): Pick<GatewayOptions, 'waitUs' | 'waitUsById'> {
  const waitUsById = new Map<number, number>();
  let commonUs: number | undefined;
  for (const text of texts) {
    const [, idText, time = ''] = /^(?:(\d+|0x[0-9a-f]+)=)?(.*)$/i.exec(text) ?? [];
    const id = idText === undefined ? undefined : Number(idText);
    const waitUs = parseTimeUs(time);
    if (waitUs === undefined || waitUs > MAX_WAIT_US || (id ?? 0) > MAX_EXTENDED_ID) {
      const fix = `write it like 2ms or 0x123=500us, up to ${formatTime(MAX_WAIT_US)}`;
      throw new InputError({ file: '--wait' }, `${quote(text)} is no waiting time`, fix);
    }
    const earlierUs = id === undefined ? commonUs : waitUsById.get(id);
    if (earlierUs !== undefined)
      throw new InputError({ file: '--wait' }, `${quote(text)} is a second time`, 'keep one');
    if (id === undefined) commonUs = waitUs;
    else waitUsById.set(id, waitUs);
  }
  return { waitUs: commonUs, waitUsById };
}

export async function runBridge(bus: string, flags: BridgeFlags, session: Session): Promise<void> {
  const address = readAddress(bus, flags);
  if (!address) throw new InputError({ file: bus }, 'this is no bus to bridge', `write ${addressExamples()}`);
  const listen = readEndpoint('--listen', flags.listen);
  const { host, port } = readEndpoint('--peer', flags.peer);
  if (host === undefined) throw new InputError({ file: '--peer' }, 'the address is missing', ENDPOINT_FIX);
  const peer = { host, port };
  const counters = await runGateway(address, {
    listen,
    peer,
    strategy: flags.strategy,
    groupSize: flags.group === undefined ? undefined : readWholeNumberFlag('--group', flags.group, 1, MAX_GROUP_SIZE),
    ...readWaits(flags.wait),
    queueLimit: readWholeNumberFlag('--queue', flags.queue, 1, MAX_QUEUE_LIMIT),
    durationUs: readSecondsFlagUs('--duration', flags.duration),
    ...readRates(flags),
    signal: catchInterruptOrClosedOutput(session).signal,
    onStart: () =>
      session.stderr.write(`${printable(`Bridging ${bus} and ${formatEndpoint(peer)}`)}. Ctrl-C ends it.\n`),
    onWarning: warnTo(session),
    onSummary: (summary) => (flags.json ? printJson(session, summary) : session.stdout.write(formatCounters(summary))),
  });
  if (gatewayLostFrames(counters)) session.exitCode = EXIT.noConclusion;
}

function formatCounters({ toPeer, fromPeer, fromOthers }: GatewayCounters): string {
  const problems: [number, string][] = [
    [fromPeer.lost, 'datagram# lost'],
    [fromPeer.late, 'late datagram# dropped'],
    [fromPeer.malformed, 'malformed datagram# dropped'],
    [fromPeer.restarts, "restart# of the peer's count, where any loss is unknown"],
    [fromPeer.overflowed + toPeer.overflowed, 'frame# dropped by a full queue'],
    [fromPeer.refused, 'frame# refused by the CAN interface'],
    [toPeer.refused, 'frame# refused by the network'],
    [toPeer.busLosses, 'gap# in what the CAN interface received'],
    [fromPeer.duplicates, 'duplicate datagram# dropped'],
    [fromOthers, 'datagram# from others ignored'],
  ];
  const lines = [
    `To the peer: ${counted(toPeer.frames, 'frame#')} in ${counted(toPeer.datagrams, 'datagram#')}`,
    `From the peer: ${counted(fromPeer.frames, 'frame#')} in ${counted(fromPeer.datagrams, 'datagram#')}`,
    ...problems.flatMap(([count, words]) => (count > 0 ? counted(count, words) : [])),
  ];
  return lines.map((line) => `${line}.\n`).join('');
}
