// The last day in a banner, the history, and the page of one run.
import { badge, markup, table, type Content, type Markup } from '../../report/html/markup.js';
import { byVerdict, countOf, formatNumber, tallyOf } from '../../report/wording.js';
import type { Job, RunDetail, RunList, RunSummary } from '../schemas.js';
import { api, attempt, chosenIn, element, localTime, options, queryOf, reportLink, show } from './browser.js';

const DAY_MS = 24 * 3600_000;
const PAGE_ROWS = 25;
const LISTED_PROBLEMS = 6;

const filter = { name: '', verdict: '', offset: 0 };

type Outcome = Pick<RunSummary, 'name' | 'verdict' | 'startedAt' | 'bench'> & { why: Content };

function linkOf(run: RunSummary): string {
  return run.kind === 'run' && !run.damaged ? reportLink(run.id) : `#/run?id=${run.id}`;
}

function reasonLink(run: RunSummary, reason: RunSummary['reasons'][number] | undefined): Content {
  if (!reason) return undefined;
  const href = reason.run ? reportLink(reason.run) : reason.case ? reportLink(run.id, reason.case) : linkOf(run);
  return markup`<a href="${href}">${reason.text}</a>`;
}

function kindOf({ bench }: RunSummary): Markup {
  return markup`<span class="kind">${bench} bench</span>`;
}

/** A job that failed without a run has no folder, and must still show as a problem. */
function inPlaceOfRun({ campaign, endedAt, problem = 'it gave no run' }: Job): Outcome {
  return { name: campaign, verdict: 'error', startedAt: endedAt!, bench: 'unknown', why: problem };
}

/** A suite's verdict replaces those of its runs, since it allows for the baseline and the quarantine. */
function banner(lastDay: RunList, running: string[], failedJobs: Job[]): Markup {
  const runs = lastDay.runs
    .filter(({ id, suite }) => !suite && !running.includes(id))
    .map((run): Outcome => ({ ...run, why: reasonLink(run, run.reasons[0]) }))
    .concat(failedJobs.map(inPlaceOfRun));
  if (runs.length === 0)
    return markup`<section class="card banner"><h1>No run has ended in the last 24 hours</h1></section>`;
  const bad = runs.filter(({ verdict }) => verdict !== 'pass').sort(byVerdict);
  const cut = lastDay.total > lastDay.runs.length;
  const period = cut ? `The newest ${lastDay.runs.length} runs` : 'The last 24 hours';
  const title = bad.length > 0 ? `${bad.length} of ${countOf(runs.length, 'run')} did not pass` : 'clean';
  const items = bad
    .slice(0, LISTED_PROBLEMS)
    .map(
      (run) =>
        markup`<li>${badge(run.verdict)} <b>${run.name}</b> <span class="soft">${localTime(run.startedAt)}, ${run.bench} bench:</span> ${run.why}</li>`,
    );
  const kinds = [...new Set(runs.map(({ bench }) => bench))].join(' and ');
  return markup`<section class="card banner ${bad[0]?.verdict ?? 'pass'}"><h1>${period}: ${title}</h1>
    <p class="soft">${tallyOf(runs)}, on ${kinds} benches</p>
    <ul>${items}${bad.length > items.length && markup`<li class="soft">and ${bad.length - items.length} more below</li>`}</ul></section>`;
}

function row(run: RunSummary, running: string[]): Markup {
  const { id, kind, name, startedAt, verdict, bench, parts, worstShare, reasons } = run;
  const going = running.includes(id);
  const trend =
    kind === 'run' && worstShare !== null && markup`<a href="#/trends?${queryOf({ name, bench })}">trend</a> · `;
  return markup`<tr><td>${badge(going ? 'running' : verdict)}</td>
    <td class="text"><a href="${linkOf(run)}">${name}</a>${kind === 'suite' && markup` <span class="kind">suite</span>`}<small class="narrow">${localTime(startedAt)}, ${bench}</small></td>
    <td class="roomy">${localTime(startedAt)}</td><td class="roomy">${bench}</td><td class="roomy">${parts}</td>
    <td class="n roomy ${(worstShare ?? 0) > 1 && 'wrong'}">${worstShare !== null && `${(100 * worstShare).toFixed(1)} %`}</td>
    <td class="text roomy">${!going && reasonLink(run, reasons[0])}</td><td class="n">${trend}<a href="#/run?id=${id}">files</a></td></tr>`;
}

