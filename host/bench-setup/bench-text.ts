// The bench file for boards that were discovered.
import { pathToFileURL } from 'node:url';
import { Document, visit } from 'yaml';
import { transportsOf } from '../bench/bench-file.js';
import { DEFAULT_BAUD, type PortName } from '../bench/bench-schema.js';
import type { RegisteredKind } from '../bench/transport/registry.js';
import { usbNameOf, type UsbPort } from '../bench/usb-ports.js';
import { packagePath } from '../record/package-path.js';
import type { FoundBench, FoundBoard } from './discover-bench.js';

/** The monitor's adapter by its kind of transport, as in `{ socketcan: 'can0' }` or `{ slcan: '/dev/ttyACM0' }`. */
export type MonitorKeys = Partial<Record<RegisteredKind['kind'], string>>;

/** Undefined if there is no monitor, or it is a network interface. */
export function serialAdapterOf(monitor: MonitorKeys | undefined): { kind: string; port: string } | undefined {
  const [adapter] = transportsOf(monitor).filter(({ kind }) => kind.location === 'serial-port');
  return adapter && { kind: adapter.kind.kind, port: adapter.location as string };
}

interface TextOptions {
  plugged: UsbPort[];
  baud: number;
  bitrate?: number;
  monitor?: MonitorKeys;
  names?: string[];
  probed: boolean;
}

export function benchText({ injector, nodes }: FoundBench, options: TextOptions): string {
  const { plugged, baud, bitrate, monitor, names } = options;
  const adapter = serialAdapterOf(monitor);
  // A link is the user's own choice of a stable name. A bare device name changes with the order of plugging.
  const stableName = (path: string): PortName => {
    const port = plugged.find((each) => each.path === path);
    return (port && usbNameOf(port, plugged)) ?? path;
  };
  const keys = ({ path, uid }: FoundBoard): object => ({
    port: stableName(path),
    uid,
    baud: baud === DEFAULT_BAUD ? undefined : baud,
  });
  const document = new Document({
    bitrate,
    injector: keys(injector),
    monitor: adapter ? { [adapter.kind]: stableName(adapter.port) } : monitor,
    nodes: new Map(
      nodes.map(({ board, channel, gate }, index) => [
        names?.[index] ?? `N${index + 1}`,
        { ...keys(board), channel, gate: gate && keys(gate) },
      ]),
    ),
  });
  visit(document, {
    Map: (_, map) => void (map.flow = map.has('usb') && !map.has('port') && typeof map.get('usb') === 'string'),
  });
  const schema = `# yaml-language-server: $schema=${pathToFileURL(packagePath('schemas/bench.schema.json')).href}\n`;
  const warning = options.probed
    ? ''
    : '# Channels and gates follow the order of the ports. canrig bench check proves them.\n';
  return schema + warning + document.toString({ lineWidth: 0 });
}
