import type { DetailTable, ReproducedRow, Reproduction, TableSummary } from '../record/reproduction.js';
import { formatTable, type Column } from './table.js';

const COLUMNS: Column[] = [
  { title: 'paper' },
  { title: 'figure' },
  { title: 'published', align: 'right' },
  { title: 'computed', align: 'right' },
  { title: 'unit' },
  { title: 'difference', align: 'right' },
  { title: 'verdict' },
];

const SUMMARY_COLUMNS: Column[] = [
  { title: 'paper' },
  { title: 'table' },
  ...['reproduces', 'undecided', 'differs', 'median difference'].map((title): Column => ({ title, align: 'right' })),
];

export function formatPublished({ printed, limit }: ReproducedRow): string {
  return limit ? `${limit === 'at most' ? '≤' : '≥'} ${printed}` : printed;
}

function formatShare(share: number | null): string {
  return share === null ? '-' : `${(100 * share).toFixed(1).replace('-0.0', '0.0')} %`;
}

export function formatDifference({ relativeDifference: share }: ReproducedRow): string {
  return (share !== null && share > 0 ? '+' : '') + formatShare(share);
}

/** The counts of the three verdicts, and the median difference. */
export function summaryFigures({ verdicts, medianRelativeDifference }: TableSummary): string[] {
  const counts = [verdicts.reproduces, verdicts.undecided, verdicts.differs];
  return [...counts.map(String), formatShare(medianRelativeDifference)];
}

export function formatComputed({ computed, margin }: ReproducedRow): string {
  return margin === undefined ? String(computed) : `${computed} ± ${margin}`;
}

function cells(row: ReproducedRow): string[] {
  const { paper, figure, unit = '', verdict } = row;
  return [paper, figure, formatPublished(row), formatComputed(row), unit, formatDifference(row), verdict];
}

function formatDetail({ paper, title, columns, rows }: DetailTable): string {
  const aligned = columns.map((name, index): Column => ({ title: name, align: index === 0 ? undefined : 'right' }));
  return `${paper}: ${title}\n${formatTable(
    aligned,
    rows.map((row) => row.map(String)),
  )}`;
}

export function formatReproduction({ bench, rows, summaries, tables, notes }: Reproduction): string {
  const summaryRows = summaries.map((summary) => [summary.paper, summary.table, ...summaryFigures(summary)]);
  return [
    ...tables.map(formatDetail),
    `Published figures beside those of the ${bench.kind} bench\n${formatTable(COLUMNS, rows.map(cells))}`,
    `Each table's verdicts, and the median size of its relative differences\n${formatTable(SUMMARY_COLUMNS, summaryRows)}`,
    notes.map((note) => `${note}\n`).join(''),
  ].join('\n');
}
