import { formatIdentifier, type Identifier } from '../can/identifier.js';
import { formatBitrates, formatPercent, formatTime } from '../can/units.js';
import type { ExpectationResult } from '../record/expectation.js';
import {
  asJudged,
  lostReceptions,
  VERDICTS,
  type CaseResult,
  type Finding,
  type LeftOutResult,
  type MessageResult,
  type RunResults,
} from '../record/results.js';
import { coverageOf } from './coverage.js';
import { otherFindings } from './expectations.js';
import { formatTable, printable, type Column } from './table.js';
import { mostOf, namesDefect, reasonsOf, type Reason } from './wording.js';

const COLUMNS: Column[] = [
  { title: 'id', align: 'right' },
  { title: 'hex' },
  { title: 'sender' },
  { title: 'sent', align: 'right' },
  { title: 'measured µs', align: 'right' },
  { title: 'bound µs', align: 'right' },
  { title: 'deadline µs', align: 'right' },
  { title: 'retransmissions', align: 'right' },
  { title: 'lost receptions' },
  { title: '' },
];

const LISTED_LEFT_OUT = 12;
const LISTED_LOSSES = 3;
const LINE_COLUMNS = 80;

/**
 * Formats a run as `canrig run` prints it.
 * @param results The run's results.
 * @param folder The path that the last line names. Nothing is read from it.
 */
export function formatRun(results: RunResults, folder: string): string {
  const { name, bench, durationUs, seed, utilization, cases } = results;
  const facts = [
    `${bench.kind} bench`,
    formatBitrates(results),
    `load ${formatPercent(utilization)}`,
    `${formatTime(durationUs)} a case`,
    `seed ${seed}`,
  ];
  const tally = VERDICTS.map(
    (verdict) => [verdict, cases.filter((result) => result.verdict === verdict).length] as const,
  )
    .filter(([, count]) => count > 0)
    .map(([verdict, count]) => `${count} ${verdict}`);
  // Otherwise a run whose cases all pass would fail for no reason in sight.
  if (results.findings.some(namesDefect)) tally.push('driver check failed');
  const runFindings = results.findings.filter((finding) => !namesDefect(finding));
  const coverage = coverageOf(results)
    .map((line) => wrapped(line, '  ', '    '))
    .join('');
  return [
    `${printable(name)}: ${facts.join(', ')}\n`,
    ...cases.map(formatCase),
    formatLeftOut(results.leftOut) + runFindings.map(formatFinding).join(''),
    reasonsOf(results).filter(namesDefect).map(formatDefect).join(''),
    `Verdict: ${results.verdict} (${[`${bench.kind} bench`, ...tally].join(', ')})\n${coverage}Run folder: ${printable(folder)}\n`,
  ]
    .filter((section) => section !== '')
    .join('\n');
}

export function formatFinding({ verdict, text }: Finding): string {
  return `${verdict === 'pass' ? 'note' : verdict}: ${printable(text)}\n`;
}

function formatDefect({ verdict, text, caseName }: Reason): string {
  return `${verdict}: ${caseName ? `case ${caseName}: ` : ''}${printable(text)}\n`;
}

function wrapped(text: string, firstIndent: string, indent: string): string {
  // A count such as "(3 of 4 cases)" stays on one line.
  const [first, ...words] = printable(text).split(/ (?!(?:of \d+ |\d+ )?cases\))/);
  const lines: string[] = [];
  let line = firstIndent + first;
  for (const word of words) {
    const fits = line.length + 1 + word.length <= LINE_COLUMNS;
    if (!fits) lines.push(line);
    line = fits ? `${line} ${word}` : indent + word;
  }
  return `${[...lines, line].join('\n')}\n`;
}

/** Each defect is described once, above the verdict, so a case only names the nodes. */
function formatCaseFindings(findings: Finding[]): string {
  const nodes = [...new Set(findings.filter(namesDefect).map(({ node }) => node))].join(', ');
  const others = findings.filter((finding) => !namesDefect(finding)).map(formatFinding);
  return (nodes && `fail: defect in ${printable(nodes)}, described below\n`) + others.join('');
}

/** What was observed goes on a line of its own if the expectation was not met. */
function formatExpectations(expectations: ExpectationResult[]): string {
  const width = mostOf(expectations, ({ verdict }) => verdict.length);
  const rows = expectations.map(({ verdict, name, observed }) => {
    const lead = verdict === 'pass' ? ': ' : `\n${' '.repeat(width + 6)}`;
    return `  ${verdict.padEnd(width)}  ${printable(name)}${lead}${printable(observed)}\n`;
  });
  return rows.length > 0 ? `Expected:\n${rows.join('')}` : '';
}

function formatCase(result: CaseResult): string {
  const { name, params, verdict, frames, faults, messages, expectations = [] } = result;
  const settings = Object.entries(params).map(([key, value]) => `${key} ${value}${key.endsWith('rate') ? '/s' : ''}`);
  const counts = messages.length > 0 ? `, ${frames} frames, ${faults} faults` : '';
  const table = messages.length > 0 ? formatTable(COLUMNS, messages.map(messageRow)) : '';
  return `Case ${name} (${settings.join(', ')}): ${verdict}${counts}\n${table}${formatCaseFindings(otherFindings(result))}${formatExpectations(expectations)}`;
}

function hex(identifier: Identifier): string {
  return `0x${formatIdentifier(identifier)}`;
}

function messageRow(message: MessageResult): string[] {
  const { id, node, sent, measuredUs, boundUs, deadlineUs, retransmissions, missed } = asJudged(message);
  const overBound = measuredUs !== null && boundUs !== null && measuredUs > boundUs;
  const marks = [overBound && 'over bound', missed > 0 && `${missed} missed`].filter(Boolean);
  const figures = [sent, measuredUs, boundUs, deadlineUs, retransmissions].map((figure) => String(figure ?? '-'));
  return [String(id), hex(message), node, ...figures, formatLosses(message), marks.join(', ')];
}

function formatLosses(message: MessageResult): string {
  const losses = lostReceptions(message);
  if (losses.length <= LISTED_LOSSES) {
    return losses.map(({ node, count, level }) => `${count} at ${node} (${level})`).join(', ') || '0';
  }
  const byLevel = new Map<string, number>();
  for (const { level, count } of losses) byLevel.set(level, (byLevel.get(level) ?? 0) + count);
  return `${[...byLevel].map(([level, count]) => `${count} ${level}`).join(', ')} at ${losses.length} nodes`;
}

function formatLeftOut(leftOut: LeftOutResult[]): string {
  const reasons = [...new Set(leftOut.map(({ reason }) => reason))];
  const lines = reasons.map((reason) => {
    const ids = leftOut.filter((message) => message.reason === reason).map(hex);
    const more = ids.length > LISTED_LEFT_OUT ? ` and ${ids.length - LISTED_LEFT_OUT} more in results.json` : '';
    return `left out (${printable(reason)}): ${ids.slice(0, LISTED_LEFT_OUT).join(', ')}${more}\n`;
  });
  return lines.join('');
}
