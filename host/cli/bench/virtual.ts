import { once } from 'node:events';
import type { Command } from 'commander';
import { InputError } from '../../input/input-error.js';
import { printable } from '../../report/table.js';
import type { Session } from '../session.js';

interface VirtualFlags {
  bench?: string;
  monitor?: string;
  out: string;
}

export function addBenchVirtual(bench: Command, session: Session): void {
  bench
    .command('virtual')
    .description('put virtual boards on pseudo-terminals and write their bench file; needs socat')
    .argument('[file]', 'a campaign or message set that names the nodes (default: N1, N2 and N3)')
    .option('--bench <file>', 'a simulated bench file that gives the boards limits, drift or defects')
    .option('--monitor <interface>', "put the bus's frames on a SocketCAN interface, as in socketcan:vcan0")
    .option('--out <file>', 'the bench file to write', 'bench.yaml')
    .action((file: string | undefined, flags: VirtualFlags) => serve(file, flags, session));
}

async function serve(file: string | undefined, flags: VirtualFlags, session: Session): Promise<void> {
  const { serveVirtualBench } = await import('../../bench-setup/serve-virtual-bench.js');
  const interrupt = session.catchInterrupt();
  const served = await serveVirtualBench({ ...flags, nodesFrom: file, monitor: readMonitor(flags.monitor) });
  try {
    const { path, nodes, broken } = served;
    const hint = `Virtual boards for ${nodes.join(', ')} are up. Run a campaign with --bench ${path}; Ctrl-C ends them.`;
    session.stdout.write(`${printable(path)}\n`);
    session.stderr.write(`${printable(hint)}\n`);
    if (!interrupt.aborted) await Promise.race([once(interrupt, 'abort'), broken]);
    if (!interrupt.aborted) throw await broken;
  } finally {
    await served.close();
  }
}

function readMonitor(text: string | undefined): string | undefined {
  const name = text?.replace(/^socketcan:/, '');
  if (name === undefined || /^[^\s:/]+$/.test(name)) return name;
  throw new InputError({ file: '--monitor' }, `"${text}" is no SocketCAN interface`, 'write it like socketcan:vcan0');
}
