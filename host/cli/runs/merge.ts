import type { Command } from 'commander';
import { printRun } from './run.js';
import type { Session } from '../session.js';

export function addMerge(program: Command, session: Session): void {
  program
    .command('merge')
    .description('put the shards of a campaign together into one run')
    .argument('<run...>', 'the folder of each shard')
    .requiredOption('--out <dir>', 'the folder of the whole run')
    .option('--json', 'print what results.json holds')
    .action(async (paths: string[], { out, json }: { out: string; json?: boolean }) => {
      const { mergeRuns } = await import('../../run/merge.js');
      printRun(mergeRuns(paths, out), json, session);
    });
}
