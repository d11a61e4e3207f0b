import { formatBitrates, formatPercent, formatTime } from '../can/units.js';
import { asJudged, type CaseResult, type RunResults } from '../record/results.js';
import { coverageOf } from './coverage.js';
import { EXPECTATION_TITLES, expectationCells, otherFindings } from './expectations.js';
import { printable, type Column } from './table.js';
import {
  byVerdict,
  countOf,
  deadlineShare,
  defectsFirst,
  describeFinding,
  describeParams,
  formatDate,
  formatNumber,
  labelOf,
  mostOf,
  problemsOf,
  reasonsOf,
  sumOf,
  tallyOf,
  worstCasesFirst,
  worstFirst,
} from './wording.js';

// These keep the summary within what a comment on a merge request takes.
const MOST = { reasons: 20, cases: 40, detailedCases: 3, messages: 10, notes: 10, expectations: 50 };

/**
 * Makes text stay text in a paragraph, a heading or a table's cell. GitHub and GitLab link addresses, mentions and
 * references after they have read the backslashes, so a word joiner breaks those up.
 */
export function escapeMarkdown(text: string): string {
  return printable(text)
    .trim()
    .replace(/[\\`*_[\]<>|~&#!$]|^[-+=]/g, '\\$&')
    .replace(/^(\d+)([.)])(?= |$)/, '$1\\$2')
    .replace(/[@#!]|:(?=\S)|(?<=www)(?=\.)/gi, '$&\u2060');
}

/** It escapes the cells. */
export function markdownTable(columns: Column[], rows: string[][]): string {
  const line = (cells: string[]): string => `| ${cells.join(' | ')} |`;
  return [
    line(columns.map(({ title }) => escapeMarkdown(title))),
    line(columns.map(({ align }) => (align === 'right' ? '--:' : '---'))),
    ...rows.map((cells) => line(cells.map(escapeMarkdown))),
  ].join('\n');
}

function columns(texts: string[], figures: string[]): Column[] {
  return [...texts.map((title) => ({ title })), ...figures.map((title) => ({ title, align: 'right' as const }))];
}

function list(items: string[], most: number): string {
  const more = items.length > most ? [`and ${items.length - most} more`] : [];
  return [...items.slice(0, most), ...more].map((item) => `- ${escapeMarkdown(item)}`).join('\n');
}

function caseTable(cases: CaseResult[]): string[] {
  if (cases.length === 0) return [];
  const shown = cases.length > MOST.cases ? worstCasesFirst(cases).slice(0, MOST.cases) : cases;
  const rows = shown.map(({ name, params, verdict, frames, faults, messages }) => [
    name,
    describeParams(params),
    verdict,
    ...[frames, faults, sumOf(messages, ({ missed }) => missed)].map(formatNumber),
    messages.length > 0 ? formatPercent(mostOf(messages, deadlineShare)) : '–',
  ]);
  const titles = columns(['Case', 'Settings', 'Verdict'], ['Frames', 'Faults', 'Missed', 'Worst of deadline']);
  const more = shown === cases ? '' : `These are the worst ${shown.length} of ${cases.length} cases.`;
  return ['## Cases', markdownTable(titles, rows), more];
}

function expectationTable({ expectations = [] }: CaseResult): string[] {
  if (expectations.length === 0) return [];
  const shown = expectations.toSorted(byVerdict).slice(0, MOST.expectations);
  const titles = columns(EXPECTATION_TITLES.words, EXPECTATION_TITLES.figures);
  const more = `These are the worst ${shown.length} of ${expectations.length} expectations.`;
  return [markdownTable(titles, shown.map(expectationCells)), shown.length < expectations.length ? more : ''];
}

function caseSection(result: CaseResult): string[] {
  const { name, verdict, metrics, messages } = result;
  const rows = worstFirst(messages)
    .slice(0, MOST.messages)
    .map((message) => [
      labelOf(message),
      message.node,
      problemsOf(message).join(', '),
      ...[asJudged(message).measuredUs, asJudged(message).boundUs, message.deadlineUs].map(formatNumber),
    ]);
  const titles = columns(['Message', 'Sender', 'Problem'], ['Measured µs', 'Bound µs', 'Deadline µs']);
  const figures = Object.entries(metrics).map(([key, value]) => [key, formatNumber(value)]);
  return [
    `## Case ${escapeMarkdown(name)}: ${verdict}`,
    list(defectsFirst(otherFindings(result)).map(describeFinding), MOST.notes),
    ...expectationTable(result),
    figures.length > 0 ? markdownTable(columns(['Metric'], ['Value']), figures) : '',
    rows.length > 0 ? markdownTable(titles, rows) : '',
    messages.length > rows.length ? `These are the worst ${rows.length} of ${messages.length} messages.` : '',
  ];
}

/** A run's main facts, as short phrases for one line. */
export function factsOf(
  { bitrate, dataBitrate, utilization, durationUs, seed }: RunResults,
  startedAt?: string,
): string[] {
  return [
    ...(startedAt ? [formatDate(startedAt)] : []),
    formatBitrates({ bitrate, dataBitrate }),
    `load ${formatPercent(utilization)}`,
    `${formatTime(durationUs)} a case`,
    `seed ${seed}`,
  ];
}

export function formatMarkdown(results: RunResults, startedAt?: string): string {
  const { name, verdict, bench, findings, leftOut, cases } = results;
  const reasons = reasonsOf(results).map((reason) => `${reason.caseName ?? 'run'}, ${describeFinding(reason)}`);
  const notes = findings.filter((finding) => finding.verdict === 'pass').map(describeFinding);
  if (leftOut.length > 0) notes.push(`note: ${countOf(leftOut.length, 'message')} left out`);
  const tally = cases.length > 0 ? `Cases: ${tallyOf(cases)}.` : 'No case ran.';
  const blocks = [
    `# ${escapeMarkdown(name)}: ${verdict}`,
    `**${bench.kind} bench**, ${factsOf(results, startedAt).join(', ')}. ${tally}`,
    list([...reasons, ...notes], MOST.reasons),
    coverageOf(results).map(escapeMarkdown).join('\n'),
    ...caseTable(cases),
    ...worstCasesFirst(cases).slice(0, MOST.detailedCases).flatMap(caseSection),
  ];
  return `${blocks.filter((block) => block !== '').join('\n\n')}\n`;
}
