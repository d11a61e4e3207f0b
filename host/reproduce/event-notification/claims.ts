// The paper's claims beside our figures.
import { xrLatencyBoundUs } from '../../model/events/formulas.js';
import { mostHashes } from '../../protocols/events/bloom.js';
import type { ReproducedRow } from '../../record/reproduction.js';
import { atLeast, atMost, comparisonFor } from '../rule.js';
import { estimate, type Estimate } from '../statistics.js';
import { directMeanMs, frameUs, paperPercent, pmfAt } from './model.js';
import { PAPER, select, type Measurement, type Variant } from './runs.js';

const compare = comparisonFor(PAPER);

function modelClaims(): ReproducedRow[] {
  const small = { m: 32, k: 10, sources: 100 };
  const ordersWorse = (size: number): number =>
    Math.log10(paperPercent(small, 200, size) / paperPercent({ ...small, m: 64 }, 200));
  return [
    compare('capacity of direct mapping', '1.06', 1000 / frameUs(0), 'kHz'),
    compare('capacity of a 64-bit XR bitmap', '28.83', (64 * 1000) / frameUs(8), 'kHz'),
    compare('latency bound of a 512-bit XR bitmap', '23.16', xrLatencyBoundUs(frameUs(64)) / 1000, 'ms'),
    compare('k* for m = 64', '10', mostHashes(64)),
    compare('Figure 7: m = 32 at 200 Hz in 79-bit frames, at most', atMost('1'), paperPercent(small, 200), '%'),
    compare('Figure 7: m = 32 at 200 Hz in 111-bit frames, at most', atMost('1'), paperPercent(small, 200, 8), '%'),
    compare('Figure 7: m = 32 against 64 at 200 Hz, in 79-bit frames', '2', ordersWorse(4), 'orders of magnitude'),
    compare('Figure 7: m = 32 against 64 at 200 Hz, in 111-bit frames', '2', ordersWorse(8), 'orders of magnitude'),
  ];
}

function everySeed(runs: Measurement[], wanted: Partial<Variant>): Measurement[] {
  return select(runs, { ...wanted, seed: undefined });
}

/** The rate at which direct mapping becomes the slower, between two measured ones. */
function breakEvenHz(runs: Measurement[], quantity: 'meanMs' | 'p99Ms', seed: number): number {
  const bloom = select(runs, { method: 'bloom', sources: 1000, seed });
  const gaps = select(runs, { method: 'direct', sources: 1000, seed }).map((run) => ({
    rate: run.rate,
    gap: Math.log(run[quantity] / bloom.find(({ rate }) => rate === run.rate)![quantity]),
  }));
  const index = gaps.findIndex(({ gap }) => gap > 0);
  if (index < 1) return gaps.at(index)!.rate;
  const [before, after] = [gaps[index - 1]!, gaps[index]!];
  return Math.round(before.rate + ((after.rate - before.rate) * before.gap) / (before.gap - after.gap));
}

function latencyClaims(runs: Measurement[]): ReproducedRow[] {
  const seeds = [...new Set(runs.map(({ seed }) => seed))];
  const direct = (rate: number, quantity: 'meanMs' | 'worstMs'): Estimate =>
    estimate(everySeed(runs, { method: 'direct', sources: 1000, rate }).map((run) => run[quantity]));
  const worstXrMs = (stuffing: boolean): number =>
    Math.max(...everySeed(runs, { method: 'bloom', stuffing }).map((run) => run.worstMs));
  const breakEven = (quantity: 'meanMs' | 'p99Ms'): Estimate =>
    estimate(seeds.map((seed) => breakEvenHz(runs, quantity, seed)));
  // The paper prints a curve, which it says follows its equation 1.
  const meanAt = (rate: number): ReproducedRow =>
    compare(
      `Figure 5: mean latency at ${rate} Hz, against equation 1`,
      directMeanMs(rate).toPrecision(4),
      direct(rate, 'meanMs'),
      'ms',
    );
  return [
    compare('Figure 4: worst XR latency, at most 2L/R', atMost('4.44'), worstXrMs(false), 'ms'),
    compare('Figure 4: the same with real stuff bits', atMost('4.44'), worstXrMs(true), 'ms'),
    compare('Figure 4: break-even of the 99th percentiles', '500', breakEven('p99Ms'), 'Hz'),
    compare('Figure 4: break-even of the means', '500', breakEven('meanMs'), 'Hz'),
    compare('Figure 4: worst direct latency at 950 Hz', atLeast('500'), direct(950, 'worstMs'), 'ms'),
    ...[100, 500, 950].map(meanAt),
  ];
}

/** In percentage points, over every bin of every run: the paper says that its limit held in all of its runs. */
function largestPmfError(runs: Measurement[], rate: number): number {
  const pmf = pmfAt(rate);
  const errors = everySeed(runs, { trace: true, rate }).flatMap(({ frameShares }) =>
    frameShares.map((share, index) => Math.abs(share - pmf[index + 1]!)),
  );
  return 100 * Math.max(...errors);
}

function filterClaims(runs: Measurement[]): ReproducedRow[] {
  const percentAt = (sources: number, rate: number, stuffing = false): Estimate =>
    estimate(everySeed(runs, { method: 'bloom', sources, rate, stuffing }).map((run) => run.falsePositivePercent));
  return [
    compare('Figure 6: false positives at 500 Hz, 1,000 sources', atMost('3'), percentAt(1000, 500), '%'),
    compare('Figure 6: the same with real stuff bits', atMost('3'), percentAt(1000, 500, true), '%'),
    // The paper keeps these "in the same range as given above", which is that limit.
    compare(
      'Figure 6: false positives at 1 kHz, 100 sources, in the same range',
      atMost('3'),
      percentAt(100, 1000),
      '%',
    ),
    ...[500, 1000].map((rate) => ({
      ...compare(
        `equations 9 and 10: largest error of a bin at ${rate} Hz`,
        atMost('0.3'),
        largestPmfError(runs, rate),
        'points',
      ),
      table: 'Equations 9 and 10',
    })),
  ];
}

export function claimsOf(runs: Measurement[]): ReproducedRow[] {
  return [...modelClaims(), ...latencyClaims(runs), ...filterClaims(runs)];
}
