// The paper's simulated figures, from campaigns on the simulated bench.
import { loadCampaign, simulateCampaign } from '../../extensions/campaigns.js';
import { errorFreeWindowBits } from '../../model/ftt/window.js';
import type { ReproducedRow } from '../../record/reproduction.js';
import type { CaseResult } from '../../record/results.js';
import type { Campaign } from '../../campaign/campaign.js';
import { leastSpacingCycles, scenariosFor } from '../../extensions/ftt/patterns.js';
import type { FttSettings } from '../../extensions/ftt/settings.js';
import { designSystem } from '../../extensions/ftt/system.js';
import { testbedPath } from '../../campaign/testbeds.js';
import { byMessage } from './model-rows.js';
import { BY_SET, compare, PAPER, TABLE_4 } from './published.js';
import type { PaperSet } from './sets.js';

export interface Effort {
  /** At the designed window, and at each that is tried below it. */
  designRuns: number;
  searchRuns: number;
  poissonUs: number;
}

/** Each run injects every scenario so many times. */
const ROUNDS = 3;
/** The paper's precision, as a share of the cycle. */
const WINDOW_STEP = 0.001;

/** The testbed's campaign with patterns as close as they can be, for which the server is refilled in every cycle. */
function patternCampaign({ testbed }: PaperSet, windowUs: number, seed: number): Campaign {
  const campaign = loadCampaign(testbedPath(testbed));
  const given = campaign.protocol as FttSettings;
  const protocol = { ...given, window: windowUs, patterns: ROUNDS, server: { period: given.cycle } };
  const system = designSystem(campaign, protocol);
  const durationUs = scenariosFor(system, ROUNDS).length * leastSpacingCycles(system) * protocol.cycle;
  return { ...campaign, protocol, seed, durationUs };
}

function missesDeadline({ messages }: CaseResult): boolean {
  return messages.some(({ missed }) => missed > 0);
}

async function survives(set: PaperSet, windowUs: number, runs: number): Promise<boolean> {
  // In growing batches, since most windows that fail do so at once.
  for (let done = 0; done < runs;) {
    const repeats = Math.min(Math.max(1, 2 * done), runs - done);
    if ((await simulateCampaign({ ...patternCampaign(set, windowUs, done), repeats })).some(missesDeadline))
      return false;
    done += repeats;
  }
  return true;
}

/** The window is shortened until deadlines are missed, as in section 6.1. */
async function shortestSurvivingUs(set: PaperSet, runs: number): Promise<number> {
  let [low, high] = [errorFreeWindowBits(set.workload, set.search)!, set.design.windowBits];
  while (high - low > WINDOW_STEP * set.goal.cycleUs) {
    const middle = Math.floor((low + high) / 2);
    if (await survives(set, middle, runs)) high = middle;
    else low = middle;
  }
  return high;
}

async function bandwidthRow({ name, testbed }: PaperSet, durationUs: number): Promise<ReproducedRow> {
  const [result] = await simulateCampaign({ ...loadCampaign(testbedPath(testbed, 'poisson.yaml')), durationUs });
  const { serverBandwidth, omissions } = result!.metrics as Record<'serverBandwidth' | 'omissions', number>;
  const row = compare(`Section 6.2, ${name}: bandwidth used, simulated`, BY_SET[name].used, 100 * serverBandwidth, '%');
  if (omissions === 0) return row;
  const margin = Number(((1.96 * row.computed) / Math.sqrt(omissions)).toPrecision(2));
  return { ...row, margin, verdict: Math.abs(row.computed - row.published) <= margin ? 'reproduces' : 'differs' };
}

function longestCycles(cases: CaseResult[], cycleUs: number): number[] {
  return cases[0]!.messages.map((_, rank) =>
    Math.max(...cases.map(({ messages }) => Math.ceil(messages[rank]!.measuredUs! / cycleUs))),
  );
}

export async function simulatedFigures(
  set: PaperSet,
  effort: Effort,
): Promise<{ rows: ReproducedRow[]; note: string }> {
  const { name, design, goal } = set;
  const cases = await simulateCampaign({ ...patternCampaign(set, design.windowBits, 1), repeats: effort.designRuns });
  const shortestUs = await shortestSurvivingUs(set, effort.searchRuns);
  const patterns = cases.reduce((count, { metrics }) => count + metrics.patterns!, 0);
  const passed = cases.filter(({ verdict }) => verdict === 'pass');
  return {
    rows: [
      ...(name === 'Updated_SAE'
        ? byMessage('Table 4, simulated', TABLE_4.simulation, longestCycles(cases, goal.cycleUs))
        : []),
      compare(`Section 6.1, ${name}: runs that miss a deadline, simulated`, '0', cases.filter(missesDeadline).length),
      compare(`Table 5, ${name}: window, simulated`, BY_SET[name].simulated, (100 * shortestUs) / goal.cycleUs, '%'),
      compare(
        `Table 5, ${name}: pessimism, simulated`,
        BY_SET[name].pessimism,
        100 * (design.windowBits / shortestUs - 1),
        '%',
      ),
      await bandwidthRow(set, effort.poissonUs),
    ],
    note: `${PAPER}: ${name} at its designed window passed ${passed.length} of ${cases.length} simulated runs, with ${patterns} error patterns.`,
  };
}
