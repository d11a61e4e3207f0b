// Figures 11 and 12: the three methods on random sets. The paper prints curves, so the rows are the numbers of its text.
import { longestFrameBits } from '../../can/fields.js';
import { deriveSeed, Random } from '../../can/random.js';
import { automaticRetransmission, staticCopies, staticSchedule, type Baseline } from '../../model/ftt/baselines.js';
import { searchFor } from '../../model/ftt/design.js';
import { MISSION_US, serverCapacityBits, serverErrors } from '../../model/ftt/reliability.js';
import { shortestWindow } from '../../model/ftt/window.js';
import { Workload, type CycleStream } from '../../model/ftt/workload.js';
import type { DetailTable, ReproducedRow } from '../../record/reproduction.js';
import type { Printed } from '../rule.js';
import { estimate, mean } from '../statistics.js';
import { compare, PAPER } from './published.js';
import { SETTINGS } from './sets.js';

const CYCLE_BITS = 2500;
/** The paper gives no length for the trigger message or the guard, so this is one full frame and none. */
const TRIGGER_BITS = 135;
const [LEAST_PERCENT, MOST_PERCENT] = [5, 70];
const METHODS = ['controlled', 'automatic', 'static'] as const;
type Method = (typeof METHODS)[number];

/** Means over the sets that a method can schedule, in percent of the cycle. */
interface Outcome {
  schedulableShare: number;
  window: number;
  bandwidth: number;
}

type Point = Record<Method, Outcome> & { percent: number };

/** Rate-monotonic, with 1 to 8 bytes and periods of 2 to 15 cycles. */
function randomWorkload(random: Random, percent: number): Workload {
  const streams: CycleStream[] = [];
  for (let missingBits = (CYCLE_BITS * percent) / 100; ;) {
    const frameBits = longestFrameBits({ extended: false, size: random.integer(1, 8) });
    const periodCycles = random.integer(2, 15);
    // It ends on whichever side of the target is nearer.
    if (frameBits / periodCycles > 2 * missingBits) break;
    missingBits -= frameBits / periodCycles;
    streams.push({ frameBits, periodCycles, deadlineCycles: periodCycles });
  }
  return new Workload(streams.sort((a, b) => a.periodCycles - b.periodCycles));
}

const SERVER_ERRORS = serverErrors();

function applyMethods(workload: Workload): Record<Method, Baseline | undefined> {
  const { ber, unreliability } = SETTINGS;
  const search = { ...searchFor(workload, { ...SETTINGS, cycleUs: CYCLE_BITS }), mostBits: CYCLE_BITS - TRIGGER_BITS };
  const window = shortestWindow(workload, search);
  const capacityBits = serverCapacityBits(SERVER_ERRORS, window?.recovery.repLevel ?? [], workload.longestFrameBits);
  return {
    controlled: window && { windowBits: window.windowBits, reservedBits: capacityBits * ber * CYCLE_BITS },
    automatic: window && automaticRetransmission(workload, window.recovery.repLevel.length, search),
    static: staticSchedule(workload, staticCopies(workload, ber, unreliability, MISSION_US / CYCLE_BITS), search),
  };
}

type SetResult = ReturnType<typeof applyMethods>;

function pointOf(percent: number, results: SetResult[]): Point {
  const outcome = (method: Method): Outcome => {
    const found = results.flatMap((result) => result[method] ?? []);
    return {
      schedulableShare: found.length / results.length,
      window: (100 * mean(found.map(({ windowBits }) => windowBits))) / CYCLE_BITS,
      bandwidth: (100 * mean(found.map(({ reservedBits }) => reservedBits))) / CYCLE_BITS,
    };
  };
  return { percent, controlled: outcome('controlled'), automatic: outcome('automatic'), static: outcome('static') };
}

/** The points at which the methods schedule at least half of the sets. */
function reachedBy(points: Point[], ...methods: Method[]): Point[] {
  return points.filter((point) => methods.every((method) => point[method].schedulableShare >= 0.5));
}

type Figure = [name: string, published: Printed, computedPercent: number];

function figuresOf(points: Point[]): Figure[] {
  const highest = (method: Method): number => reachedBy(points, method).at(-1)!.percent;
  const bandwidths = (method: Method): number[] => reachedBy(points, method).map((point) => point[method].bandwidth);
  const savings = reachedBy(points, 'controlled', 'automatic').map((p) => p.automatic.window - p.controlled.window);
  const crossing = points.find((point) => !(point.static.window < point.automatic.window))!;
  const [leastSlack, mostSlack] = [Math.min(...bandwidths('automatic')), Math.max(...bandwidths('automatic'))];
  const step = points.find(({ automatic }) => automatic.bandwidth > (leastSlack + mostSlack) / 2)!;
  return [
    ['Figure 11: highest utilisation, controlled', '70', highest('controlled')],
    ['Figure 11: highest utilisation, automatic', '55', highest('automatic')],
    ['Figure 11: highest utilisation, static', '20', highest('static')],
    ['Figure 11: static beats automatic below', '8', crossing.percent],
    ['Figure 11: most window saved over automatic', '16', Math.max(...savings)],
    ['Figure 12: least bandwidth, automatic', '19.0', leastSlack],
    ['Figure 12: most bandwidth, automatic', '25.2', mostSlack],
    ['Figure 12: utilisation at the step of automatic', '20', step.percent],
    ['Figure 12: least bandwidth, controlled', '0.084', Math.min(...bandwidths('controlled'))],
    ['Figure 12: most bandwidth, controlled', '0.147', Math.max(...bandwidths('controlled'))],
  ];
}

function rowsOf(repeats: Point[][]): ReproducedRow[] {
  const figures = repeats.map(figuresOf);
  return figures[0]!.map(([name, published], index) =>
    compare(name, published, estimate(figures.map((ofRepeat) => ofRepeat[index]![2])), '%'),
  );
}

function tableOf(points: Point[], setCount: number): DetailTable {
  const cells = (point: Point, key: 'window' | 'bandwidth'): (string | number)[] =>
    METHODS.map((method) => (point[method].schedulableShare >= 0.5 ? Number(point[method][key].toPrecision(3)) : '-'));
  return {
    paper: PAPER,
    title: `Figures 11 and 12: window and recovery bandwidth in % of the cycle, the mean of ${setCount} random sets`,
    columns: ['load %', ...METHODS.map((method) => `${method} window`), ...METHODS.map((m) => `${m} bandwidth`)],
    rows: points.map((point) => [point.percent, ...cells(point, 'window'), ...cells(point, 'bandwidth')]),
  };
}

export async function randomSets(
  effort: { repeats: number; randomSets: number },
  onProgress: (fraction: number) => void,
): Promise<{ rows: ReproducedRow[]; table: DetailTable }> {
  const setCount = effort.repeats * effort.randomSets;
  const points: Point[] = [];
  const repeats = Array.from({ length: effort.repeats }, (): Point[] => []);
  for (let percent = LEAST_PERCENT; percent <= MOST_PERCENT; percent++) {
    const random = new Random(deriveSeed(1, PAPER, percent));
    const results = Array.from({ length: setCount }, () => applyMethods(randomWorkload(random, percent)));
    points.push(pointOf(percent, results));
    for (const ofRepeat of repeats) ofRepeat.push(pointOf(percent, results.splice(0, effort.randomSets)));
    onProgress(points.length / (MOST_PERCENT - LEAST_PERCENT + 1));
    // Lets Ctrl-C and the progress bar through.
    await new Promise(setImmediate);
  }
  return { rows: rowsOf(repeats), table: tableOf(points, setCount) };
}
