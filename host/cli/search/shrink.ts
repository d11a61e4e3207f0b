import type { Command } from 'commander';
import { formatShrink } from '../../report/search-text.js';
import { runSearch, withSearchFlags, type SearchFlags } from './flags.js';
import type { Session } from '../session.js';

export function addSearchShrink(search: Command, session: Session): void {
  const command = search
    .command('shrink')
    .description('reduce a failed case to the fewest faults and the shortest run that still fail')
    .argument('<campaign>', 'a campaign file (YAML), or a bundled testbed such as mrmc-plus')
    .option('--case <name>', 'the name or number of the case (default: the first that fails)');
  withSearchFlags(command).action(async (file: string, flags: SearchFlags & { case?: string }) => {
    const { shrinkCampaign } = await import('../../search/shrink.js');
    await runSearch(
      { file, flags, session },
      (campaign, options) => shrinkCampaign(campaign, { ...options, case: flags.case }),
      formatShrink,
    );
  });
}
