import type { Command } from 'commander';
import { join } from 'node:path';
import { printable } from '../../report/table.js';
import { ProgressBar } from '../progress-bar.js';
import { EXIT_BY_VERDICT, readJobs, readSeed } from './run.js';
import { printJson, type Session } from '../session.js';

interface RegressFlags {
  baseline?: string;
  accept?: boolean;
  bench?: string;
  out?: string;
  seed?: string;
  jobs?: string;
  json?: boolean;
}

export function addRegress(program: Command, session: Session): void {
  program
    .command('regress')
    .description('run a suite of campaigns and compare them with an accepted baseline')
    .argument('<suite>', 'a suite file (YAML)')
    .option('--baseline <file>', 'the baseline (default: SUITE.baseline.json beside the suite)')
    .option('--accept', 'write the baseline from this run')
    .option('--bench <file>', 'the bench file of every campaign')
    .option('--out <dir>', 'the folder for the runs and reports (default: a new one under runs/)')
    .option('--seed <n>', "replaces every campaign's seed")
    .option('--jobs <n>', 'run this many simulated cases at once')
    .option('--json', 'print what regress.json holds')
    .action((file: string, flags: RegressFlags) => regress(file, flags, session));
}

async function regress(file: string, flags: RegressFlags, session: Session): Promise<void> {
  const [{ loadSuite }, { runSuite }, { formatRegression, writeRegressionReports }, { writeReports }] =
    await Promise.all([
      import('../../regress/suite.js'),
      import('../../regress/regress.js'),
      import('../../report/regression.js'),
      import('../../report/write-reports.js'),
    ]);
  const suite = loadSuite(file, flags.bench);
  for (const warning of suite.warnings) session.stderr.write(`warning: ${printable(warning)}\n`);
  const bar = new ProgressBar(session.stderr);
  const { folder, regression } = await runSuite(suite, {
    baseline: flags.baseline,
    accept: flags.accept,
    out: flags.out,
    seed: flags.seed === undefined ? undefined : readSeed(flags.seed),
    jobs: readJobs(flags.jobs),
    signal: session.catchInterrupt(),
    onProgress: (index, { caseIndex, cases, fraction }) =>
      bar.show(
        (index + (caseIndex + fraction) / cases) / suite.entries.length,
        printable(suite.entries[index]!.campaign.name),
      ),
  }).finally(() => bar.clear());

  writeRegressionReports(regression, folder);
  for (const { run } of regression.campaigns) writeReports(join(folder, run));
  if (flags.json) printJson(session, regression);
  else session.stdout.write(formatRegression(regression));
  const baseline = regression.accepted
    ? `written to ${flags.baseline ?? suite.baselinePath}`
    : 'not written, as the run is not clean';
  const trailer = `${flags.accept ? `Baseline: ${printable(baseline)}\n` : ''}Folder: ${printable(folder)}\n`;
  (flags.json ? session.stderr : session.stdout).write(trailer);
  session.exitCode = EXIT_BY_VERDICT[regression.verdict];
}
