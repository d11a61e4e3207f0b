import type { Command } from 'commander';
import type { VirtualFlags } from './virtual-serve.js';
import type { Session } from '../session.js';

export function addBenchVirtual(bench: Command, session: Session): void {
  bench
    .command('virtual')
    .description('put virtual boards on pseudo-terminals and write their bench file; needs socat')
    .argument('[file]', 'a campaign or message set that names the nodes (default: N1, N2 and N3)')
    .option('--bench <file>', 'a simulated bench file that gives the boards limits, drift or defects')
    .option('--monitor <interface>', "put the bus's frames on a SocketCAN interface, as in socketcan:vcan0")
    .option('--out <file>', 'the bench file to write', 'bench.yaml')
    .action(async (file: string | undefined, flags: VirtualFlags) => {
      const { serveVirtualBench } = await import('./virtual-serve.js');
      await serveVirtualBench(file, flags, session);
    });
}
