import type { Command } from 'commander';
import { addressExamples } from '../../bench/transport/registry.js';
import type { InitFlags } from './init-write.js';
import type { Session } from '../session.js';

export function addBenchInit(bench: Command, session: Session): void {
  bench
    .command('init')
    .description('greet the boards on some ports, find how they are wired, and write the bench file')
    .argument('[ports...]', 'the serial ports of the boards (default: ask about each USB serial port)')
    .option('--out <file>', 'the bench file to write', 'bench.yaml')
    .option('--monitor <adapter>', addressExamples())
    .option('--bitrate <rate>', "the bus's bit rate (default: probe at 250k, and leave it to each campaign)")
    .option('--nodes <names>', "the nodes' names by channel, such as ECU,ABS (default: N1, N2, ...)")
    .option('--baud <rate>', "the boards' baud rate", '115200')
    .option('--no-probe', 'send nothing on the bus, and assign channels and gates in the order of the ports')
    .option('--force', 'replace an existing file, keeping it as FILE.bak')
    .action(async (ports: string[], flags: InitFlags) => {
      const { runInit } = await import('./init-write.js');
      await runInit(ports, flags, session);
    });
}
