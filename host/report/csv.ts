import { lostReceptions, type CaseResult, type MessageResult, type RunResults } from '../record/results.js';
import { printable } from './table.js';
import { hexOf, lostHigh, sumOf } from './wording.js';

type Cell = string | number | boolean | null | undefined;

/** A spreadsheet runs text that starts like a formula. Where its separator is a semicolon, a cell starts there too. */
export function formatCell(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const text = printable(cell).replace(/(?<=^|;)(?=[\s"]*[=+\-@])/g, "'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function formatRow(cells: Cell[]): string {
  return `${cells.map(formatCell).join(',')}\r\n`;
}

/** Without it, Excel reads UTF-8 in the machine's code page. */
const BYTE_ORDER_MARK = '\ufeff';

const MESSAGE_COLUMNS: Record<string, (message: MessageResult) => Cell> = {
  id: ({ id }) => id,
  hex: hexOf,
  extended: ({ extended }) => extended,
  name: ({ name }) => name,
  node: ({ node }) => node,
  periodUs: ({ periodUs }) => periodUs,
  measuredUs: ({ measuredUs }) => measuredUs,
  boundUs: ({ boundUs }) => boundUs,
  deadlineUs: ({ deadlineUs }) => deadlineUs,
  released: ({ released }) => released,
  sent: ({ sent }) => sent,
  retransmissions: ({ retransmissions }) => retransmissions,
  dropped: ({ dropped }) => dropped,
  missed: ({ missed }) => missed,
  lostHigh,
  lostOther: (message) => sumOf(lostReceptions(message), ({ count }) => count) - lostHigh(message),
  boundReason: ({ boundReason }) => boundReason,
};

function keysOf(cases: CaseResult[], part: 'params' | 'metrics'): string[] {
  return [...new Set(cases.flatMap((result) => Object.keys(result[part])))];
}

/** The columns that say which case a row is of. */
function caseColumns({ name, bench, cases }: RunResults): { titles: string[]; cells(result: CaseResult): Cell[] } {
  const params = keysOf(cases, 'params');
  return {
    titles: ['campaign', 'bench', 'case', ...params, 'verdict'],
    cells: (result) => [name, bench.kind, result.name, ...params.map((key) => result.params[key]), result.verdict],
  };
}

/** A row for each message of each case, in pieces, since a large sweep has millions. */
export function* messagesCsv(results: RunResults): Generator<string> {
  const { titles, cells } = caseColumns(results);
  const readers = Object.values(MESSAGE_COLUMNS);
  yield BYTE_ORDER_MARK + formatRow([...titles, ...Object.keys(MESSAGE_COLUMNS)]);
  for (const result of results.cases) {
    yield result.messages.map((one) => formatRow([...cells(result), ...readers.map((read) => read(one))])).join('');
  }
}

/** A row for each case, with a column for each metric. */
export function* casesCsv(results: RunResults): Generator<string> {
  const { titles, cells } = caseColumns(results);
  const metrics = keysOf(results.cases, 'metrics');
  yield BYTE_ORDER_MARK + formatRow([...titles, 'frames', 'faults', ...metrics, 'findings']);
  for (const result of results.cases) {
    const findings = result.findings.map(({ text }) => text).join(' | ');
    const figures = metrics.map((key) => result.metrics[key]);
    yield formatRow([...cells(result), result.frames, result.faults, ...figures, findings]);
  }
}

const EXPECTATION_COLUMNS = ['kind', 'measured', 'limit', 'unit', 'brokenAtUs', 'observed'] as const;

/** A row for each expectation of each case. */
export function* expectationsCsv(results: RunResults): Generator<string> {
  const { titles, cells } = caseColumns(results);
  yield BYTE_ORDER_MARK + formatRow([...titles, 'expectation', 'expectationVerdict', ...EXPECTATION_COLUMNS]);
  for (const result of results.cases) {
    const rows = (result.expectations ?? []).map((one) =>
      formatRow([...cells(result), one.name, one.verdict, ...EXPECTATION_COLUMNS.map((key) => one[key])]),
    );
    yield rows.join('');
  }
}
