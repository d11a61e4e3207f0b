import { copyFileSync, existsSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { Document, visit } from 'yaml';
import { absolutePort, followLinks } from '../../bench/bench-file.js';
import { DEFAULT_BAUD, INTERFACE_NAME, type PortName } from '../../bench/bench-schema.js';
import { realClock } from '../../bench/clock.js';
import { lock, namesOfPath } from '../../bench/lock.js';
import { openSerialPort } from '../../bench/port.js';
import { describePort, listUsbPorts, usbNameOf, type UsbPort } from '../../bench/usb-ports.js';
import { discoverBench, type FoundBench, type FoundBoard } from '../../bench-setup/discover-bench.js';
import { InputError } from '../../input/input-error.js';
import { makeFolder } from '../../record/make-folder.js';
import { packagePath } from '../../record/package-path.js';
import { printable } from '../../report/table.js';
import { readBitrateFlag, readWholeNumberFlag } from '../flags/flags.js';
import type { Session } from '../session.js';

export interface InitFlags {
  out: string;
  monitor?: string;
  bitrate?: string;
  nodes?: string;
  baud: string;
  probe: boolean;
  force?: boolean;
}

type MonitorKeys = { socketcan: string } | { slcan: string };

export async function initBench(named: string[], flags: InitFlags, session: Session): Promise<void> {
  const bitrate = flags.bitrate === undefined ? undefined : readBitrateFlag('--bitrate', flags.bitrate);
  const baud = readWholeNumberFlag('--baud', flags.baud, 300, 12_000_000);
  const monitor = readMonitor(flags.monitor);
  const names = readNames(flags.nodes);
  if (existsSync(flags.out) && !flags.force) {
    throw new InputError({ file: flags.out }, 'this exists', 'name another file with --out, or add --force');
  }
  const plugged = await listUsbPorts();
  // The shell's /dev/serial/by-id/* holds the adapter too, which must not be greeted as a board.
  const adapter = monitor && 'slcan' in monitor ? followLinks(monitor.slcan) : undefined;
  const isBoard = (path: string): boolean => followLinks(path) !== adapter;
  const chosen =
    named.length > 0
      ? named
      : await confirmPorts(
          plugged.filter(({ path }) => isBoard(path)),
          process.stdin,
          session,
        );
  const paths = [
    ...new Map(chosen.map((port) => [followLinks(absolutePort(port)), absolutePort(port)])).values(),
  ].filter(isBoard);

  const release = await lock(paths.flatMap(namesOfPath), 'bench init');
  const found = await discoverBench(
    paths.map((path) => ({ path, open: (label) => openSerialPort(path, baud, label) })),
    {
      clock: realClock,
      bitrate,
      probe: flags.probe,
      signal: session.catchInterrupt(),
      onBoard: ({ path, role, uid }) => session.stderr.write(`${printable(path)}: ${role} ${uid}\n`),
    },
  ).finally(release);
  if (names && names.length !== found.nodes.length) {
    throw new InputError({ file: '--nodes' }, `the ports have ${found.nodes.length} nodes`, 'give as many names');
  }
  write(flags.out, benchText(found, { plugged, baud, bitrate, monitor, names, probed: flags.probe }));
  session.stdout.write(`${printable(flags.out)}\n`);
  session.stderr.write(`Next: canrig bench check ${printable(flags.out)}\n`);
}

/** A greeting is a write, and opening a port restarts some devices. So no port is touched without a yes. */
export async function confirmPorts(
  plugged: UsbPort[],
  input: NodeJS.ReadableStream & { isTTY?: boolean },
  { stderr }: Pick<Session, 'stderr'>,
): Promise<string[]> {
  const refusal = (problem: string): InputError =>
    new InputError(
      { file: 'bench init' },
      problem,
      "name the boards' ports, as in canrig bench init /dev/ttyUSB0 /dev/ttyUSB1",
    );
  if (plugged.length === 0) throw refusal('no USB serial port is plugged in');
  if (!input.isTTY) throw refusal(`there is no terminal to ask about ${plugged.map(describePort).join(', ')}`);
  const lines = createInterface({ input, terminal: false });
  const answers = lines[Symbol.asyncIterator]();
  const confirmed: string[] = [];
  for (const port of plugged) {
    stderr.write(`Is ${printable(describePort(port))} a canrig board? [y/N] `);
    if (/^y(es)?$/i.test(String((await answers.next()).value).trim())) confirmed.push(port.path);
  }
  lines.close();
  if (confirmed.length === 0) throw refusal('no port was confirmed');
  return confirmed;
}

function readMonitor(flag: string | undefined): MonitorKeys | undefined {
  if (flag === undefined) return undefined;
  const [, kind, name = ''] = /^(socketcan|slcan):(.+)$/.exec(flag) ?? [];
  if (kind === 'slcan') return { slcan: absolutePort(name) };
  if (INTERFACE_NAME.test(name)) return { socketcan: name };
  throw new InputError({ file: '--monitor' }, `"${flag}" is no adapter`, 'write socketcan:can0 or slcan:PORT');
}

function readNames(flag: string | undefined): string[] | undefined {
  const names = flag?.split(',').map((name) => name.trim());
  if (!names || (!names.includes('') && new Set(names).size === names.length)) return names;
  throw new InputError({ file: '--nodes' }, 'a name is empty or given twice', 'write them like ECU,ABS');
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
  // A link is the user's own choice of a lasting name. A bare device name changes with the order of plugging.
  const lasting = (path: string): PortName => {
    const port = plugged.find((each) => each.path === path);
    return (port && usbNameOf(port, plugged)) ?? path;
  };
  const keys = ({ path, uid }: FoundBoard): object => ({
    port: lasting(path),
    uid,
    baud: baud === DEFAULT_BAUD ? undefined : baud,
  });
  const document = new Document({
    bitrate,
    injector: keys(injector),
    monitor: monitor && ('slcan' in monitor ? { slcan: lasting(monitor.slcan) } : monitor),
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

function write(path: string, text: string): void {
  try {
    makeFolder(dirname(path));
    if (existsSync(path)) copyFileSync(path, `${path}.bak`);
    writeFileSync(`${path}.part`, text);
    renameSync(`${path}.part`, path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new InputError({ file: path }, `cannot write this (${code})`, 'name another file with --out');
  }
}
