import type { Command } from 'commander';
import { addressExamples } from '../../bench/transport/registry.js';
import type { Session } from '../session.js';
import { addTransportFlags } from '../flags/transport.js';
import type { RecordFlags } from './record-run.js';

export function addCaptureRecord(capture: Command, session: Session): void {
  const record = capture
    .command('record')
    .description('log a bus in candump format, with error frames and with losses marked')
    .argument('<bus>', `${addressExamples('sim:MESSAGES')} for a simulated bus that carries a CSV or DBC`)
    .option('--out <file>', 'the log to write (default: standard output)')
    .option('--force', 'replace that file if it exists')
    .option('--duration <time>', 'stop after this long (default: at Ctrl-C)')
    .option('-n, --count <n>', 'stop after n frames')
    .option('--name <interface>', "the name in the log (default: the interface's, can0 or sim0)")
    .option('--listen-only', 'never acknowledge: set on an adapter, checked on SocketCAN')
    .option('--allow-ack', 'with --listen-only, accept an adapter that cannot listen only');
  addTransportFlags(record)
    .option('--json', 'print the summary as JSON; needs --out')
    .action(async (bus: string, flags: RecordFlags) => {
      const { runRecord } = await import('./record-run.js');
      await runRecord(bus, flags, session);
    });
}
