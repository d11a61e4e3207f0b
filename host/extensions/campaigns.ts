// Loading and running a campaign, with the registered protocols plugged in.
import type { Campaign, Traffic } from '../campaign/campaign.js';
import { readCampaign, readCampaignTraffic } from '../campaign/load.js';
import type { CampaignSpec } from '../campaign/schema.js';
import type { Place } from '../input/input-error.js';
import { ObjectSource } from '../input/key-source.js';
import { YamlFile } from '../input/yaml-file.js';
import { packagePath } from '../record/package-path.js';
import type { CaseResult } from '../record/results.js';
import type { Run, RunOptions } from '../run/run-options.js';
import { runWith, type Plugins } from '../run/run.js';
import { simulateWith, type SimulateOptions } from '../run/simulate.js';
import { PROTOCOLS } from './registry.js';

/**
 * Reads a campaign file and every file that it names. Bad input throws an `InputError` here, before any board is used.
 * @param path The YAML file.
 * @param namedAt Where the user named the file. A file that cannot be opened is reported there.
 */
export function loadCampaign(path: string, namedAt?: Place): Campaign {
  return readCampaign(new YamlFile(path, namedAt), PROTOCOLS);
}

/**
 * Makes a campaign from an object with the keys of a campaign file, and checks it as `loadCampaign` does. An
 * `InputError` names the key, as in `campaign.faults[0].node`.
 * @param spec The keys and values, as the YAML file would have them.
 * @param folder Where its relative paths start from. The default is the working directory.
 */
export function buildCampaign(spec: CampaignSpec, folder = '.'): Campaign {
  return readCampaign(new ObjectSource('campaign', spec, folder), PROTOCOLS);
}

/** The messages and bit rates of a campaign file or object, for analysis. */
export function loadCampaignTraffic(campaign: string | CampaignSpec, folder = '.'): Traffic {
  const source = typeof campaign === 'string' ? new YamlFile(campaign) : new ObjectSource('campaign', campaign, folder);
  return readCampaignTraffic(source, PROTOCOLS);
}

/**
 * Runs every case of a campaign, and writes the run folder as it goes. Bad input throws an `InputError`.
 * @param campaign From `loadCampaign` or `buildCampaign`.
 * @param options The bench, the run folder and the progress callback.
 */
export function runCampaign(campaign: Campaign, options: RunOptions = {}): Promise<Run> {
  return runWith(plugins(), campaign, options);
}

export function plugins(): Plugins {
  return { protocols: PROTOCOLS, workerPath: packagePath('dist/host/extensions/case-worker.js') };
}

/** Runs a campaign on the simulated bench by the usual path, and keeps nothing but the results. */
export function simulateCampaign(campaign: Campaign, options: SimulateOptions = {}): Promise<CaseResult[]> {
  return simulateWith(PROTOCOLS, campaign, options);
}
