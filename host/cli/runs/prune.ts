import type { Command } from 'commander';
import { printable } from '../../report/table.js';
import { readWholeNumberFlag } from '../flags/flags.js';
import { printJson, type Session } from '../session.js';

interface PruneFlags {
  days: string;
  failedDays: string;
  keep: string;
  dryRun?: boolean;
  json?: boolean;
}

const MOST = 1_000_000;

export function addPrune(program: Command, session: Session): void {
  program
    .command('prune')
    .description('delete old runs, and leave any other file in their folders')
    .argument('<dir>', 'the folder that holds the runs')
    .option('--days <n>', 'a run that passed goes after this many days', '30')
    .option('--failed-days <n>', 'any other run goes after this many days', '180')
    .option('--keep <n>', 'the newest runs of each campaign or suite stay, however old', '10')
    .option('--dry-run', 'say what would go')
    .option('--json', 'print JSON')
    .action((parent: string, flags: PruneFlags) => prune(parent, flags, session));
}

async function prune(parent: string, flags: PruneFlags, session: Session): Promise<void> {
  const { planPrune, removeRuns } = await import('../../record/prune.js');
  const planned = planPrune(parent, {
    days: readWholeNumberFlag('--days', flags.days, 0, MOST),
    failedDays: readWholeNumberFlag('--failed-days', flags.failedDays, 0, MOST),
    keep: readWholeNumberFlag('--keep', flags.keep, 0, MOST),
  });
  for (const problem of planned.unreadable) session.stderr.write(`kept: ${printable(problem)}\n`);
  const { removed = planned.remove, skipped = [], leftFolders = [] } = flags.dryRun ? {} : removeRuns(planned.remove);
  const plan = { ...planned, remove: removed, keep: [...planned.keep, ...skipped], leftFolders };
  for (const path of leftFolders)
    session.stderr.write(`note: ${printable(path)} stays, with the files that are not part of its run\n`);
  if (flags.json) return printJson(session, { ...plan, dryRun: flags.dryRun ?? false });
  const done = flags.dryRun ? 'would remove' : 'removed';
  for (const { path } of plan.remove) session.stdout.write(`${done} ${printable(path)}\n`);
  session.stdout.write(`${done} ${plan.remove.length}, kept ${plan.keep.length}\n`);
}
