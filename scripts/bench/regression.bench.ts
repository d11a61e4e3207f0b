// How often the regression rules raise a false alarm, and how often they catch a slowdown. Every night has a fresh seed.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Campaign } from '../../host/campaign/campaign.js';
import type { CampaignSummary } from '../../host/record/baseline.js';
import { built, generatedSet, scratchFolder, type Figure } from './measure.js';

const { loadCampaign, testbedPath } = await built<typeof import('../../host/index.js')>('index.js');
const { simulateCampaign } =
  await built<typeof import('../../host/extensions/campaigns.js')>('extensions/campaigns.js');
const { summarise } = await built<typeof import('../../host/regress/summary.js')>('regress/summary.js');
const { compare, FALSE_ALARM_CHANCE } =
  await built<typeof import('../../host/regress/compare.js')>('regress/compare.js');

const NIGHTS = 40;
const SLOW_NIGHTS = 10;
const DEFAULTS = { repeats: 12, tolerance: 0.03 };

async function nights(campaign: Campaign, firstSeed: number, count: number): Promise<CampaignSummary[]> {
  const summaries: CampaignSummary[] = [];
  for (let seed = firstSeed; seed < firstSeed + count; seed++) {
    const night = { ...campaign, seed, repeats: DEFAULTS.repeats };
    summaries.push(summarise(night, await simulateCampaign(night), 'simulated', []));
  }
  return summaries;
}

/** Each night is compared with every other as its baseline. */
async function figuresFor(name: string, campaign: Campaign): Promise<Figure[]> {
  const rules = { tolerance: DEFAULTS.tolerance, falseAlarmChance: FALSE_ALARM_CHANCE, allow: campaign.allow };
  const baselines = await nights(campaign, 1, NIGHTS);
  const slow = await nights({ ...campaign, bitrate: Math.round(campaign.bitrate / 1.1) }, 1000, SLOW_NIGHTS);
  const alarms = (tonights: CampaignSummary[]): { percent: number; pairs: number } => {
    const raised = tonights.flatMap((now) =>
      baselines
        .filter((before) => before !== now)
        .map((before) => compare(now, before, rules).some(({ verdict }) => verdict === 'fail')),
    );
    return { percent: (100 * raised.filter(Boolean).length) / raised.length, pairs: raised.length };
  };
  const [unchanged, slowed] = [alarms(baselines), alarms(slow)];
  return [
    {
      what: `${name}: false alarms in ${unchanged.pairs} pairs of nights`,
      value: unchanged.percent,
      unit: '%',
      atMost: 1,
    },
    {
      what: `${name}: a 10 % slower bus caught in ${slowed.pairs} pairs`,
      value: slowed.percent,
      unit: '%',
    },
  ];
}

function generated(load: string): Campaign {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'messages.csv'), generatedSet(4, load, '250k'));
  const keys = 'bitrate: 250k\nduration: 2s\nallow: [deadline-miss]\nfaults: [{ node: bus, rate: 20/s }]';
  writeFileSync(join(folder, 'campaign.yaml'), `messages: messages.csv\n${keys}\n`);
  return loadCampaign(join(folder, 'campaign.yaml'));
}

export default async function run(): Promise<Figure[]> {
  const testbed = { ...loadCampaign(testbedPath('mrmc-plus')), durationUs: 2e6 };
  return [
    ...(await figuresFor('MRMC+ testbed', testbed)),
    ...(await figuresFor('generated, 40 % load', generated('40%'))),
    ...(await figuresFor('generated, 75 % load', generated('75%'))),
  ];
}
