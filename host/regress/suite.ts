import { join, parse } from 'node:path';
import { z } from 'zod';
import { parseFraction } from '../can/units.js';
import { loadCampaign } from '../extensions/campaigns.js';
import { PROTOCOLS } from '../extensions/registry.js';
import { keys, scalar, text, wholeNumber, within } from '../input/schema.js';
import { YamlFile } from '../input/yaml-file.js';
import { benchFileFor } from '../run/bench-session.js';
import { MAX_CASES } from '../campaign/schema.js';
import type { Campaign } from '../campaign/campaign.js';
import { countCases } from '../campaign/plan.js';

/** With fewer, the rank test cannot be sure enough of a set with many messages. */
const DEFAULT_REPEATS = 12;
const MAX_REPEATS = 100;
const MAX_CAMPAIGNS = 1000;

const campaignPath = text('give the path of a campaign file');
const entry = keys({
  file: campaignPath,
  quarantine: z.string({ error: 'give the reason, as text' }).trim().min(1, { error: 'give the reason' }).optional(),
});

const suiteSchema = keys({
  name: text('give a name').optional(),
  campaigns: z
    .array(
      z.union([entry, campaignPath.transform((file): z.output<typeof entry> => ({ file }))], {
        error: 'give a path, or { file, quarantine }',
      }),
      {
        error: 'give a list of campaign files',
      },
    )
    .min(1, { error: 'name a campaign' })
    .max(MAX_CAMPAIGNS, { error: `name at most ${MAX_CAMPAIGNS}` }),
  bench: text('give the path of a bench file').optional(),
  baseline: text('give the path of the baseline').optional(),
  repeats: wholeNumber(1, MAX_REPEATS).optional(),
  tolerance: scalar('give a share such as 3%, below 100%', (value) => within(parseFraction(value), 0, 0.999)).default(
    0.03,
  ),
  retries: wholeNumber(0, 10).default(1),
});

/** One campaign of a suite. */
export interface SuiteEntry {
  /** With the suite's repeats and bench. */
  campaign: Campaign;
  /** If present, the reason why a regression in this campaign does not fail the suite. */
  quarantine?: string;
}

/** Campaigns that run together and are compared with one baseline. */
export interface Suite {
  /** The default is the name of the suite's file. */
  name: string;
  /** Where the baseline is read and written. */
  baselinePath: string;
  /** By this share a response may grow without being a regression. */
  tolerance: number;
  /** How often cases are run again after an error of the bench. */
  retries: number;
  /** The campaigns, in the order in which they run. */
  entries: SuiteEntry[];
  /** About how the suite file was read. */
  warnings: string[];
}

/**
 * Reads a suite with all its campaigns and bench files, so that a mistake in any of them is found before the first runs.
 * @param path The suite file (YAML).
 * @param bench The path of a bench file that replaces the bench of every campaign.
 */
export function loadSuite(path: string, bench?: string): Suite {
  const source = new YamlFile(path);
  const suite = source.read(suiteSchema);
  const entries: SuiteEntry[] = [];
  for (const [index, { file, quarantine }] of suite.campaigns.entries()) {
    const loaded = loadCampaign(source.beside(file), source.placeOf(['campaigns', index]));
    const repeats = suite.repeats ?? Math.min(Math.max(loaded.repeats, DEFAULT_REPEATS), MAX_REPEATS);
    const benchPath = bench ?? (suite.bench === undefined ? loaded.benchPath : source.beside(suite.bench));
    const campaign = { ...loaded, repeats, benchPath };
    benchFileFor(PROTOCOLS, campaign, benchPath);
    if (entries.some((other) => other.campaign.name === campaign.name)) {
      throw source.error(
        ['campaigns', index],
        `two campaigns are named ${campaign.name}`,
        'give each a name of its own',
      );
    }
    if (countCases(campaign) > MAX_CASES) {
      throw source.error(['campaigns', index], `${repeats} repeats make more than ${MAX_CASES} cases`, 'lower repeats');
    }
    entries.push({ campaign, quarantine });
  }
  const { dir, name } = parse(path);
  const baselinePath =
    suite.baseline === undefined ? join(dir, `${name}.baseline.json`) : source.beside(suite.baseline);
  return {
    name: suite.name ?? name,
    baselinePath,
    tolerance: suite.tolerance,
    retries: suite.retries,
    entries,
    warnings: source.warnings,
  };
}
