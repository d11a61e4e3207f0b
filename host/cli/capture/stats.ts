import type { Command } from 'commander';
import { addCaptureInput, addRateFlags, openCapture, readRates, type CaptureFlags, type RateFlags } from './flags.js';
import { printJson, type Session } from '../session.js';

export function addCaptureStats(capture: Command, session: Session): void {
  const command = capture.command('stats').description("show each id's count and timing, the bus load and the errors");
  addRateFlags(addCaptureInput(command), ', for the bus load')
    .option('--json', 'print JSON')
    .action(async (path: string, flags: CaptureFlags & RateFlags & { json?: boolean }) => {
      const rates = readRates(flags);
      const { captureStats } = await import('../../capture/stats.js');
      const stats = await captureStats(await openCapture(path, flags, session), rates);
      if (flags.json) return printJson(session, stats);
      const { formatCaptureStats } = await import('../../report/capture-stats.js');
      session.stdout.write(formatCaptureStats(stats));
    });
}
