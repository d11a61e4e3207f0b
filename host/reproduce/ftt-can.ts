// The tables and figures of Marques et al. (2018). docs/ftt-can.md explains those that differ.
import { modelRows } from './ftt-can/model-rows.js';
import { PAPER } from './ftt-can/published.js';
import { randomSets } from './ftt-can/random-sets.js';
import { paperSets } from './ftt-can/sets.js';
import { simulatedFigures } from './ftt-can/simulated.js';
import type { PaperOptions, PaperResults } from './paper.js';

/** The counts of sets and runs are those of one repeat. */
const FULL = { repeats: 4, randomSets: 250, designRuns: 100, searchRuns: 27, poissonUs: 1200e6 };
const QUICK = { repeats: 2, randomSets: 10, designRuns: 2, searchRuns: 1, poissonUs: 30e6 };

export async function reproduceFttCan({ quick, onProgress }: PaperOptions): Promise<PaperResults> {
  const effort = quick ? QUICK : FULL;
  const sets = paperSets();
  const steps = 1 + sets.length;
  const random = await randomSets(effort, (share) => onProgress?.(share / steps));
  const simulated = [];
  for (const set of sets) {
    simulated.push(await simulatedFigures(set, effort));
    onProgress?.((1 + simulated.length) / steps);
  }
  return {
    rows: [...modelRows(sets), ...simulated.flatMap(({ rows }) => rows), ...random.rows],
    tables: [random.table],
    notes: [
      `${PAPER}: simulated maxima, windows and the figures of random sets are means of ${effort.repeats} repeats.`,
      ...simulated.map(({ note }) => note),
      ...(quick
        ? [
            `${PAPER}: shortened to ${effort.repeats * effort.randomSets} random sets for each load, one run for each window tried, and ${effort.poissonUs / 1e6} s of random faults.`,
          ]
        : []),
    ],
  };
}
