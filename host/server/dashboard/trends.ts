// Each message's longest response and each expectation's figure, across the runs of a campaign.
import { median } from '../../can/median.js';
import { chart, pathOf, type Point } from '../../report/html/chart.js';
import { badge, figureCells, markup, table, type Content, type Markup } from '../../report/html/markup.js';
import { countOf, formatFigure, formatNumber, hexOf, labelOf, mostOf } from '../../report/wording.js';
import type { Trend } from '../schemas.js';
import { api, ApiError, chosenIn, element, localTime, options, queryOf, reportLink, show } from './browser.js';

type Message = Trend['messages'][number];

const SPARK = { width: 140, height: 22 };
const LABEL_WIDTH = 130;

/** The last run against the median of those before it, as a fraction. */
function changeOf(figures: (number | null)[]): number | null {
  const earlier = figures.slice(0, -1).filter((figure) => figure !== null);
  const [last, usual] = [figures.at(-1), median(earlier)];
  return last && usual ? last / usual - 1 : null;
}

function shareOf({ measuredUs, deadlineUs }: Message): number {
  return (measuredUs.at(-1) ?? 0) / (deadlineUs.at(-1) ?? 1);
}

const ORDERS: Record<string, (message: Message) => number> = {
  'Nearest to deadline': (message) => -shareOf(message),
  'Largest rise': (message) => -(changeOf(message.measuredUs) ?? 0),
  Identifier: ({ id }) => id,
};

function isOver({ measuredUs, boundUs, deadlineUs }: Message, index: number): boolean {
  return (measuredUs[index] ?? 0) > Math.min(boundUs[index] ?? Infinity, deadlineUs[index] ?? Infinity);
}

function pointsOf(times: (number | null)[]): Point[] {
  return times.map((y, x) => ({ x, y }));
}

function sparkline(figures: (number | null)[], isWrong: boolean): Markup {
  const most = mostOf(figures, Number) || 1;
  const x = (index: number): number => 2 + (index * (SPARK.width - 4)) / (figures.length - 1 || 1);
  const y = (figure: number): number => SPARK.height - 2 - (figure * (SPARK.height - 4)) / most;
  return markup`<svg class="series ${isWrong ? 'fail' : 'measured'}" width="${SPARK.width}" height="${SPARK.height}"><path d="${pathOf(pointsOf(figures), x, y)}"/></svg>`;
}

function describeChange(figures: (number | null)[]): string {
  const change = changeOf(figures);
  const percent = Math.round(100 * (change ?? 0));
  return change === null ? '–' : `${percent > 0 ? '+' : ''}${percent} %`;
}

function expectationSection({ expectations }: Trend): Content {
  const rows = expectations.map(({ name, unit, measured, limit, verdict }) => {
    const last = verdict.at(-1);
    const figures = [formatFigure(measured.at(-1), unit), describeChange(measured), formatFigure(limit.at(-1), unit)];
    return markup`<tr><td class="text">${name}</td><td>${last ? badge(last) : '–'}</td><td>${sparkline(measured, last === 'fail')}</td>${figureCells(figures)}</tr>`;
  });
  const titles = ['Expectation', 'Verdict', 'Trend', '>Measured', '>Against median', '>Limit'];
  return (
    rows.length > 0 &&
    markup`<section class="card" id="expectations"><h2>Expectations in the last run</h2>${table(titles, rows)}</section>`
  );
}

function row(message: Message, chosen: Message): Markup {
  const { measuredUs, boundUs, deadlineUs } = message;
  const over = isOver(message, measuredUs.length - 1);
  return markup`<tr class="${message === chosen && 'chosen'}"><td class="text"><a href="#/trends" data-message="${hexOf(message)}">${labelOf(message)}</a></td>
    <td>${sparkline(measuredUs, over)}</td>
    <td class="n ${over && 'wrong'}">${formatNumber(measuredUs.at(-1))}</td>
    ${figureCells([describeChange(measuredUs), formatNumber(boundUs.at(-1)), formatNumber(deadlineUs.at(-1)), `${(100 * shareOf(message)).toFixed(1)} %`])}</tr>`;
}

