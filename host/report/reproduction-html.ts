// The papers' results as one page that needs no other file.
import type { Curve, DetailTable, Plot, ReproducedRow, Reproduction, TableSummary } from '../record/reproduction.js';
import { VERSION } from '../record/version.js';
import { chart, seriesStyle, ticksUpTo, type Series } from './html/chart.js';
import { figureCells, Markup, markup, table, type Content } from './html/markup.js';
import { STYLE } from './html/style.js';
import { formatComputed, formatDifference, formatPublished, summaryFigures } from './reproduction-text.js';
import { formatNumber, groupBy, mostOf } from './wording.js';

const OWN_STYLE = `
.charts { grid-template-columns: repeat(auto-fill, minmax(min(440px, 100%), 1fr)); }
.series.dashed path { stroke-dasharray: 5 5; stroke-width: 1.5; }
i.dashed { height: 0; border-top: 2px dashed var(--c); border-radius: 0; background: none; width: 14px; vertical-align: middle; }
`;
const VERDICT_STYLES: Partial<Record<ReproducedRow['verdict'], string>> = {
  reproduces: 'pass',
  undecided: 'inconclusive',
  differs: 'fail',
};
/** A longer list of rows starts folded. */
const MOST_OPEN_ROWS = 40;
const MOST_DECADE_TICKS = 8;

function seriesOf({ name, kind, group, points }: Curve, decades: Plot['decades']): Series {
  const heightOf = (y: number): number | null => {
    if (!decades) return y;
    return y >= 10 ** decades[0] && y <= 10 ** decades[1] ? Math.log10(y) - decades[0] : null;
  };
  return {
    name,
    style: seriesStyle(group) + (kind === 'computed' ? ' dashed' : ''),
    points: points.map(([x, y]) => ({
      x,
      y: heightOf(y),
      title: kind === 'measured' ? `${name}: ${formatNumber(y)} at ${formatNumber(x)}` : undefined,
    })),
  };
}

function decadeTicks([least, most]: [number, number]): [number, string][] {
  const every = Math.ceil((most - least) / MOST_DECADE_TICKS);
  return Array.from({ length: most - least + 1 }, (_, step) => {
    const power = least + step;
    return [step, step % every !== 0 ? '' : power < -3 ? `1e${power}` : formatNumber(10 ** power)];
  });
}

function plotOf({ title, xTitle, decades, curves }: Plot): Markup {
  const ticks = ticksUpTo(
    mostOf(curves, ({ points }) => mostOf(points, ([x]) => x)),
    5,
  );
  return chart({
    title,
    xTitle,
    xRange: [0, ticks.at(-1)!],
    xTicks: ticks.map((tick) => [tick, formatNumber(tick)]),
    yTicks: decades && decadeTicks(decades),
    series: curves.map((curve) => seriesOf(curve, decades)),
    width: 540,
    height: 290,
  });
}

function tallyOf(rows: ReproducedRow[]): Content {
  return Object.entries(VERDICT_STYLES).map(([verdict, style]) => {
    const count = rows.filter((row) => row.verdict === verdict).length;
    return count > 0 && markup`<span class="badge ${style}">${verdict}: ${count}</span> `;
  });
}

function rowTable(rows: ReproducedRow[]): Markup {
  const lines = rows.map(
    (row) => markup`<tr><td class="text">${row.figure}</td>${figureCells([formatPublished(row), formatComputed(row)])}
      <td>${row.unit}</td>${figureCells([formatDifference(row)])}
      <td><span class="badge ${VERDICT_STYLES[row.verdict]}">${row.verdict}</span></td></tr>`,
  );
  return markup`<details class="more" ${rows.length <= MOST_OPEN_ROWS && 'open'}>
    <summary>The ${rows.length} published figures beside ours</summary>
    ${table(['figure', '>published', '>computed', 'unit', '>difference', 'verdict'], lines)}</details>`;
}

function summaryTable(summaries: TableSummary[]): Markup {
  const lines = summaries.map(
    (summary) => markup`<tr><td class="text">${summary.table}</td>${figureCells(summaryFigures(summary))}</tr>`,
  );
  return table(['table', '>reproduces', '>undecided', '>differs', '>median difference'], lines, 'slim');
}

function detailTable({ title, columns, rows }: DetailTable): Markup {
  const lines = rows.map(
    ([first, ...rest]) => markup`<tr><td>${String(first)}</td>${figureCells(rest.map(String))}</tr>`,
  );
  const titles = columns.map((name, index) => (index === 0 ? name : `>${name}`));
  return markup`<h3>${title}</h3>${table(titles, lines, 'slim')}`;
}

export function formatReproductionHtml({ bench, rows, summaries, tables, notes, plots }: Reproduction): string {
  const papers = [...groupBy(rows, ({ paper }) => paper)];
  const paperOf = (note: string): string | undefined => papers.find(([paper]) => note.startsWith(`${paper}: `))?.[0];
  const notesOn = (paper?: string): Content => notes.map((note) => paperOf(note) === paper && markup`<p>${note}</p>`);
  const contents = papers.map(
    ([paper, own]) => markup`<tr><td><a href="#${paper}">${paper}</a></td><td>${tallyOf(own)}</td></tr>`,
  );
  const sections = papers.map(
    ([paper, own]) => markup`<section class="card" id="${paper}"><h2>${paper} ${tallyOf(own)}</h2>${notesOn(paper)}
      ${summaryTable(summaries.filter((summary) => summary.paper === paper))}
      <div class="charts">${plots.map((plot) => plot.paper === paper && plotOf(plot))}</div>${rowTable(own)}
      ${tables.map((detail) => detail.paper === paper && detailTable(detail))}</section>`,
  );
  const page = markup`<!doctype html><html lang="en"><head><meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
    <link rel="icon" href="data:,"><title>The papers' results (${bench.kind} bench)</title>
    <style>${new Markup(STYLE + OWN_STYLE)}</style></head><body><main><header class="card">
    <div class="row"><h1>The papers' results</h1><span class="kind">${bench.kind} bench</span></div>
    <p class="soft">Published figures beside those of canrig ${VERSION}. Ours come from its models and its simulator, and
    none from hardware.</p>${table(['paper', 'figures'], contents, 'slim')}${notesOn()}</header>${sections}</main></body></html>`;
  return `${page.text}\n`;
}
