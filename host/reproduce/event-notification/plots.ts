// Figures 4 to 7.
import { mostHashes } from '../../protocols/events/bloom.js';
import type { Curve, Plot } from '../../record/reproduction.js';
import { directMeanMs, exactPercent, paperPercent } from './model.js';
import { PAPER, select, type Measurement, type Variant } from './runs.js';

type Quantity = 'meanMs' | 'p99Ms' | 'worstMs' | 'falsePositivePercent';

const RATE_STEP = 25;
/** The paper's Figure 6 ends here too. */
const MOST_PERCENT = 10;
const FIGURE_7 = [
  { m: 32, sources: 100 },
  { m: 64, sources: 100 },
  { m: 128, sources: 100 },
  { m: 512, sources: 100 },
  { m: 512, sources: 1000 },
];

function computed(name: string, group: number, valueAt: (rate: number) => number, lastRate = 1000): Curve {
  const rates = Array.from({ length: lastRate / RATE_STEP }, (_, index) => (index + 1) * RATE_STEP);
  return { name, group, kind: 'computed', points: rates.map((rate) => [rate, Number(valueAt(rate).toPrecision(4))]) };
}

function belowTheTop(curve: Curve): Curve {
  return { ...curve, points: curve.points.filter(([, percent]) => percent <= MOST_PERCENT) };
}

export function plotsOf(runs: Measurement[], sourceCounts: number[]): Plot[] {
  const measured = (name: string, group: number, wanted: Partial<Variant>, quantity: Quantity): Curve => ({
    name,
    group,
    kind: 'measured',
    points: select(runs, wanted).map((run) => [run.rate, Number(run[quantity].toPrecision(4))]),
  });
  const bySources = (method: Variant['method'], quantity: Quantity): Curve[] =>
    sourceCounts.map((sources, group) => measured(`${sources} sources`, group, { method, sources }, quantity));
  const falsePositives = (name: string, percentOf: typeof paperPercent): Curve[] =>
    [
      ...bySources('bloom', 'falsePositivePercent'),
      ...sourceCounts.map((sources, group) =>
        computed(`${sources}, ${name}`, group, (rate) => percentOf({ m: 64, k: 10, sources }, rate)),
      ),
    ].map(belowTheTop);
  const plots: Omit<Plot, 'paper' | 'xTitle'>[] = [
    {
      title: 'Figure 4. Latency with 1,000 sources, ms',
      decades: [0, 4],
      curves: (['direct', 'bloom'] as const).flatMap((method, index) => [
        measured(`${method}, worst`, 2 * index, { method, sources: 1000 }, 'worstMs'),
        measured(`${method}, 99th percentile`, 2 * index + 1, { method, sources: 1000 }, 'p99Ms'),
      ]),
    },
    {
      title: 'Figure 5, upper part. Mean latency of direct mapping, ms',
      curves: [...bySources('direct', 'meanMs'), computed('equation 1', 4, directMeanMs, 950)],
    },
    { title: 'Figure 5, lower part. 99th percentile of direct mapping, ms', curves: bySources('direct', 'p99Ms') },
    { title: 'Figure 6. False positives, %', curves: falsePositives('equation 12', paperPercent) },
    { title: 'Figure 6 with the exact form of equation 2, %', curves: falsePositives('exact', exactPercent) },
    {
      title: 'Figure 7. False positives by equation 12 and the size of the filter, %',
      decades: [-10, 2],
      curves: FIGURE_7.map(({ m, sources }, group) => {
        const k = Math.min(10, mostHashes(m));
        return computed(`m ${m}, k ${k}, ${sources} sources`, group, (rate) => paperPercent({ m, k, sources }, rate));
      }),
    },
  ];
  return plots.map((plot) => ({ paper: PAPER, xTitle: 'events a second', ...plot }));
}
