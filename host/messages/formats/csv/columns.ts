// What the header row of a CSV message set means.
import { parseTimeUs } from '../../../can/units.js';
import { InputError } from '../../../input/input-error.js';
import { checkCount, MAX_NAME_LENGTH } from '../../limits.js';
import type { SetBuilder } from '../../set-builder.js';
import { resembles } from '../../spelling.js';
import { quote } from '../../wording.js';

/** Headings in lower case, without spaces or punctuation. */
const SYNONYMS = {
  id: 'id identifier canid canidentifier messageid msgid frameid arbitrationid arbid cobid',
  size: 'size dlc length len bytes databytes datalength datasize payload payloadsize payloadlength messagelength',
  period: 'period cycle cycletime interval periodicity genmsgcycletime',
  node: 'node sender transmitter ecu tx txnode source nodename sendernode sendingnode station',
  extended: 'extended ext ide isextended extendedid isextendedid extendedframe idtype idformat frameformat',
  deadline: 'deadline relativedeadline',
  jitter: 'jitter releasejitter queuingjitter',
  offset: 'offset phase startdelay',
  name: 'name message messagename msgname framename',
  data: 'data payloaddata',
  fd: 'fd canfd isfd fdf',
  brs: 'brs bitrateswitch',
  sporadic: 'sporadic issporadic',
  broadcast: 'broadcast',
};

export type Field = keyof typeof SYNONYMS;

export const REQUIRED_FIELDS: readonly Field[] = ['id', 'size', 'period'];
export const TIME_FIELDS: readonly Field[] = ['period', 'deadline', 'jitter', 'offset'];

const FIELD_OF = new Map<string, Field>(
  Object.entries(SYNONYMS).flatMap(([field, names]) => names.split(' ').map((name) => [name, field as Field] as const)),
);

/** Ordinary words that are one letter away from a synonym. */
const NO_MISSPELLINGS = new Set(['note', 'mode', 'code', 'date', 'text', 'side', 'site', 'same', 'internal']);

const UNIT_OF_WORD = new Map<string, string>([
  ['hexadecimal', 'hex'],
  ['0x', 'hex'],
  ['decimal', 'dec'],
  ['byte', 'bytes'],
  ['bit', 'bits'],
  ['seconds', 's'],
  ['milliseconds', 'ms'],
  ['microseconds', 'us'],
]);

export interface Column {
  index: number;
  heading: string;
}

export interface FieldColumn extends Column {
  /** The synonym that the heading uses. */
  synonym: string;
  /** The unit or base that the heading gives to bare numbers. */
  unit?: string;
}

export interface ReceiverColumn extends Column {
  node: string;
}

export interface Columns {
  fields: Map<Field, FieldColumn>;
  receivers: ReceiverColumn[];
  /** Columns that mean nothing to canrig. */
  others: Column[];
}

function wordsOf(heading: string): string[] {
  const spaced = heading
    .slice(0, MAX_NAME_LENGTH)
    .normalize('NFKC')
    .replace(/(?<=[a-z])(?=[MU]s$)/, ' ');
  return spaced.toLowerCase().match(/[\p{L}\d]+/gu) ?? [];
}

function takesUnit(field: Field, unit: string): boolean {
  if (TIME_FIELDS.includes(field)) return /^\D/.test(unit) && parseTimeUs(`1 ${unit}`) !== undefined;
  if (field === 'size') return unit === 'bytes' || unit === 'bits';
  return (field === 'id' && unit === 'dec') || ((field === 'id' || field === 'data') && unit === 'hex');
}

/** Reads a heading such as `Cycle Time [ms]`, `period_us` or `ID (hex)`. */
export function readHeading(heading: string): { field: Field; synonym: string; unit?: string } | undefined {
  const words = wordsOf(heading).filter((word) => word !== 'in');
  const unitAt = (index: number): string => UNIT_OF_WORD.get(words.at(index) ?? '') ?? words.at(index) ?? '';
  const readings = [
    { synonym: words.join(''), unit: undefined },
    { synonym: words.slice(0, -1).join(''), unit: unitAt(-1) },
    { synonym: words.slice(1).join(''), unit: unitAt(0) },
  ];
  for (const { synonym, unit } of readings) {
    const field = FIELD_OF.get(synonym);
    if (field && (unit === undefined || takesUnit(field, unit))) return { field, synonym, unit };
  }
  return undefined;
}

export function readColumns(headings: string[], line: number, set: SetBuilder): Columns {
  checkCount('columns', headings.findLastIndex(Boolean) + 1, set.at(line));
  const columns: Columns = { fields: new Map(), receivers: [], others: [] };
  const known = headings.map(readHeading);
  const hasTwoSizes = known.filter((meaning) => meaning?.field === 'size').length > 1;

  for (const [index, heading] of headings.entries()) {
    const receiver = /^rx(?: ?: ?|[ _.-])(.*)$/i.exec(heading)?.[1];
    const meaning = known[index];
    if (receiver) columns.receivers.push({ index, heading, node: receiver });
    else if (!meaning) columns.others.push({ index, heading });
    else {
      // Beside a column that gives the size, `payload` can only be the bytes themselves.
      const field = hasTwoSizes && /^(payload|databytes)$/.test(meaning.synonym) ? 'data' : meaning.field;
      const rival = columns.fields.get(field);
      if (rival) {
        const problem = `columns ${quote(rival.heading)} and ${quote(heading)} both give the ${field}`;
        throw new InputError(set.at(line), problem, 'remove one');
      }
      columns.fields.set(field, { index, heading, synonym: meaning.synonym, unit: meaning.unit });
    }
  }
  checkColumns(columns, line, set);
  return columns;
}

function checkColumns({ fields, others }: Columns, line: number, set: SetBuilder): void {
  for (const { heading } of others) {
    const meant = /^rx/i.test(heading) ? 'rx:NODE' : probableField(heading, fields);
    if (meant) {
      const fix = `write "${meant}" if you meant that, or start the heading with # to have the column ignored`;
      throw new InputError(set.at(line), `unknown column ${quote(heading)}`, fix);
    }
  }
  const missing = REQUIRED_FIELDS.find((field) => !fields.has(field));
  if (missing) {
    throw new InputError(set.at(line), `no ${missing} column`, 'add one: id, size and period are required');
  }
}

/** The absent field that an unknown heading was probably meant to give. */
function probableField(heading: string, present: Columns['fields']): Field | undefined {
  const words = wordsOf(heading);
  if (heading.startsWith('#') || NO_MISSPELLINGS.has(words.join(''))) return undefined;
  const spellings = [words.join(''), words.slice(0, -1).join('')].filter((text) => !NO_MISSPELLINGS.has(text));
  for (const [synonym, field] of FIELD_OF) {
    if (present.has(field)) continue;
    // `signal name` and `data type` are plainly something else; `max jitter` and `period (Hz)` are not.
    const isAmongWords = synonym === field && field !== 'name' && field !== 'data' && words.includes(field);
    const isSlip = synonym.length > 3 && spellings.some((typed) => typed !== synonym && resembles(typed, synonym));
    if (isAmongWords || isSlip) return field;
  }
  return undefined;
}
