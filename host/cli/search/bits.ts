import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Command } from 'commander';
import { LEVELS } from '../../../firmware-protocol/commands.js';
import { WHOLE_BUS, type Campaign } from '../../campaign/campaign.js';
import { POLICY_NAMES } from '../../campaign/policies.js';
import type { SearchOptions } from '../../search/trials.js';
import { FIELDS } from '../../can/fields.js';
import type { BitsResult } from '../../record/search.js';
import { formatBits } from '../../report/search-bits-text.js';
import { collect } from '../flags/collect.js';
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

interface BitsFlags extends SearchFlags {
  id?: string;
  node?: string[];
  policy?: string[];
  field?: string[];
  level?: string;
  length?: string;
}

const MAP_FILE = 'bits.html';

export function addSearchBits(search: Command, session: Session): void {
  const command = search
    .command('bits')
    .description('inject one fault at every bit of a frame, and map the outcomes')
    .argument('<file>', SUBJECT_HELP)
    .option('--id <id>', 'the message, by name or id (default: the one of the highest priority)')
    .option('--node <names>', 'whose receive paths to disturb, or bus (default: each)', collect)
    .option('--policy <names>', 'the policies (default: all four)', collect)
    .option('--field <names>', 'the fields to disturb (default: all)', collect)
    .option('--level <level>', 'invert, dominant or recessive (default: invert)')
    .option('--length <bits>', 'how long each fault lasts (default: 1)');
  withSearchFlags(command).action((file: string, flags: BitsFlags) =>
    runSearch(
      { file, flags, session },
      (campaign, options) => mapBits(campaign, options, flags),
      (result) => formatBits(result, session.stdout.columns),
    ),
  );
}

async function mapBits(
  campaign: Campaign,
  options: SearchOptions,
  flags: BitsFlags,
): Promise<BitsResult & { mapFile: string | null }> {
  const [{ searchBits }, { claimFolder }, { formatBitsHtml }] = await Promise.all([
    import('../../search/bits.js'),
    import('../../search/campaign-file.js'),
    import('../../report/search-bits-html.js'),
  ]);
  const settings = {
    message: readMessageFlag(flags.id, campaign),
    nodes: readList('--node', flags.node, [...campaign.set.nodes, WHOLE_BUS]),
    policies: readList('--policy', flags.policy, POLICY_NAMES),
    fields: readList('--field', flags.field, FIELDS),
    level: flags.level === undefined ? undefined : readChoice('--level', flags.level, LEVELS),
    lengthBits: optionalNumber('--length', flags.length, 1, MAX_LENGTH_BITS),
  };
  if (options.out !== undefined) claimFolder(options.out, [MAP_FILE]);
  const result = await searchBits(campaign, { ...options, ...settings });
  const mapFile = result.campaignFile && join(dirname(result.campaignFile), MAP_FILE);
  if (mapFile) writeFileSync(mapFile, formatBitsHtml(result));
  return { ...result, mapFile };
}

/** A flag that may be repeated, or hold several names with commas between them. */
function readList<Name extends string>(
  flag: string,
  texts: string[] | undefined,
  names: readonly Name[],
): Name[] | undefined {
  const parts = texts?.flatMap((text) => (names.includes(text as Name) ? [text] : text.split(',')));
  return parts && [...new Set(parts.map((part) => readChoice(flag, part.trim(), names)))];
}
