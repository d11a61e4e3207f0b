// The report as one page. It has no script and loads nothing.
import { formatPercent } from '../../can/units.js';
import type { CaseDetail } from '../../record/case-detail.js';
import type { RunInputs } from '../../record/inputs.js';
import type { CaseResult, Finding, RunResults } from '../../record/results.js';
import { coverageOf } from '../coverage.js';
import { otherFindings } from '../expectations.js';
import { factsOf } from '../markdown.js';
import {
  countOf,
  deadlineShare,
  defectsFirst,
  describeParams,
  formatNumber,
  groupBy,
  labelOf,
  mostOf,
  problemsOf,
  reasonsOf,
  sumOf,
  tallyOf,
  worstCasesFirst,
} from '../wording.js';
import type { MomentEpisode } from '../worst-case/moment.js';
import { comparison } from './comparison.js';
import { expectationTable } from './expectations.js';
import { explanation, type Explained } from './explanation.js';
import { badge, figureCells, Markup, markup, table, type Content } from './markup.js';
import { messageTable } from './messages.js';
import { momentSection } from './moment.js';
import { nodeSection } from './nodes.js';
import { STYLE } from './style.js';

const MOST = { reasons: 8, openCases: 12, cases: 1000, leftOut: 200 };
const NO_FD_BITS = markup`<p class="soft">The worst case is not drawn for a bus with CAN FD: there is no timeline, no bits and no
  waveform. frames.log and faults.jsonl in the case's folder have what happened.</p>`;

/** The detailed cases, each with its section. */
export type Sections = ReadonlyMap<string, Markup>;

function anchorOf(caseName: string): string {
  return `case-${caseName}`;
}

function caseLink(name: string, sections: Sections): Content {
  return sections.has(name) ? markup`<a href="#${encodeURIComponent(anchorOf(name))}">${name}</a>` : name;
}

function findingItem({ verdict, text }: Finding, where?: Content): Markup {
  return markup`<li>${badge(verdict === 'pass' ? 'note' : verdict)} ${where && markup`${where}: `}${text}</li>`;
}

function metricTable({ metrics }: CaseResult): Content {
  const rows = Object.entries(metrics).map(
    ([key, value]) => markup`<tr><td>${key}</td>${figureCells([formatNumber(value)])}</tr>`,
  );
  return rows.length > 0 && markup`<h3>Metrics</h3>${table(['Metric', '>Value'], rows, 'slim')}`;
}

export interface CaseView {
  result: CaseResult;
  detail: CaseDetail;
  moments: MomentEpisode[];
  explained: Explained[];
  open: boolean;
}

export function caseSection(
  { bench, durationUs, dataBitrate }: RunResults,
  { result, detail, moments, explained, open }: CaseView,
): Markup {
  const { name, params, verdict, messages } = result;
  const [first, ...others] = explained;
  const folded = others.map(
    (other) =>
      markup`<details class="more"><summary>Worst case of ${labelOf(other.episode.message)}</summary>${explanation(other)}</details>`,
  );
  // A browser opens a closed section when a link leads to something inside it.
  return markup`<details class="card case" ${open && 'open'}><summary><h2>Case ${name}</h2> ${badge(verdict)}
    <span class="soft">${describeParams(params)}, ${bench.kind} bench</span></summary>
    <ul id="${anchorOf(name)}">${defectsFirst(otherFindings(result)).map((finding) => findingItem(finding))}</ul>
    ${expectationTable(result)}${moments.map(momentSection)}${metricTable(result)}${messageTable(messages)}${first && explanation(first)}${folded}${dataBitrate !== undefined && NO_FD_BITS}
    ${nodeSection(result, detail, durationUs)}</details>`;
}

