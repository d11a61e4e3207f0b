import type { Command } from 'commander';
import { InputError } from '../../input/input-error.js';
import { quote } from '../../messages/wording.js';
import { formatBudgets } from '../../report/search-text.js';
import { readErrorRateFlag } from '../flags/error-rate.js';
import { optionalNumber, runSearch, SUBJECT_HELP, withSearchFlags, type SearchFlags } from './flags.js';
import type { Session } from '../session.js';

interface BudgetsFlags extends SearchFlags {
  bursts?: string;
  errors?: string;
  ber?: string;
  maxFlags?: string;
}

/** Each misread costs a receiver up to 9 error points, so a burst of 15 would make it error-passive. */
const MAX_FLAGS = 13;
const MIN_BER = 1e-12;
const MAX_BER = 1e-2;

export function addSearchBudgets(search: Command, session: Session): void {
  const command = search
    .command('budgets')
    .description('find the MRMC+ error-flag allowances that lose the fewest receptions while every deadline holds')
    .argument('<file>', SUBJECT_HELP)
    .option('--bursts <count/time>', 'how many instances a low receiver may misread again and again (default: 1/100ms)')
    .option('--errors <count/time>', 'single faults anywhere, on top of those (default: none)')
    .option('--ber <rate>', 'the bit error rate at which losses are weighed (default: 1e-5)')
    .option('--max-flags <n>', 'the largest allowance to give (default: 7)');
  withSearchFlags(command).action(async (file: string, flags: BudgetsFlags) => {
    const settings = {
      bursts: flags.bursts === undefined ? undefined : readErrorRateFlag('--bursts', flags.bursts),
      errors: flags.errors === undefined ? undefined : readErrorRateFlag('--errors', flags.errors),
      ber: flags.ber === undefined ? undefined : readBer(flags.ber),
      maxFlags: optionalNumber('--max-flags', flags.maxFlags, 0, MAX_FLAGS),
    };
    const { searchBudgets } = await import('../../search/budgets.js');
    await runSearch(
      { file, flags, session },
      (campaign, options) => searchBudgets(campaign, { ...options, ...settings }),
      formatBudgets,
    );
  });
}

function readBer(text: string): number {
  if (Number(text) >= MIN_BER && Number(text) <= MAX_BER) return Number(text);
  throw new InputError(
    { file: '--ber' },
    `${quote(text)} is no bit error rate`,
    `give one from ${MIN_BER} to ${MAX_BER}`,
  );
}