function historyTable({ total, runs }: RunList, running: string[]): Markup {
  if (total === 0)
    return markup`<p class="soft">${filter.name || filter.verdict ? 'No run matches.' : 'No runs yet.'}</p>`;
  const { offset } = filter;
  const titles = ['Verdict', 'Campaign', 'Started', 'Bench', 'Cases', '>Worst of deadline', 'Why', ''];
  return markup`${table(
    titles,
    runs.map((run) => row(run, running)),
    'history',
  )}
    <div class="row spread foot"><span class="soft">${offset + 1} to ${offset + runs.length} of ${formatNumber(total)}</span><span>
    <button class="small" data-offset="${Math.max(0, offset - PAGE_ROWS)}" ${offset === 0 && 'disabled'}>Newer</button>
    <button class="small" data-offset="${offset + PAGE_ROWS}" ${offset + PAGE_ROWS >= total && 'disabled'}>Older</button></span></div>`;
}

let lastRequest = 0;

export async function showRuns(jobs: Job[]): Promise<void> {
  const request = ++lastRequest;
  const since = new Date(Date.now() - DAY_MS).toISOString();
  const running = jobs.flatMap(({ run, endedAt }) => (run && !endedAt ? [run] : []));
  const failedJobs = jobs.filter(({ state, run, endedAt }) => state === 'failed' && !run && endedAt! >= since);
  const [lastDay, page] = await Promise.all([
    api<RunList>(`runs?${queryOf({ changedSince: since, limit: 1000 })}`),
    api<RunList>(`runs?${queryOf({ ...filter, limit: PAGE_ROWS })}`),
  ]);
  if (request !== lastRequest) return;
  show('day', banner(lastDay, running, failedJobs));
  show('history', historyTable(page, running));
  show('name', options([['', 'All campaigns'], ...page.names], filter.name));
}

export function historyCard(): Markup {
  const verdicts = options([['', 'All verdicts'], ['not-pass', 'Did not pass'], 'pass'], filter.verdict);
  return markup`<section class="card" id="runs"><div class="row spread head"><h2>History</h2><div class="row">
    <select id="name" aria-label="Show one campaign"></select><select id="verdict" aria-label="Show one verdict">${verdicts}</select>
    </div></div><div id="history"></div></section>`;
}

export function wireHistoryCard(refresh: () => Promise<void>): void {
  element('runs').onchange = () => {
    Object.assign(filter, { name: chosenIn('name'), verdict: chosenIn('verdict'), offset: 0 });
    attempt(refresh);
  };
  element('history').onclick = ({ target }) => {
    const { offset } = (target as HTMLElement).dataset;
    if (offset === undefined) return;
    filter.offset = Number(offset);
    attempt(refresh);
  };
}

export async function runPage(id: string): Promise<Markup> {
  const run = await api<RunDetail>(`runs/${encodeURIComponent(id)}`);
  const files = run.files.map(({ path, bytes }) => {
    const href = `/api/runs/${run.id}/files/${path.split('/').map(encodeURIComponent).join('/')}`;
    return markup`<tr><td class="text"><a href="${href}">${path}</a></td><td class="n">${formatNumber(bytes)}</td></tr>`;
  });
  return markup`<header class="card banner ${run.verdict}"><div class="row"><h1>${run.name} ${badge(run.verdict)}</h1>${kindOf(run)}</div>
    <p class="soft">${[localTime(run.startedAt), run.parts, run.folder].filter(Boolean).join(' · ')}</p>
    <ul>${run.reasons.map((reason) => markup`<li>${badge(reason.verdict)} ${reasonLink(run, reason)}</li>`)}</ul>
    ${run.kind === 'run' && !run.damaged && markup`<a href="${reportLink(run.id)}">Open report</a>`}</header>
    <section class="card"><h2>Files</h2>${table(['File', '>Bytes'], files)}</section>`;
}
