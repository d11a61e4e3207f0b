import type { Command } from 'commander';
import type { BenchCheck } from '../../bench-setup/checklist.js';
import { printable } from '../../report/table.js';
import { readBitrateFlag } from '../flags/flags.js';
import { EXIT, printJson, type Session } from '../session.js';

interface CheckFlags {
  bench?: string;
  bitrate?: string;
  campaign?: string;
  json?: boolean;
}

export function addBenchCheck(bench: Command, session: Session): void {
  bench
    .command('check')
    .description('prove by small runs that the boards, the monitor and the wires are as the bench file says')
    .argument('[file]', "the bench file (default: the campaign's, or bench.yaml)")
    .option('--bench <file>', 'the same as the argument')
    .option('--bitrate <rate>', "the bit rate of the runs (default: the campaign's or the bench file's, or 250k)")
    .option('--campaign <file>', 'also check that the boards can do what this campaign asks')
    .option('--json', 'print the checks as JSON')
    .action((file: string | undefined, flags: CheckFlags) => check(file ?? flags.bench, flags, session));
}

async function check(path: string | undefined, flags: CheckFlags, session: Session): Promise<void> {
  const bitrate = flags.bitrate === undefined ? undefined : readBitrateFlag('--bitrate', flags.bitrate);
  const { findCampaign } = await import('../../campaign/testbeds.js');
  const { loadCampaign } = await import('../../extensions/campaigns.js');
  const { checkBench } = await import('../../bench-setup/check-bench.js');
  const campaign = flags.campaign === undefined ? undefined : loadCampaign(findCampaign(flags.campaign));
  const progress = flags.json ? session.stderr : session.stdout;
  const onCheck = (made: BenchCheck): void => void progress.write(formatCheck(made));
  const report = await checkBench(path, { bitrate, campaign, signal: session.catchInterrupt(), onCheck });
  const failed = report.checks.filter(({ outcome }) => outcome === 'failed').length;
  if (flags.json) printJson(session, report);
  else if (report.passed) session.stdout.write(`\nThe bench is ready (${report.bench.kind} boards).\n`);
  else session.stdout.write(`\nThe bench is not ready: ${failed} of ${report.checks.length} checks failed.\n`);
  session.exitCode = report.passed ? EXIT.pass : EXIT.noConclusion;
}

function formatCheck({ name, outcome, text }: BenchCheck): string {
  const told = text.startsWith(name) ? text : `${name}: ${text}`;
  return `${(outcome === 'failed' ? 'FAILED' : outcome).padEnd(8)}${printable(told)}\n`;
}
