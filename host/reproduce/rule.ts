// The one rule by which a published figure reproduces, differs or is undecided. No paper has a tolerance of its own.
import { median } from '../can/median.js';
import type { FigureVerdict, ReproducedRow, TableSummary } from '../record/reproduction.js';
import type { Estimate } from './statistics.js';

/** A number as the paper prints it, so that its last digit is known: `28.0`, `1.12e-17`. */
export type Printed = string;

/** A value, or a limit that the paper states. */
export type Published = Printed | { printed: Printed; limit: NonNullable<ReproducedRow['limit']> };

export const atMost = (printed: Printed): Published => ({ printed, limit: 'at most' });
export const atLeast = (printed: Printed): Published => ({ printed, limit: 'at least' });

/** As a share of the published figure. A wider interval would hold right and wrong figures alike. */
const WIDEST_MARGIN = 0.1;
/** Covers the rounding of floating point, as a share of the last printed digit. */
const ROUNDING = 1e-9;

export const RULE =
  'A figure reproduces if ours agrees with it to its last printed digit, or within our 95 % confidence interval. ' +
  `It is undecided if that interval is wider than both the last digit and ± ${100 * WIDEST_MARGIN} % of the figure. ` +
  'A limit reproduces if our whole interval keeps it, and is undecided if a part does. Everything else differs.';

function lastDigitOf(printed: Printed): number {
  const [digits = '', exponent = '0'] = printed.split('e');
  return 10 ** (Number(exponent) - (digits.split('.')[1]?.length ?? 0));
}

function verdictOnValue(printed: Printed, { mean, margin }: Estimate): FigureVerdict {
  const published = Number(printed);
  const halfDigit = lastDigitOf(printed) * (0.5 + ROUNDING);
  const agrees = Math.abs(mean - published) <= halfDigit + margin;
  if (!agrees) return 'differs';
  return margin <= Math.max(halfDigit, WIDEST_MARGIN * Math.abs(published)) ? 'reproduces' : 'undecided';
}

/** `excess` is how far our figure lies beyond the limit, and negative if it keeps it. */
function verdictOnLimit(printed: Printed, excess: number, margin: number): FigureVerdict {
  const rounding = lastDigitOf(printed) * ROUNDING;
  if (excess + margin <= rounding) return 'reproduces';
  return excess - margin <= rounding ? 'undecided' : 'differs';
}

function relativeDifferenceOf(published: number, computed: number): number | null {
  if (published === 0) return computed === 0 ? 0 : null;
  // Adding 0 turns −0 into 0.
  return Number(((computed - published) / Math.abs(published)).toFixed(4)) + 0;
}

/**
 * Gives the function that makes a paper's rows. Our figure is a number if it is computed, or is the worst case that was
 * seen of something that the paper says never happens. Any other simulated figure is an estimate.
 * A row is summarised under the table, figure or section that its name starts with.
 */
export function comparisonFor(paper: string) {
  return (figure: string, stated: Published, ours: number | Estimate, unit?: string): ReproducedRow => {
    const { printed, limit } = typeof stated === 'string' ? { printed: stated, limit: undefined } : stated;
    const { mean, margin } = typeof ours === 'number' ? { mean: ours, margin: 0 } : ours;
    const published = Number(printed);
    const excess = limit === 'at least' ? published - mean : mean - published;
    return {
      paper,
      table: /^(Table|Figure|Section) [\dIVX.]+/.exec(figure)?.[0] ?? 'Text',
      figure,
      published,
      printed,
      ...(limit && { limit }),
      computed: Number(mean.toPrecision(4)),
      ...(typeof ours !== 'number' && { margin: Number(margin.toPrecision(2)) }),
      ...(unit && { unit }),
      relativeDifference: limit && excess <= 0 ? 0 : relativeDifferenceOf(published, mean),
      verdict: limit ? verdictOnLimit(printed, excess, margin) : verdictOnValue(printed, { mean, margin }),
    };
  };
}

/** One summary for each table that the rows of one paper name. */
export function summarise(rows: ReproducedRow[]): TableSummary[] {
  const papersByTable = new Map(rows.map(({ table, paper }) => [table, paper]));
  return [...papersByTable].map(([table, paper]) => {
    const own = rows.filter((row) => row.table === table);
    const count = (verdict: FigureVerdict): number => own.filter((row) => row.verdict === verdict).length;
    const sizes = own.flatMap(({ relativeDifference }) => relativeDifference ?? []).map(Math.abs);
    return {
      paper,
      table,
      verdicts: { reproduces: count('reproduces'), undecided: count('undecided'), differs: count('differs') },
      medianRelativeDifference: sizes.length > 0 ? median(sizes) : null,
    };
  });
}
