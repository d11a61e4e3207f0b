// What the four searches share on the command line.
import type { Command } from 'commander';
import type { Campaign } from '../../campaign/campaign.js';
import type { SearchOptions } from '../../search/trials.js';
import { formatIdentifier, type Identifier } from '../../can/identifier.js';
import { InputError } from '../../input/input-error.js';
import { findPeriodicMessage, parseMessageKey } from '../../messages/find-message.js';
import { listNames, quote } from '../../messages/wording.js';
import type { SearchResult } from '../../record/search.js';
import { printable } from '../../report/table.js';
import { readBitrateFlag, readWholeNumberFlag } from '../flags/flags.js';
import { ProgressBar } from '../progress-bar.js';
import { EXIT_BY_VERDICT } from '../runs/run.js';
import { printJson, type Session } from '../session.js';

export interface SearchFlags {
  bitrate?: string;
  bench?: string;
  out?: string;
  seed?: string;
  json?: boolean;
}

export const SUBJECT_HELP = 'a campaign (YAML), a bundled testbed such as mrmc-plus, or a message set (CSV or DBC)';
export const MAX_LENGTH_BITS = 1000;

export function withSearchFlags(command: Command): Command {
  return command
    .option('--bitrate <rate>', "the bit rate, such as 500k (default: the file's)")
    .option('--bench <file>', "a bench file (default: the campaign's, or a simulated bench)")
    .option('--out <dir>', 'the folder for what is found (default: a new one under runs/)')
    .option('--seed <n>', "replaces the campaign's seed")
    .option('--json', 'print JSON');
}

/** Loads the file, runs a search with a progress bar and Ctrl-C, and prints its result. */
export async function runSearch<Result extends SearchResult>(
  { file, flags, session }: { file: string; flags: SearchFlags; session: Session },
  search: (campaign: Campaign, options: SearchOptions) => Promise<Result>,
  format: (result: Result) => string,
): Promise<void> {
  const bitrate = flags.bitrate === undefined ? undefined : Math.round(readBitrateFlag('--bitrate', flags.bitrate));
  const seed = optionalNumber('--seed', flags.seed, 0, 0xffffffff);
  // Loaded on use, so that the other commands start quickly.
  const { loadSubject } = await import('../../search/subject.js');
  const campaign = loadSubject(file, bitrate);
  const { warnings, leftOut } = campaign.set;
  const absent = leftOut.length > 0 ? [`${leftOut.length} messages cannot be timed and are left out`] : [];
  for (const warning of [...warnings, ...absent]) session.stderr.write(`warning: ${printable(warning)}\n`);
  const bar = new ProgressBar(session.stderr);
  const result = await search(
    { ...campaign, seed: seed ?? campaign.seed },
    {
      bench: flags.bench,
      out: flags.out,
      signal: session.catchInterrupt(),
      onProgress: (fraction) => bar.show(fraction, 'searching'),
    },
  ).finally(() => bar.clear());
  if (flags.json) printJson(session, result);
  else session.stdout.write(format(result));
  session.exitCode = EXIT_BY_VERDICT[result.verdict];
}

export function optionalNumber(
  flag: string,
  text: string | undefined,
  least: number,
  most: number,
): number | undefined {
  return text === undefined ? undefined : readWholeNumberFlag(flag, text, least, most);
}

export function readChoice<Name extends string>(flag: string, text: string, names: readonly Name[]): Name {
  const name =
    names.find((known) => known === text) ?? names.find((known) => known.toLowerCase() === text.toLowerCase());
  if (name === undefined)
    throw new InputError({ file: flag }, `${quote(text)} is unknown`, `use one of ${listNames(names)}`);
  return name;
}

/** Reads a name, `251` or `0xFB`. Where both formats have that id, eight hex digits name the extended one. */
export function readMessageFlag(text: string | undefined, { set }: Campaign): Identifier | undefined {
  if (text === undefined) return undefined;
  const key = parseMessageKey(text);
  const isNamed = typeof key === 'string' && set.messages.some(({ name }) => name);
  if (isNamed) return findPeriodicMessage(set, key, { file: '--id' });
  const matches = set.messages.filter(({ id }) => id === key);
  const message = matches.find(({ extended }) => matches.length === 1 || extended === /^0x.{8}$/i.test(text));
  if (message) return message;
  const names = set.messages.map((known) => (known.extended ? `0x${formatIdentifier(known)}` : String(known.id)));
  throw new InputError(
    { file: '--id' },
    `no periodic message has id ${quote(text)}`,
    `use one of ${listNames(names)} (write hex as 0x1A0)`,
  );
}
