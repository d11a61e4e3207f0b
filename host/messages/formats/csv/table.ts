// Finds the table in a spreadsheet's export: the separator, the header row and the rows below it.
import { CsvError, parse } from 'csv-parse/sync';
import { InputError } from '../../../input/input-error.js';
import { readHeading, REQUIRED_FIELDS } from './columns.js';
import { checkCount } from '../../limits.js';
import type { SetBuilder } from '../../set-builder.js';

export interface Row {
  line: number;
  cells: string[];
}

export interface Table {
  delimiter: string;
  header: Row;
  rows: Row[];
}

const DELIMITERS = [',', ';', '\t', '|'];
const HEADER_SEARCH_LINES = 100;
const HEADER_SEARCH_LENGTH = 1 << 17;
const LENIENT = {
  record_delimiter: '\n',
  relax_column_count: true,
  relax_quotes: true,
  skip_empty_lines: true,
  trim: true,
};

/** A line that starts with #, unless that is a spreadsheet's mark of a broken formula. */
const COMMENT = /^#(?!N\/A|[A-Z/0]{3,6}[!?])/;

export function readTable(text: string, set: SetBuilder): Table {
  const lines = text.split('\n', 1 << 20);
  checkCount('lines', lines.length, set.at());
  const { delimiter, header } = findHeader(text, set);
  const headerText = header.cells.join().toLowerCase();
  const body = lines.slice(header.line - 1).join('\n');
  const rows: Row[] = [];
  let lastLine = header.line - 1;
  try {
    forEachRow(body, delimiter, header.line, (row, endLine) => {
      lastLine = endLine;
      if (!row.cells.some(Boolean) || row.cells.join().toLowerCase() === headerText) return;
      if (!COMMENT.test(row.cells[0]!)) checkCount('periodic messages', rows.push(row), set.at(row.line));
      else if (row.cells.length === header.cells.length && row.cells.slice(1).some(Boolean)) {
        set.warn('comment', row.line, 'this row starts with #, so it is skipped');
      }
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const line = lines.findIndex((content, index) => index >= lastLine && content.includes('"')) + 1;
    throw new InputError(
      set.at(line),
      'a quoted cell is not closed properly',
      'end it with " just before the separator',
    );
  }
  return { delimiter, header, rows };
}

function forEachRow(
  text: string,
  delimiter: string,
  firstLine: number,
  use: (row: Row, endLine: number) => void,
): void {
  parse(text, {
    ...LENIENT,
    delimiter,
    on_record: (cells: string[], { lines }) => {
      const endLine = firstLine + lines - 1;
      const innerBreaks = cells.join('').split('\n').length - 1;
      use({ line: endLine - innerBreaks, cells: cells.map(tidy) }, endLine);
      return null;
    },
  });
}

/** Takes out what a spreadsheet does not show: zero-width marks, and the kind and number of spaces. */
function tidy(cell: string): string {
  if (cell === '') return cell;
  const visible = cell.replace(/[\u00ad\u200b\u200e\u200f\u2060\ufeff]/g, '');
  return visible.replace(/\s+/g, ' ').trim().normalize();
}

/** The header is the row, under any separator, that names the most required columns. Rows above it are titles. */
function findHeader(text: string, set: SetBuilder): Pick<Table, 'delimiter' | 'header'> {
  const lines = text.slice(0, HEADER_SEARCH_LENGTH).split('\n', 2 * HEADER_SEARCH_LINES);
  const declared = /^"?sep=([^"\w])"?$/i.exec(lines[0]!)?.[1];
  let best: Pick<Table, 'delimiter' | 'header'> | undefined;
  let bestScore = 0;
  for (let index = 0; index < HEADER_SEARCH_LINES && bestScore < REQUIRED_FIELDS.length; index += 1) {
    if (!lines[index]?.trim()) continue;
    for (const delimiter of declared ? [declared, ...DELIMITERS] : DELIMITERS) {
      const cells = firstRow(lines.slice(index).join('\n'), delimiter);
      const score = headerScore(cells);
      if (score > bestScore) [best, bestScore] = [{ delimiter, header: { line: index + 1, cells } }, score];
    }
  }
  if (best) return best;
  const fix = 'start a CSV with a row such as "id,node,size,period", or name a DBC file';
  throw new InputError(set.at(1), text.trim() === '' ? 'the file is empty' : 'no header row found', fix);
}

/** Empty if the text does not start with a row of CSV, which a title need not be. */
function firstRow(text: string, delimiter: string): string[] {
  try {
    return parse(text, { ...LENIENT, delimiter, to: 1 })[0]?.map(tidy) ?? [];
  } catch (error) {
    if (error instanceof CsvError) return [];
    throw error;
  }
}

function headerScore(cells: string[]): number {
  const fields = new Set(cells.filter(Boolean).map((cell) => readHeading(cell)?.field));
  const required = REQUIRED_FIELDS.filter((field) => fields.has(field)).length;
  // A header that is commented out counts only if there is no other.
  return required > 0 && cells[0]!.startsWith('#') ? required - 0.5 : required;
}
