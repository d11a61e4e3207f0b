// The paper's simulated figures, from campaigns on the simulated bench.
import { deriveSeed } from '../../can/random.js';
import { loadCampaign, simulateCampaign } from '../../extensions/campaigns.js';
import { errorFreeWindowBits } from '../../model/ftt/window.js';
import type { ReproducedRow } from '../../record/reproduction.js';
import type { CaseResult } from '../../record/results.js';
import type { Campaign } from '../../campaign/campaign.js';
import { leastSpacingCycles, scenariosFor } from '../../extensions/ftt/patterns.js';
import type { FttSettings } from '../../extensions/ftt/settings.js';
import { designSystem } from '../../extensions/ftt/system.js';
import { testbedPath } from '../../campaign/testbeds.js';
import { atMost } from '../rule.js';
import { estimate, estimateFromCount } from '../statistics.js';
import { byMessage } from './model-rows.js';
import { BY_SET, compare, PAPER, TABLE_4 } from './published.js';
import type { PaperSet } from './sets.js';

export interface Effort {
  repeats: number;
  /** Runs in one repeat: at the designed window, and at each that is tried below it. */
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

async function survives(set: PaperSet, windowUs: number, runs: number, seed: number): Promise<boolean> {
  // In growing batches, since most windows that fail do so at once.
  for (let done = 0; done < runs;) {
    const repeats = Math.min(Math.max(1, 2 * done), runs - done);
    const campaign = patternCampaign(set, windowUs, deriveSeed(seed, done));
    if ((await simulateCampaign({ ...campaign, repeats })).some(missesDeadline)) return false;
    done += repeats;
  }
  return true;
}

/** The window is shortened until deadlines are missed, as in section 6.1. */
async function shortestSurvivingUs(set: PaperSet, runs: number, seed: number): Promise<number> {
  let [low, high] = [errorFreeWindowBits(set.workload, set.search)!, set.design.windowBits];
  while (high - low > WINDOW_STEP * set.goal.cycleUs) {
    const middle = Math.floor((low + high) / 2);
    if (await survives(set, middle, runs, seed)) high = middle;
    else low = middle;
  }
  return high;
}

async function bandwidthRow({ name, testbed }: PaperSet, durationUs: number): Promise<ReproducedRow> {
  const [result] = await simulateCampaign({ ...loadCampaign(testbedPath(testbed, 'poisson.yaml')), durationUs });
  const { serverBandwidth, omissions } = result!.metrics as Record<'serverBandwidth' | 'omissions', number>;
  const percent = estimateFromCount(100 * serverBandwidth, omissions);
  return compare(`Section 6.2, ${name}: bandwidth used, simulated`, BY_SET[name].used, percent, '%');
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
  const repeats: { cases: CaseResult[]; longest: number[]; shortestUs: number }[] = [];
  for (let seed = 1; seed <= effort.repeats; seed++) {
    const campaign = patternCampaign(set, design.windowBits, seed);
    const cases = await simulateCampaign({ ...campaign, repeats: effort.designRuns });
    const shortestUs = await shortestSurvivingUs(set, effort.searchRuns, seed);
    repeats.push({ cases, longest: longestCycles(cases, goal.cycleUs), shortestUs });
  }
  const cases = repeats.flatMap((repeat) => repeat.cases);
  const patterns = cases.reduce((count, { metrics }) => count + metrics.patterns!, 0);
  const passed = cases.filter(({ verdict }) => verdict === 'pass');
  const missed = cases.filter(missesDeadline);
  const responses = design.responses.map((_, rank) => estimate(repeats.map(({ longest }) => longest[rank]!)));
  const window = estimate(repeats.map(({ shortestUs }) => (100 * shortestUs) / goal.cycleUs));
  const pessimism = estimate(repeats.map(({ shortestUs }) => 100 * (design.windowBits / shortestUs - 1)));
  const rows = [
    ...(name === 'Updated_SAE' ? byMessage('Table 4, simulated', TABLE_4.simulation, responses) : []),
    compare(`Section 6.1, ${name}: runs that miss a deadline, simulated`, atMost('0'), missed.length),
    compare(`Table 5, ${name}: window, simulated`, BY_SET[name].simulated, window, '%'),
    compare(`Table 5, ${name}: pessimism, simulated`, BY_SET[name].pessimism, pessimism, '%'),
    await bandwidthRow(set, effort.poissonUs),
  ];
  return {
    // Summarised apart, or the many exact figures of the analysis would hide them in the median.
    rows: rows.map((row) => ({ ...row, table: `${row.table}, simulated` })),
    note: `${PAPER}: ${name} at its designed window passed ${passed.length} of ${cases.length} simulated runs, with ${patterns} error patterns.`,
  };
}
