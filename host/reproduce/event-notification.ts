// The figures and claims of Bloom et al. docs/event-notification.md explains those that differ.
import type { DetailTable } from '../record/reproduction.js';
import { claimsOf } from './event-notification/claims.js';
import { exactPercent, paperPercent } from './event-notification/model.js';
import { plotsOf } from './event-notification/plots.js';
import { measure, PAPER, select, type Measurement, type Variant } from './event-notification/runs.js';
import type { PaperOptions, PaperResults } from './paper.js';

const FULL = {
  events: 100_000,
  nodes: 100,
  seeds: 5,
  sourceCounts: [100, 500, 1000],
  rates: [100, 200, 300, 400, 500, 600, 700, 800, 900, 950],
  /** The rates that the claims need, which are run with every seed. */
  repeatedRates: [100, 400, 500, 800, 900, 950],
};
/** No method's figures depend on how the sources are spread over the nodes. */
const QUICK = {
  events: 20_000,
  nodes: 5,
  seeds: 2,
  sourceCounts: [100, 1000],
  rates: [100, 400, 500, 800, 950],
  repeatedRates: [100, 400, 500, 800, 950],
};

function variantsOf({ nodes, seeds, sourceCounts, rates, repeatedRates }: typeof FULL): Variant[] {
  const plotted = sourceCounts.flatMap((sources): Variant[] => [
    ...rates.map((rate) => ({ method: 'direct' as const, sources, rate })),
    ...[...rates, 1000].map((rate) => ({ sources, rate, trace: sources === 100 && rate % 500 === 0 })),
  ]);
  const stuffed = { rate: 500, stuffing: true };
  const isRepeated = ({ sources, rate, trace }: Variant): boolean =>
    trace || (sources === 1000 && repeatedRates.includes(rate));
  const repeated = [...plotted.filter(isRepeated), stuffed];
  const repeats = Array.from({ length: seeds - 1 }, (_, index) =>
    repeated.map((variant) => ({ ...variant, seed: index + 2 })),
  );
  return [...plotted, stuffed, ...repeats.flat()].map((variant) => ({ ...variant, nodes }));
}

function tableOf(runs: Measurement[]): DetailTable {
  const filter = { m: 64, k: 10, sources: 1000 };
  const rows = select(runs, { method: 'direct', sources: filter.sources }).map((direct) => {
    const { rate } = direct;
    const bloom = select(runs, { method: 'bloom', sources: filter.sources, rate })[0]!;
    const latenciesMs = [direct, bloom].flatMap(({ meanMs, p99Ms, worstMs }) => [meanMs, p99Ms, worstMs]);
    const percents = [bloom.falsePositivePercent, paperPercent(filter, rate), exactPercent(filter, rate)];
    return [rate, ...latenciesMs.map((value) => value.toFixed(2)), ...percents.map((value) => value.toFixed(3))];
  });
  return {
    paper: PAPER,
    title: 'Figures 4 and 6 at 1,000 sources: latency in ms, and false positives in %',
    columns: ['Hz', 'direct mean', '99 %', 'worst', 'bloom mean', '99 %', 'worst', 'false', 'equation 12', 'exact'],
    rows,
  };
}

export async function reproduceEventNotification({ quick, onProgress }: PaperOptions): Promise<PaperResults> {
  const scale = quick ? QUICK : FULL;
  const variants = variantsOf(scale);
  const runs: Measurement[] = [];
  for (const variant of variants) {
    runs.push(await measure(variant, scale.events));
    onProgress?.(runs.length / variants.length);
  }
  const extent = `${variants.length} runs of about ${scale.events.toLocaleString('en-US')} events on ${scale.nodes} nodes`;
  return {
    rows: claimsOf(runs),
    tables: [tableOf(runs)],
    plots: plotsOf(runs, scale.sourceCounts),
    notes: [
      quick
        ? `${PAPER}: shortened to ${extent}, so intervals are wider and worst cases are lower.`
        : `${PAPER}: ${extent}.`,
      `${PAPER}: latencies include the intermission, as in the paper. Intervals are over ${scale.seeds} seeds.`,
    ],
  };
}
