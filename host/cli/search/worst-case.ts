import type { Command } from 'commander';
import { POLICY_NAMES } from '../../campaign/policies.js';
import { formatWorstCase } from '../../report/search-text.js';
import {
  MAX_LENGTH_BITS,
  optionalNumber,
  readChoice,
  readMessageFlag,
  runSearch,
  SUBJECT_HELP,
  withSearchFlags,
  type SearchFlags,
} from './flags.js';
import type { Session } from '../session.js';

interface WorstCaseFlags extends SearchFlags {
  id?: string;
  faults?: string;
  length?: string;
  policy?: string;
  tries?: string;
}

const MAX_FAULTS = 64;
const MAX_TRIES = 1e7;

export function addSearchWorstCase(search: Command, session: Session): void {
  const command = search
    .command('worst-case')
    .description('find the offsets, payloads and faults that give a message its longest response')
    .argument('<file>', SUBJECT_HELP)
    .option('--id <id>', 'the message, by name or id (default: the one nearest to its deadline)')
    .option('--faults <n>', 'how many faults the search may place (default: 0)')
    .option('--length <bits>', 'the most bits that a fault lasts (default: 1)')
    .option('--policy <name>', "the policy (default: the campaign's first)")
    .option('--tries <n>', 'random variations after the guided steps (default: 100)');
  withSearchFlags(command).action(async (file: string, flags: WorstCaseFlags) => {
    const settings = {
      faults: optionalNumber('--faults', flags.faults, 0, MAX_FAULTS),
      lengthBits: optionalNumber('--length', flags.length, 1, MAX_LENGTH_BITS),
      tries: optionalNumber('--tries', flags.tries, 0, MAX_TRIES),
      policy: flags.policy === undefined ? undefined : readChoice('--policy', flags.policy, POLICY_NAMES),
    };
    const { searchWorstCase } = await import('../../search/worst-case.js');
    await runSearch(
      { file, flags, session },
      (campaign, options) =>
        searchWorstCase(campaign, { ...options, ...settings, message: readMessageFlag(flags.id, campaign) }),
      formatWorstCase,
    );
  });
}
