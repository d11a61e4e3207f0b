import type { Command } from 'commander';
import { InputError } from '../../input/input-error.js';
import type { Shard } from '../../record/inputs.js';
import type { Verdict } from '../../record/results.js';
import { formatFinding, formatRun } from '../../report/run-text.js';
import { printable } from '../../report/table.js';
import type { Run } from '../../run/run-options.js';
import { readWholeNumberFlag } from '../flags/flags.js';
import { ProgressBar } from '../progress-bar.js';
import { EXIT, printJson, type Session } from '../session.js';

interface RunFlags {
  bench?: string;
  out?: string;
  seed?: string;
  resume?: boolean;
  shard?: string;
  jobs?: string;
  verbose?: boolean;
  json?: boolean;
}

const MAX_JOBS = 256;

export const EXIT_BY_VERDICT: Record<Verdict, number> = {
  pass: EXIT.pass,
  fail: EXIT.fail,
  inconclusive: EXIT.noConclusion,
  error: EXIT.noConclusion,
};

export function addRun(program: Command, session: Session): void {
  program
    .command('run')
    .description('run a fault-injection campaign and judge it against the model')
    .argument('<campaign>', 'a campaign file (YAML), or a bundled testbed such as mrmc-plus')
    .option('--bench <file>', "a bench file (default: the campaign's, or a simulated bench)")
    .option('--out <dir>', 'the run folder (default: a new one under runs/)')
    .option('--seed <n>', "replaces the campaign's seed")
    .option('--resume', 'keep the finished cases in the --out folder, and run the rest')
    .option('--shard <i/n>', 'run only part i of n, counted from 1; merge joins the parts')
    .option('--jobs <n>', 'run this many simulated cases at once')
    .option('--verbose', 'copy the log to standard error')
    .option('--json', 'print what results.json holds')
    .action((file: string, flags: RunFlags) => run(file, flags, session));
}

async function run(file: string, flags: RunFlags, session: Session): Promise<void> {
  const seed = flags.seed === undefined ? undefined : readSeed(flags.seed);
  // Loaded on use, so that the other commands start quickly.
  const [{ findCampaign }, { loadCampaign, runCampaign }] = await Promise.all([
    import('../../campaign/testbeds.js'),
    import('../../extensions/campaigns.js'),
  ]);
  const campaign = loadCampaign(findCampaign(file));
  const bar = new ProgressBar(session.stderr);
  const finished = await runCampaign(
    { ...campaign, seed: seed ?? campaign.seed },
    {
      bench: flags.bench,
      out: flags.out,
      resume: flags.resume,
      shard: readShard(flags.shard),
      jobs: readJobs(flags.jobs),
      signal: session.catchInterrupt(),
      logTo: flags.verbose ? session.stderr : undefined,
      onFinding: (finding) => session.stderr.write(formatFinding(finding)),
      onProgress: ({ caseIndex, cases, caseName, fraction }) =>
        bar.show((caseIndex + fraction) / cases, `case ${caseName} of ${cases}`),
    },
  ).finally(() => bar.clear());
  printRun(finished, flags.json, session);
}

export function readSeed(text: string): number {
  return readWholeNumberFlag('--seed', text, 0, 0xffffffff);
}

export function readJobs(text = '1'): number {
  return readWholeNumberFlag('--jobs', text, 1, MAX_JOBS);
}

function readShard(text: string | undefined): Shard | undefined {
  if (text === undefined) return undefined;
  const match = /^(\d+)\/(\d+)$/.exec(text);
  if (match) return { index: Number(match[1]), count: Number(match[2]) };
  throw new InputError({ file: '--shard' }, `"${text}" names no shard`, 'write it like 2/4, counting from 1');
}

export function printRun({ folder, results }: Run, json: boolean | undefined, session: Session): void {
  if (json) {
    printJson(session, results);
    session.stderr.write(`Run folder: ${printable(folder)}\n`);
  } else {
    session.stdout.write(formatRun(results, folder));
  }
  session.exitCode = EXIT_BY_VERDICT[results.verdict];
}
