// Numbers as spreadsheets write them, where the same characters can mean different values.

export type DecimalMark = '.' | ',';

const MAX_NUMBER_LENGTH = 40;

/** `1.000` is 1 with a decimal point, and 1000 where the point groups thousands. */
const TWO_READINGS = /^[1-9]\d{0,2}[.,]\d{3}$/;

const WRITTEN_WITH = {
  '.': /^(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?$/,
  ',': /^(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?$/,
};

/** Splits `1 000,5 ms` into its digits and marks, and the exponent or unit that follows. */
function split(cell: string): { digits: string; rest: string } {
  const text =
    cell.length > MAX_NUMBER_LENGTH ? '' : cell.normalize('NFKC').replace(/(?<=\d)[ '’](?=\d{3}(?!\d))/g, '');
  const [, digits, rest] = /^\+?([\d.,]*)(.*)$/s.exec(text)!;
  return { digits: digits!, rest: rest! };
}

function possibleMarks(digits: string): DecimalMark[] {
  return (['.', ','] as const).filter((mark) => WRITTEN_WITH[mark].test(digits));
}

/** The decimal mark that the file's unambiguous numbers agree on. */
export function findDecimalMark(cells: string[]): DecimalMark | 'mixed' | undefined {
  const evidence = cells.map((cell) => possibleMarks(split(cell).digits)).filter((marks) => marks.length === 1);
  const marks = new Set(evidence.flat());
  return marks.size > 1 ? 'mixed' : [...marks][0];
}

export interface NumberStyle {
  decimalMark?: DecimalMark | 'mixed';
  delimiter: string;
}

/** Every reading of the cell, with a decimal point and no grouping: none if it is no number, two if it is ambiguous. */
export function readingsOf(cell: string, { decimalMark, delimiter }: NumberStyle): string[] {
  const { digits, rest } = split(cell);
  if (!/\d/.test(digits)) return [];
  const readWith = (mark: DecimalMark): string =>
    digits.replaceAll(mark === '.' ? ',' : '.', '').replace(',', '.') + rest;
  if (!TWO_READINGS.test(digits)) return possibleMarks(digits).slice(0, 1).map(readWith);
  if (decimalMark === '.' || decimalMark === ',') return [readWith(decimalMark)];
  // Where the comma is the decimal mark, spreadsheets do not separate cells with it.
  if (!decimalMark && delimiter === ',' && digits.includes('.')) return [readWith('.')];
  return [readWith('.'), readWith(',')];
}

const MARKED_HEX = /^(?:0x|\$|&h)([\da-f]+)$|^([\da-f]+) ?h$/i;
const BARE_HEX = /^[\da-f]+$/i;

export function markedHexDigits(cell: string): string | undefined {
  const match = MARKED_HEX.exec(cell);
  return match?.[1] ?? match?.[2];
}

export function isBareHex(cell: string): boolean {
  return BARE_HEX.test(cell);
}

/** Whether the cell is a number in hex and in no other notation. `1E3` is not: it may be a thousand. */
export function isOnlyHex(cell: string): boolean {
  return isBareHex(cell) && !/^\d+(e\d+)?$/i.test(cell);
}
