import { FD_SIZES, MAX_CLASSIC_SIZE } from '../../../can/frame.js';
import { formatIdentifier } from '../../../can/identifier.js';
import { InputError } from '../../../input/input-error.js';
import { receptionCell, parseCriticality } from '../../criticality.js';
import { readColumns, TIME_FIELDS, type Column, type Columns, type Field } from './columns.js';
import { matchReceivers } from './nodes.js';
import { findDecimalMark, isOnlyHex, markedHexDigits } from './numbers.js';
import { RowReader, type Sheet } from './row.js';
import { readTable, type Row, type Table } from './table.js';
import { STAND_IN_NODE, type Message, type MessageSet } from '../../message-set.js';
import { SetBuilder } from '../../set-builder.js';
import { listNames, quote } from '../../wording.js';

/** Reads a message set from CSV text with LF line ends. `file` names it in errors and warnings. */
export function parseCsv(text: string, file: string): MessageSet {
  const set = new SetBuilder(file);
  const table = readTable(text, set);
  const { header, rows } = table;
  const columns = readColumns(header.cells, header.line, set);
  if (rows.length === 0)
    throw new InputError(set.at(header.line), 'no messages below the header', 'add a row for each');
  checkWidths(table, columns, set);
  reportOtherColumns(table, columns.others, set);

  const cellsOf = (field: Field): string[] =>
    rows.map(({ cells }) => cells[columns.fields.get(field)?.index ?? -1] ?? '');
  const senders = addSenders(cellsOf('node'), rows, set);
  const receivers = matchReceivers(columns.receivers, senders, header.line, set);
  const sheet: Sheet = {
    ...columns,
    receivers,
    nodes: [...new Set([...senders, ...receivers.map(({ node }) => node)])],
    delimiter: table.delimiter,
    decimalMark: findDecimalMark([...TIME_FIELDS, 'id' as const, 'size' as const].flatMap(cellsOf)),
    idBase: findIdBase(columns.fields.get('id')!.unit, cellsOf('id'), rows, set),
    longSizes: columns.fields.get('size')!.synonym === 'dlc' ? findDlcMeaning(cellsOf('size')) : 'bytes',
  };
  for (const row of rows) set.addMessage(new RowReader(row, sheet, set).message());
  return set.build();
}

/** A row of another width than the header has lost cells, or has them under the wrong headings. */
function checkWidths({ header, rows, delimiter }: Table, columns: Columns, set: SetBuilder): void {
  const used = [...columns.fields.values(), ...columns.receivers];
  const least = Math.max(...used.map(({ index }) => index)) + 1;
  const most = header.cells.findLastIndex(Boolean) + 1;
  for (const { cells, line } of rows) {
    if (cells.length < least) {
      const problem = `the row is cut short, with ${cells.length} of ${most} cells`;
      throw new InputError(set.at(line), problem, `complete it, keeping the ${quote(delimiter)} before an empty cell`);
    }
    const surplus = cells.slice(most).find(Boolean);
    if (surplus !== undefined) {
      const fix = `remove it, or put quotes around a cell that holds a ${quote(delimiter)}`;
      throw new InputError(set.at(line), `${quote(surplus)} stands beyond the last column`, fix);
    }
  }
}

function reportOtherColumns({ header, rows }: Table, others: Column[], set: SetBuilder): void {
  const ignored: string[] = [];
  const width = header.cells.findLastIndex(Boolean) + 1;
  for (const { index, heading } of others) {
    if (index >= width || heading.startsWith('#')) continue;
    const filled = rows.map(({ cells }) => cells[index] ?? '').filter(Boolean);
    const label = heading ? quote(heading) : `number ${index + 1}`;
    if (filled.length > 0 && filled.every(parseCriticality) && !filled.every((cell) => /^none$/i.test(cell))) {
      const fix = 'head it rx:NODE, or start its heading with # to have it ignored';
      throw new InputError(set.at(header.line), `column ${label} holds criticalities but names no receiver`, fix);
    }
    if (heading || filled.length > 0) ignored.push(label);
  }
  if (ignored.length > 0) set.warn('columns', header.line, `unknown columns ignored: ${listNames(ignored)}`);
}

