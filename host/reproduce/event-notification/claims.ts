// The paper's claims beside our figures. Each has the range in which it counts as reproduced.
import { median } from '../../can/median.js';
import { xrLatencyBoundUs } from '../../model/events/formulas.js';
import { mostHashes } from '../../protocols/events/bloom.js';
import type { ReproducedRow } from '../../record/reproduction.js';
import { directMeanMs, frameUs, paperPercent, pmfAt } from './model.js';
import { PAPER, select, type Measurement } from './runs.js';

type Range = [least: number, most: number];

function rounded(value: number): number {
  return Number(value.toPrecision(6));
}

function claim(figure: string, published: number, value: number, unit: string, [least, most]: Range): ReproducedRow {
  const computed = rounded(value);
  const verdict = computed >= least && computed <= most ? 'reproduces' : 'differs';
  return { paper: PAPER, figure, published, computed, unit, verdict };
}

function modelClaims(): ReproducedRow[] {
  const small = { m: 32, k: 10, sources: 100 };
  const worseBy = (size: number): number => paperPercent(small, 200, size) / paperPercent({ ...small, m: 64 }, 200);
  return [
    claim('capacity of direct mapping', 1.06, 1000 / frameUs(0), 'kHz', [1.055, 1.065]),
    claim('capacity of a 64-bit XR bitmap', 28.83, (64 * 1000) / frameUs(8), 'kHz', [28.825, 28.835]),
    claim('latency bound of a 512-bit XR bitmap', 23.16, xrLatencyBoundUs(frameUs(64)) / 1000, 'ms', [23.16, 23.16]),
    claim('k* for m = 64', 10, mostHashes(64), '', [10, 10]),
    claim('Figure 7: m = 32 at 200 Hz in 79-bit frames, at most', 1, paperPercent(small, 200), '%', [0, 1]),
    claim('Figure 7: m = 32 at 200 Hz in 111-bit frames, at most', 1, paperPercent(small, 200, 8), '%', [0, 1]),
    claim('Figure 7: m = 32 against 64 at 200 Hz, in 79-bit frames', 100, worseBy(4), 'times', [50, 200]),
    claim('Figure 7: m = 32 against 64 at 200 Hz, in 111-bit frames', 100, worseBy(8), 'times', [50, 200]),
  ];
}

/** The rate at which direct mapping becomes the slower, between two measured ones. */
function breakEvenHz(runs: Measurement[], quantity: 'meanMs' | 'p99Ms'): number {
  const bloom = select(runs, { method: 'bloom', sources: 1000 });
  const gaps = select(runs, { method: 'direct', sources: 1000 }).map((run) => ({
    rate: run.rate,
    gap: Math.log(run[quantity] / bloom.find(({ rate }) => rate === run.rate)![quantity]),
  }));
  const index = gaps.findIndex(({ gap }) => gap > 0);
  if (index < 1) return gaps.at(index)!.rate;
  const [before, after] = [gaps[index - 1]!, gaps[index]!];
  return Math.round(before.rate + ((after.rate - before.rate) * before.gap) / (before.gap - after.gap));
}

function latencyClaims(runs: Measurement[]): ReproducedRow[] {
  const direct = { method: 'direct', sources: 1000 } as const;
  const worstMs = (stuffing: boolean): number =>
    Math.max(...select(runs, { method: 'bloom', stuffing }).map((run) => run.worstMs));
  const seeds = select(runs, { ...direct, rate: 950, seed: undefined }).map((run) => run.worstMs);
  const meanAt = (rate: number, tolerance: number): ReproducedRow => {
    const expectedMs = Number(directMeanMs(rate).toPrecision(4));
    const range: Range = [expectedMs * (1 - tolerance), expectedMs * (1 + tolerance)];
    const { meanMs } = select(runs, { ...direct, rate })[0]!;
    return claim(`Figure 5: mean latency at ${rate} Hz, against equation 1`, expectedMs, meanMs, 'ms', range);
  };
  return [
    claim('Figure 4: worst XR latency, at most 2L/R', 4.44, worstMs(false), 'ms', [0, 4.44]),
    claim('Figure 4: the same with real stuff bits', 4.44, worstMs(true), 'ms', [0, 4.44]),
    claim('Figure 4: break-even of the 99th percentiles', 500, breakEvenHz(runs, 'p99Ms'), 'Hz', [400, 520]),
    claim('Figure 4: break-even of the means', 500, breakEvenHz(runs, 'meanMs'), 'Hz', [400, 520]),
    claim(
      `Figure 4: worst direct latency at 950 Hz, median of ${seeds.length} seeds`,
      500,
      median(seeds),
      'ms',
      [400, 750],
    ),
    meanAt(100, 0.02),
    meanAt(500, 0.02),
    meanAt(950, 0.15),
  ];
}

function filterClaims(runs: Measurement[]): ReproducedRow[] {
  const percentAt = (sources: number, rate: number, stuffing = false): number =>
    select(runs, { method: 'bloom', sources, rate, stuffing })[0]!.falsePositivePercent;
  const pmfClaims = select(runs, { trace: true }).map(({ rate, frameShares }) => {
    const pmf = pmfAt(rate);
    const error = Math.max(...frameShares.map((share, index) => Math.abs(share - pmf[index + 1]!)));
    return claim(`equations 9 and 10: largest error of a bin at ${rate} Hz`, 0.3, 100 * error, 'points', [0, 1]);
  });
  return [
    claim('Figure 6: false positives at 500 Hz, 1,000 sources', 3, percentAt(1000, 500), '%', [2.4, 3.6]),
    claim('Figure 6: the same with real stuff bits', 3, percentAt(1000, 500, true), '%', [2.4, 3.6]),
    claim(
      'Figure 6: false positives at 1 kHz, 100 sources, in the same range',
      3,
      percentAt(100, 1000),
      '%',
      [1.8, 2.4],
    ),
    ...pmfClaims,
  ];
}

export function claimsOf(runs: Measurement[]): ReproducedRow[] {
  return [...modelClaims(), ...latencyClaims(runs), ...filterClaims(runs)];
}
