import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { loadBenchFile } from '../../host/bench/bench-file.js';
import { loadCampaign, simulateCampaign } from '../../host/extensions/campaigns.js';
import { canrig, ROOT, scratch } from './cli.js';

/** Table III of the MRMC+ paper. */
export const TABLE_III = readFileSync(join(ROOT, 'testbeds/mrmc-plus/messages.csv'), 'utf8');

/** Writes `campaign.yaml`, `messages.csv` and, given one, a simulated `bench.yaml`. */
export function campaignFiles({ csv = TABLE_III, bench = undefined, ...keys }: Record<string, unknown>) {
  return scratch({
    'messages.csv': csv as string,
    'campaign.yaml': stringify({
      messages: 'messages.csv',
      bitrate: '250k',
      duration: '1s',
      ...(bench ? { bench: 'bench.yaml' } : {}),
      ...keys,
    }),
    ...(bench ? { 'bench.yaml': stringify({ simulated: true, ...bench }) } : {}),
  });
}

/** Runs a campaign as a user would, and reads what it left. */
export async function runCampaignFile(keys: Record<string, unknown>, ...flags: string[]) {
  const path = campaignFiles(keys);
  const run = await canrig('run', path('campaign.yaml'), '--out', path('run'), '--json', ...flags);
  const results = run.stdout ? run.json() : undefined;
  const lines = (file: string, index = 0) =>
    readFileSync(path(`run/cases/${results.cases[index].name}/${file}`), 'utf8')
      .split('\n')
      .slice(0, -1);
  return {
    ...run,
    path,
    results,
    first: results?.cases[0],
    lines,
    faults: (index = 0) => lines('faults.jsonl', index).map((line) => JSON.parse(line)),
  };
}

/** The cases' results alone, which is quicker. */
export function simulate(keys: Record<string, unknown>, { monitor = false } = {}) {
  const campaign = loadCampaign(campaignFiles(keys)('campaign.yaml'));
  const bench = campaign.benchPath ? loadBenchFile(campaign.benchPath) : undefined;
  return simulateCampaign(campaign, { bench: bench?.kind === 'simulated' ? bench : undefined, monitor });
}

export function message(result, id: number) {
  return result.messages.find((entry) => entry.id === id);
}

export function node(result, name: string) {
  return result.nodes.find((entry) => entry.name === name);
}

export function kinds(result) {
  return result.findings.map(({ kind }) => kind);
}