function addSenders(names: string[], rows: Row[], set: SetBuilder): string[] {
  const senders = new Set<string>();
  const spellings = new Map<string, string>();
  for (const [index, { line }] of rows.entries()) {
    const name = names[index] || STAND_IN_NODE;
    if (senders.has(name)) continue;
    set.addNode(name, line);
    const alike = spellings.get(name.toLowerCase());
    if (alike) set.warn('case', line, `${name} and ${alike} count as two nodes; spell them alike if they are one`);
    spellings.set(name.toLowerCase(), name);
    senders.add(name);
  }
  return [...senders];
}

function findIdBase(unit: string | undefined, ids: string[], rows: Row[], set: SetBuilder): Sheet['idBase'] {
  if (unit === 'hex' || unit === 'dec') return unit;
  const firstHexRow = ids.findIndex(isOnlyHex);
  // A file that marks some ids as hex gives no reason to think that the unmarked ones are.
  if (firstHexRow < 0 || ids.some(markedHexDigits)) return undefined;
  const text = `id ${quote(ids[firstHexRow]!)} is hex, so every id is read as hex; head the column "id (hex)" to confirm`;
  set.warn('hex', rows[firstHexRow]!.line, text);
  return 'hex';
}

/** People put both bytes and CAN FD length codes under "DLC". Only 12 is valid as either. */
function findDlcMeaning(cells: string[]): Sheet['longSizes'] {
  const counts = cells.map((cell) => parseInt(cell, 10));
  if (counts.some((count) => count >= FD_SIZES.length)) return 'bytes';
  return counts.some((count) => count > MAX_CLASSIC_SIZE && !FD_SIZES.includes(count)) ? 'codes' : undefined;
}

type CsvColumn<M> = [heading: string, cell: (message: M) => string | number];

export interface CsvStyle<M> {
  /** Write ids as `0x1A0`, not in decimal. */
  hexIds?: boolean;
  /** More columns. The reader ignores those whose heading starts with #. */
  more?: CsvColumn<M>[];
}

function csvCell(value: string | number): string {
  const text = String(value);
  return /[",;|\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/**
 * Writes a message set as CSV. A column that no message needs is left out.
 * @param set The messages, and the nodes that get an `rx:` column.
 * @param style The base of the ids, and further columns.
 */
export function formatCsv<M extends Message>(set: { nodes: string[]; messages: M[] }, style: CsvStyle<M> = {}): string {
  const { nodes, messages } = set;
  const { hexIds, more = [] } = style;
  const yes = (value: boolean): string => (value ? 'yes' : '');
  const optional: CsvColumn<M>[] = [
    ['sporadic', ({ sporadic }) => (sporadic === undefined ? '' : yes(sporadic) || 'no')],
    ['fd', ({ fd }) => yes(fd)],
    ['brs', ({ fd, bitRateSwitch }) => (fd ? yes(bitRateSwitch) || 'no' : '')],
    ['offset', ({ offsetUs }) => (offsetUs === undefined ? '' : offsetUs / 1000)],
    ['data', ({ data = '' }) => data],
  ];
  const columns: CsvColumn<M>[] = [
    ['id', (message) => (hexIds ? `0x${formatIdentifier(message)}` : message.id)],
    ['extended', ({ extended }) => yes(extended)],
    ['node', ({ node }) => node],
    ['size', ({ size }) => size],
    ['period', ({ periodUs }) => periodUs / 1000],
    ['deadline', ({ deadlineUs }) => deadlineUs / 1000],
    ['jitter', ({ jitterUs }) => jitterUs / 1000],
    ...optional.filter(([, cell]) => messages.some((message) => cell(message) !== '')),
    ...nodes.map((node): CsvColumn<M> => [`rx:${node}`, (message) => receptionCell(message, node)]),
    ...more,
  ];
  const rows = messages.map((message) => columns.map(([, cell]) => cell(message)));
  return [columns.map(([heading]) => heading), ...rows].map((cells) => `${cells.map(csvCell).join(',')}\n`).join('');
}
