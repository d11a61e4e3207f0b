import { realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { isPair, isScalar, parseDocument, visit } from 'yaml';
import { z } from 'zod';
import { formatIdentifier, MAX_STANDARD_ID } from '../can/identifier.js';
import type { Place } from '../input/input-error.js';
import * as schema from '../input/schema.js';
import { YamlFile, type KeyPath } from '../input/yaml-file.js';
import {
  adapterBenchSchema,
  serialBenchSchema,
  simulatedBenchSchema,
  type AdapterBenchKeys,
  type MonitorKeys,
  type PortName,
  type SerialBenchKeys,
} from './bench-schema.js';
import { splitDevices, type Devices } from './device-keys.js';
import type { Ecu } from './ecu-keys.js';
import type { SimulatedBenchFile } from './simulated-bench-file.js';
import type { TransportKind } from './transport/kind.js';
import { TRANSPORT_KINDS, type TransportAddress } from './transport/registry.js';
import { describeUsbName } from './usb-ports.js';

export type { SerialBoard } from './bench-schema.js';

const VERBATIM_KEYS = ['usb', 'uid', 'reset', 'power'];

interface DeviceKeys {
  /** Those that the file declares by their messages. */
  devices: Devices;
  /** Those that take a node's place. Absent if there is none. */
  ecus?: Map<string, Ecu>;
}

/** Boards on serial ports. Only their greetings say whether they are physical or virtual. */
export type SerialBenchFile = { kind: 'serial'; source: YamlFile } & SerialBenchKeys & DeviceKeys;

/** Physical ECUs behind one CAN adapter, with no boards. */
export type AdapterBenchFile = { kind: 'adapter'; source: YamlFile } & AdapterBenchKeys & DeviceKeys;

export type BenchFile = SerialBenchFile | AdapterBenchFile | (SimulatedBenchFile & Partial<DeviceKeys>);

export function loadBenchFile(path: string, namedAt?: Place): BenchFile {
  const bench = readBench(new YamlFile(path, namedAt));
  if (bench.kind === 'serial') checkMonitor(bench);
  if (bench.kind === 'adapter') checkAdapter(bench);
  refuseSharing(bench);
  return bench;
}

function readBench(source: YamlFile): BenchFile {
  const error = 'a bench file has the keys injector, monitor and nodes, or simulated: true';
  const { simulated, adapter } = source.read(
    z.object({ simulated: schema.yesOrNo.optional(), adapter: z.unknown().optional() }, { error }),
  );
  if (simulated) {
    const keys = source.read(simulatedBenchSchema);
    return { ...keys, ...splitDevices(keys.devices), kind: 'simulated', source };
  }
  refuseSimulatedKeys(source);
  if (adapter !== undefined) {
    const keys = readVerbatim(source, adapterBenchSchema);
    return { ...keys, ...splitDevices(keys.devices), kind: 'adapter', source };
  }
  const keys = readVerbatim(source, serialBenchSchema);
  return { ...keys, ...splitDevices(keys.devices), kind: 'serial', source };
}

/** A port's path is relative to the file. A name such as COM3 is no path. */
export function portPath({ source }: Pick<SerialBenchFile, 'source'>, port: string): string {
  return absolutePort(port, dirname(source.path));
}

export function absolutePort(port: string, folder = '.'): string {
  return /^COM\d+$/i.test(port) ? port.toUpperCase() : resolve(folder, port);
}

/** Where a path leads, or the path itself while nothing is there. */
export function followLinks(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

/** The transports that a monitor's keys name. In a file that has loaded, a monitor names exactly one. */
export function transportsOf(
  monitor: MonitorKeys = {},
): { kind: TransportKind<TransportAddress>; location: PortName }[] {
  return TRANSPORT_KINDS.flatMap((kind) => {
    const location = monitor[kind.kind];
    return location === undefined ? [] : [{ kind, location }];
  });
}

/** Every port that the file names, and where. */
export function portsOf(file: SerialBenchFile | AdapterBenchFile): { port: PortName; at: KeyPath }[] {
  const portsOfTransport = (keys: MonitorKeys | undefined, key: string): { port: PortName; at: KeyPath }[] =>
    transportsOf(keys)
      .filter(({ kind }) => kind.location === 'serial-port')
      .map(({ kind, location }) => ({ port: location, at: [key, kind.kind] }));
  if (file.kind === 'adapter') return portsOfTransport(file.adapter, 'adapter');
  const { injector, monitor, nodes } = file;
  return [
    { port: injector.port, at: ['injector', 'port'] },
    ...portsOfTransport(monitor, 'monitor'),
    ...[...nodes].flatMap(([name, { port, gate }]) => [
      { port, at: ['nodes', name, 'port'] },
      ...(gate ? [{ port: gate.port, at: ['nodes', name, 'gate', 'port'] }] : []),
    ]),
  ];
}

/** A file that is a valid simulated bench but for `simulated: true` gets that hint, not an error for each port. */
function refuseSimulatedKeys(source: YamlFile): void {
  const keys = source.read(z.looseObject({}));
  if (!simulatedBenchSchema.safeParse({ ...keys, simulated: true }).success) return;
  throw source.error([], 'this bench file names no ports', 'add simulated: true, or give each board its port');
}

/** YAML takes the serial number `0670` or `12E3` for a number, and forgets its digits. */
function readVerbatim<T>(source: YamlFile, keys: z.ZodType<T>): T {
  // The first reading reports errors with their lines. The second keeps the source text of `VERBATIM_KEYS`.
  source.read(keys);
  const document = parseDocument(source.text, { merge: true, uniqueKeys: false });
  visit(document, {
    Scalar(key, scalar, path) {
      const owner = path.findLast(isPair)?.key;
      if (key === 'key' || scalar.value === null || !isScalar(owner)) return;
      if (VERBATIM_KEYS.includes(String(owner.value))) scalar.value = scalar.source;
    },
  });
  return keys.parse(document.toJS({ maxAliasCount: -1 }));
}

function checkMonitor({ monitor, devices, ecus, source }: SerialBenchFile): void {
  if (monitor) return checkTransport(monitor, 'monitor', source);
  if (devices.size > 0 || ecus) throw source.error(['devices'], 'only a monitor can observe devices', 'add a monitor');
}

function checkAdapter({ adapter, devices, ecus, source }: AdapterBenchFile): void {
  checkTransport(adapter, 'adapter', source);
  const [listed] = devices.keys();
  const fix = 'name the node that it stands for, as in devices: { ECU: {} }';
  if (listed !== undefined)
    throw source.error(['devices', listed], "behind an adapter, a device's messages come from the set", fix);
  if (!ecus) throw source.error(['adapter'], 'no device is named', fix);
  const wired = [...ecus].find(([, ecu]) => ecu.kind === 'physical' && ecu.channel !== undefined);
  if (wired) throw source.error(['devices', wired[0], 'channel'], 'a channel needs an injector', 'remove it');
}

function checkTransport(keys: MonitorKeys, role: 'monitor' | 'adapter', source: YamlFile): void {
  const [named, ...others] = transportsOf(keys);
  if (!named || others.length > 0) {
    const kinds = TRANSPORT_KINDS.map(({ kind }) => kind).join(' or ');
    throw source.error(
      [role],
      `${role === 'monitor' ? 'a' : 'an'} ${role} is either ${kinds}`,
      'give one of these keys',
    );
  }
  for (const { settings, withArticle } of TRANSPORT_KINDS) {
    const stray = Object.keys(settings).find((key) => keys[key] !== undefined && !(key in named.kind.settings));
    if (stray) throw source.error([role, stray], `${stray} is for ${withArticle} ${role}`, 'remove it');
  }
}

function refuseSharing(bench: BenchFile): void {
  const taken = new Set<string>();
  const claim = (what: string, at: KeyPath, owner = 'board'): void => {
    if (taken.has(what)) throw bench.source.error(at, `${what} is used twice`, `give each ${owner} its own`);
    taken.add(what);
  };
  for (const [name, messages] of bench.devices ?? []) {
    for (const [index, message] of messages.entries()) {
      const at = ['devices', name, index];
      if (!message.extended && message.id > MAX_STANDARD_ID) {
        throw bench.source.error(at, `id ${message.id} needs more than 11 bits`, 'set extended: true');
      }
      claim(`id 0x${formatIdentifier(message)}`, at, 'message');
    }
  }
  for (const [name, ecu] of bench.ecus ?? []) {
    if (bench.kind !== 'adapter' && bench.nodes.has(name)) {
      throw bench.source.error(['nodes', name], `${name} is both a node and a device`, 'remove one of them');
    }
    if (ecu.kind === 'program' && ecu.port) claim(`port ${ecu.port}`, ['devices', name, 'port'], 'device');
    if (ecu.kind === 'physical' && ecu.channel !== undefined)
      claim(`channel ${ecu.channel}`, ['devices', name, 'channel']);
  }
  if (bench.kind !== 'serial') return;
  for (const { port, at } of portsOf(bench)) {
    claim(typeof port === 'string' ? `port ${followLinks(portPath(bench, port))}` : describeUsbName(port), at);
  }
  for (const [name, { channel }] of bench.nodes) claim(`channel ${channel}`, ['nodes', name, 'channel']);
}
