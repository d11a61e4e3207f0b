// The dialogue of `bench init`, loaded on use.
import { createInterface } from 'node:readline';
import { INTERFACE_NAME } from '../../bench/bench-schema.js';
import { CHANNEL_NAME } from '../../bench/transport/kind.js';
import { addressExamples, splitAddress } from '../../bench/transport/registry.js';
import { describePort, type UsbPort } from '../../bench/usb-ports.js';
import type { MonitorKeys } from '../../bench-setup/bench-text.js';
import { initBench } from '../../bench-setup/init-bench.js';
import { InputError } from '../../input/input-error.js';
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

export async function runInit(named: string[], flags: InitFlags, session: Session): Promise<void> {
  const interrupt = new AbortController();
  // Until the ports are chosen, Ctrl-C must still end the process, which may be waiting for an answer.
  const choosePorts = async (plugged: UsbPort[]): Promise<string[]> => {
    const ports = named.length > 0 ? named : await confirmPorts(plugged, process.stdin, session);
    session.catchInterrupt().addEventListener('abort', () => interrupt.abort());
    return ports;
  };
  const path = await initBench(choosePorts, {
    out: flags.out,
    force: flags.force,
    probe: flags.probe,
    bitrate: flags.bitrate === undefined ? undefined : readBitrateFlag('--bitrate', flags.bitrate),
    baud: readWholeNumberFlag('--baud', flags.baud, 300, 12_000_000),
    monitor: readMonitor(flags.monitor),
    nodes: flags.nodes?.split(',').map((name) => name.trim()),
    signal: interrupt.signal,
    onBoard: ({ path, role, uid }) => session.stderr.write(`${printable(path)}: ${role} ${uid}\n`),
  });
  session.stdout.write(`${printable(path)}\n`);
  session.stderr.write(`Next: canrig bench check ${printable(path)}\n`);
}

/** Greeting a board writes to its port, and opening a port restarts some devices, so the user confirms each one. */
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
  const { kind, location = '' } = splitAddress(flag) ?? {};
  const forms = { interface: INTERFACE_NAME, channel: CHANNEL_NAME, 'serial-port': /./ };
  if (kind && forms[kind.location].test(location)) return { [kind.kind]: location };
  throw new InputError({ file: '--monitor' }, `"${flag}" is no adapter`, `write ${addressExamples()}`);
}
