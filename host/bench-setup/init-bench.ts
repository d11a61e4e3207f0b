import { existsSync } from 'node:fs';
import { absolutePort, followLinks } from '../bench/bench-file.js';
import { DEFAULT_BAUD } from '../bench/bench-schema.js';
import { realClock } from '../bench/clock.js';
import { lock, namesOfPath } from '../bench/lock.js';
import { openSerialPort } from '../bench/port.js';
import { listUsbPorts, type UsbPort } from '../bench/usb-ports.js';
import { InputError } from '../input/input-error.js';
import { checkBitrateOptions } from '../input/option-range.js';
import { benchText, serialAdapterOf, type MonitorKeys } from './bench-text.js';
import { discoverBench, type FoundBoard } from './discover-bench.js';
import { writeBenchFile } from './write-bench-file.js';

/** Options of `initBench`. */
export interface InitBenchOptions {
  /** The bench file to write. The default is `bench.yaml`. */
  out?: string;
  /** Replace an existing file, and keep it as `.bak`. */
  force?: boolean;
  /** The adapter that monitors the bus. */
  monitor?: MonitorKeys;
  /** The bus's bit rate. Without it the probes use 250 kbit/s, and campaigns may use any. */
  bitrate?: number;
  /** The nodes' names, by channel. The default is N1, N2 and so on. */
  nodes?: string[];
  /** The boards' baud rate. The default is 115200. */
  baud?: number;
  /** False sends nothing on the bus, and assigns channels and gates in the order of the ports. */
  probe?: boolean;
  /** Stops the probing. */
  signal?: AbortSignal;
  /** Told of each board that answers. */
  onBoard?: (board: FoundBoard) => void;
}

/**
 * Greets the boards on some serial ports, finds how they are wired, and writes their bench file. Resolves with its path.
 * @param ports The boards' ports, or a function that picks them from the USB serial ports. No other port is opened.
 * @param options The file to write, and what the boards cannot tell.
 */
export async function initBench(
  ports: string[] | ((plugged: UsbPort[]) => Promise<string[]>),
  options: InitBenchOptions = {},
): Promise<string> {
  const { out = 'bench.yaml', baud = DEFAULT_BAUD, probe = true, bitrate, nodes: names, signal, onBoard } = options;
  checkBitrateOptions(options);
  if (names && (names.includes('') || new Set(names).size < names.length)) {
    throw new InputError({ file: '--nodes' }, 'a name is empty or given twice', 'write them like ECU,ABS');
  }
  if (existsSync(out) && !options.force) {
    throw new InputError({ file: out }, 'this exists', 'name another file with --out, or add --force');
  }
  const plugged = await listUsbPorts();
  const adapter = serialAdapterOf(options.monitor);
  // The shell's /dev/serial/by-id/* holds the adapter too, which must not be greeted as a board.
  const isBoard = (path: string): boolean =>
    adapter === undefined || followLinks(path) !== followLinks(absolutePort(adapter.port));
  const chosen = Array.isArray(ports) ? ports : await ports(plugged.filter(({ path }) => isBoard(path)));
  const paths = onePerDevice(chosen).filter(isBoard);

  const release = await lock(paths.flatMap(namesOfPath), 'bench init');
  const candidates = paths.map((path) => ({ path, open: (label: string) => openSerialPort(path, baud, label) }));
  const found = await discoverBench(candidates, { clock: realClock, bitrate, probe, signal, onBoard }).finally(release);
  if (names && names.length !== found.nodes.length) {
    throw new InputError({ file: '--nodes' }, `the ports have ${found.nodes.length} nodes`, 'give as many names');
  }
  const monitor = adapter ? { [adapter.kind]: absolutePort(adapter.port) } : options.monitor;
  writeBenchFile(out, benchText(found, { plugged, baud, bitrate, monitor, names, probed: probe }), { backUp: true });
  return out;
}

/** A link and its target are one device. */
function onePerDevice(ports: string[]): string[] {
  const paths = ports.map((port) => absolutePort(port));
  return [...new Map(paths.map((path) => [followLinks(path), path])).values()];
}