function messageChart({ runs }: Trend, message: Message, withLimits: boolean): Markup {
  const width = Math.max(300, element('chart').clientWidth);
  const every = Math.ceil((runs.length * LABEL_WIDTH) / (width - 70));
  const measured = pointsOf(message.measuredUs).map((point) => {
    const { id, startedAt, verdict } = runs[point.x]!;
    const title = `${localTime(startedAt)}: ${formatNumber(point.y)} µs, run: ${verdict}`;
    return { ...point, title, href: reportLink(id), bad: isOver(message, point.x) };
  });
  const limits = [
    { name: 'bound', style: 'bound', points: pointsOf(message.boundUs) },
    { name: 'deadline', style: 'deadline', points: pointsOf(message.deadlineUs) },
  ];
  return chart({
    title: `${labelOf(message)}: longest response in µs`,
    xTitle: 'a dot opens the report of its run',
    xRange: [-0.5, runs.length - 0.5],
    xTicks: runs.flatMap(({ startedAt }, x): [number, string][] =>
      x % every ? [] : [[x, localTime(startedAt).slice(5)]],
    ),
    series: [...(withLimits ? limits : []), { name: 'measured', style: 'measured', points: measured }],
    width,
    height: 240,
  });
}

function frame(trend: Trend): Markup {
  const last = trend.runs.at(-1)!;
  return markup`<section class="card"><div class="row head" id="which">
    <label>Campaign<select id="name">${options(trend.allNames, trend.name)}</select></label>
    <label>Bench<select id="bench">${options(trend.allBenches, trend.bench)}</select></label>
    <label>Case<select id="settings">${options(trend.allSettings, trend.settings)}</select></label></div>
    <p class="soft">${countOf(trend.runs.length, 'run')} on a ${trend.bench} bench. The last, ${localTime(last.startedAt)}: ${badge(last.verdict)}</p>
    <div id="chart"></div><label class="check"><input id="limits" type="checkbox" checked> Show bound and deadline</label></section>
    ${expectationSection(trend)}
    <section class="card"><div class="row spread head"><h2>Messages in the last run</h2><div class="row">
    <input id="find" type="search" placeholder="Find a message" aria-label="Find a message">
    <select id="order" aria-label="Order">${options(Object.keys(ORDERS))}</select></div></div><div id="messages"></div></section>`;
}

function wire(trend: Trend): void {
  let chosen: Message | undefined;
  const draw = (): void => {
    const order = ORDERS[chosenIn('order')]!;
    const wanted = element<HTMLInputElement>('find').value.trim().toLowerCase();
    const sorted = trend.messages.toSorted((a, b) => order(a) - order(b));
    const found = sorted.filter((message) => labelOf(message).toLowerCase().includes(wanted));
    const shown = chosen ?? found[0] ?? sorted[0];
    if (!shown) return;
    const titles = ['Message', 'Trend', '>Measured µs', '>Against median', '>Bound µs', '>Deadline µs', '>Of deadline'];
    show('chart', messageChart(trend, shown, element<HTMLInputElement>('limits').checked));
    show(
      'messages',
      table(
        titles,
        found.map((message) => row(message, shown)),
      ),
    );
  };
  element('find').oninput = element('order').onchange = element('limits').onchange = window.onresize = draw;
  element('messages').onclick = (event) => {
    const key = (event.target as HTMLElement).dataset.message;
    if (!key) return;
    event.preventDefault();
    chosen = trend.messages.find((message) => hexOf(message) === key);
    draw();
    element('which').scrollIntoView({ block: 'nearest' });
  };
  element('which').onchange = ({ target }) => {
    // The later selections are reset, since they may not exist for the new choice.
    const keys = ['name', 'bench', 'settings'];
    const kept = keys.slice(0, keys.indexOf((target as HTMLElement).id) + 1);
    location.hash = `/trends?${queryOf(Object.fromEntries(kept.map((key) => [key, chosenIn(key)])))}`;
  };
  draw();
}

export async function trendsPage(query: URLSearchParams): Promise<{ content: Markup; wire?: () => void }> {
  try {
    const trend = await api<Trend>(`trends?${query}`);
    return { content: frame(trend), wire: () => wire(trend) };
  } catch (error) {
    if (!(error instanceof ApiError && error.status === 404)) throw error;
    return { content: markup`<p class="card">No trend: ${error.message}.</p>` };
  }
}