function banner(results: RunResults, inputs: RunInputs, sections: Sections): Markup {
  const { name, verdict, bench, cases, findings } = results;
  const reasons = reasonsOf(results);
  const items = reasons
    .slice(0, MOST.reasons)
    .map((reason) => findingItem(reason, reason.caseName && caseLink(reason.caseName, sections)));
  const notes = findings.filter((finding) => finding.verdict === 'pass').map((finding) => findingItem(finding));
  const waived = cases.filter(
    (result) => result.verdict === 'pass' && result.messages.some((one) => problemsOf(one).length > 0),
  );
  const allowed = `deadline misses or lost receptions that the campaign allows, in ${countOf(waived.length, 'case')}`;
  if (waived.length > 0) notes.push(findingItem({ kind: 'allowed', verdict: 'pass', text: allowed }));
  const totals = [
    countOf(
      sumOf(cases, ({ frames }) => frames),
      'frame',
    ),
    countOf(
      sumOf(cases, ({ faults }) => faults),
      'fault',
    ),
  ];
  return markup`<header class="card banner ${verdict}"><div class="row"><h1>${name} ${badge(verdict)}</h1>
    <span class="kind">${bench.kind} bench</span></div>
    <p class="soft">${factsOf(results, inputs.startedAt).join(' · ')}</p>
    <p>${cases.length > 0 ? `Cases: ${tallyOf(cases)}. ${totals.join(', ')}.` : 'No case ran.'}</p>
    <ul>${items}${reasons.length > items.length && markup`<li class="soft">and ${reasons.length - items.length} more reasons</li>`}${notes}</ul>
    <ul class="coverage soft">${coverageOf(results).map((line) => markup`<li>${line}</li>`)}</ul></header>`;
}

function caseTable(cases: CaseResult[], sections: Sections): Content {
  if (cases.length < 2) return undefined;
  const shown = cases.length > MOST.openCases ? worstCasesFirst(cases).slice(0, MOST.cases) : cases;
  const rows = shown.map(({ name, params, verdict, frames, faults, messages }) => {
    const counts = [
      frames,
      faults,
      sumOf(messages, (one) => one.retransmissions),
      sumOf(messages, (one) => one.missed),
    ];
    const worst = messages.length > 0 ? formatPercent(mostOf(messages, deadlineShare)) : '–';
    return markup`<tr><td>${caseLink(name, sections)}</td><td>${badge(verdict)}</td><td>${describeParams(params)}</td>${figureCells([...counts.map(formatNumber), worst])}</tr>`;
  });
  const titles = ['Case', 'Verdict', 'Settings', '>Frames', '>Faults', '>Resent', '>Missed', '>Worst of deadline'];
  const rest = rows.slice(MOST.openCases);
  const cut = cases.length > rows.length ? `, of ${cases.length - MOST.openCases}: report-cases.csv has all` : '';
  return markup`<section class="card"><h2>Cases ${shown !== cases && markup`<small>worst first</small>`}</h2>${table(titles, rows.slice(0, MOST.openCases))}
    ${rest.length > 0 && markup`<details class="more"><summary>${rest.length} more cases${cut}</summary>${table(titles, rest)}</details>`}
    ${sections.size < cases.length && markup`<p class="legend">${sections.size} of ${cases.length} cases are detailed below. For another, run canrig report with --case NAME.</p>`}</section>`;
}

function provenance({ leftOut, bench }: RunResults, { versions, bench: { boards = [] } }: RunInputs): Markup {
  const omitted = [...groupBy(leftOut, ({ reason }) => reason)].map(([reason, group]) => {
    const more = group.length > MOST.leftOut ? ` and ${group.length - MOST.leftOut} more` : '';
    return markup`<p><b>Left out (${reason}):</b> ${group.slice(0, MOST.leftOut).map(labelOf).join(', ')}${more}</p>`;
  });
  const rows = boards.map(({ label, uid, fw }) => markup`<tr><td>${label}</td><td>${uid}</td><td>${fw}</td></tr>`);
  const left = leftOut.length > 0 ? `, ${countOf(leftOut.length, 'message')} left out` : '';
  return markup`<details class="card"><summary><h2>Bench and inputs</h2> <span class="soft">${bench.kind} bench, ${countOf(boards.length, 'board')}, canrig ${versions.canrig}${left}</span></summary>
    ${omitted}${rows.length > 0 && table(['Board', 'Unique id', 'Firmware'], rows, 'slim')}</details>`;
}

function driverCheckSection(moments: MomentEpisode[]): Content {
  return (
    moments.length > 0 && markup`<section class="card"><h2>Driver check</h2>${moments.map(momentSection)}</section>`
  );
}

export function formatHtml(
  results: RunResults,
  inputs: RunInputs,
  sections: Sections,
  driverMoments: MomentEpisode[],
): string {
  const page = markup`<!doctype html><html lang="en"><head><meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
    <link rel="icon" href="data:,"><title>${results.verdict}: ${results.name} (${results.bench.kind} bench)</title>
    <style>${new Markup(STYLE)}</style></head><body><main>${banner(results, inputs, sections)}
    ${driverCheckSection(driverMoments)}${caseTable(results.cases, sections)}${comparison(results.cases)}${[...sections.values()]}
    ${provenance(results, inputs)}</main></body></html>`;
  return `${page.text}\n`;
}
