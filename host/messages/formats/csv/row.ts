// Turns one row of a CSV into a message.
import { FD_SIZES, formatBytes, MAX_CLASSIC_SIZE, parseBytes } from '../../../can/frame.js';
import { MAX_EXTENDED_ID, MAX_STANDARD_ID, type Identifier } from '../../../can/identifier.js';
import { parseTimeUs } from '../../../can/units.js';
import { InputError } from '../../../input/input-error.js';
import { MAX_ALLOWED_FLAGS, NOT_RECEIVED, parseCriticality } from '../../criticality.js';
import type { Columns, Field } from './columns.js';
import { isBareHex, isOnlyHex, markedHexDigits, readingsOf, type NumberStyle } from './numbers.js';
import type { Row } from './table.js';
import { MAX_TIME_US, MIN_PERIOD_US } from '../../limits.js';
import { STAND_IN_NODE, type Criticality, type FrameShape, type Message } from '../../message-set.js';
import type { SetBuilder } from '../../set-builder.js';
import { describeId, quote } from '../../wording.js';

/** What the file as a whole says about how to read its rows. */
export interface Sheet extends Columns, NumberStyle {
  /** Those that send, and those that have a column. */
  nodes: string[];
  /** The base of ids that carry no mark, where the heading or the other ids show it. */
  idBase?: 'hex' | 'dec';
  /** What sizes above 8 count; undefined if a DLC column does not show it. */
  longSizes?: 'bytes' | 'codes';
}

const YES = /^(yes|y|true|t|1|1[.,]0+|x|on|wahr|ja|vrai|oui|✓|✔)$/i;
const NO = /^(no|n|false|f|0|0[.,]0+|-|off|falsch|nein|faux|non)$/i;
const EXTENDED = /^(ext|xtd|extended|extended ?can|29|29[ -]?bits?)$/i;
const STANDARD = /^(std|standard|standard ?can|base|11|11[ -]?bits?)$/i;

export class RowReader {
  constructor(
    private readonly row: Row,
    private readonly sheet: Sheet,
    private readonly set: SetBuilder,
  ) {}

  message(): Message {
    const identifier = this.identifier();
    const shape = this.shape();
    const periodUs =
      this.timeUs('period') ?? this.fail('the period is empty', 'give it, or the minimum gap of an event');
    const node = this.cell('node') || STAND_IN_NODE;
    return {
      ...identifier,
      name: this.cell('name') || undefined,
      node,
      ...shape,
      periodUs,
      sporadic: this.flag('sporadic'),
      deadlineUs: this.timeUs('deadline') ?? periodUs,
      jitterUs: this.timeUs('jitter') ?? 0,
      offsetUs: this.timeUs('offset'),
      data: this.data(shape.size),
      broadcast: this.cell('broadcast').toLowerCase() || undefined,
      receptions: this.receptions(node),
      ...this.receivers(node),
      line: this.row.line,
    };
  }

  private cell(field: Field): string {
    const column = this.sheet.fields.get(field);
    return column ? this.row.cells[column.index]! : '';
  }

  private fail(problem: string, fix: string): never {
    throw new InputError(this.set.at(this.row.line), problem, fix);
  }

  private reject(field: Field, problem: string, fix: string): never {
    const text = this.cell(field);
    return this.fail(text === '' ? `the ${field} is empty` : `${field} ${quote(text)} ${problem}`, fix);
  }

  /** The cell with a decimal point and no grouping; empty if it is no number. */
  private plainNumber(field: Field): string {
    const [reading = '', other] = readingsOf(this.cell(field), this.sheet);
    if (other === undefined) return reading;
    const [small, large] = [parseFloat(reading), parseFloat(other)].sort((a, b) => a - b);
    const decimal = Number.isInteger(small) ? small : `${small!.toFixed(3)}0`;
    return this.reject(field, `could mean ${small} or ${large}`, `write ${decimal} or ${large}`);
  }

  private identifier(): Identifier {
    const id = this.id();
    if (id > MAX_EXTENDED_ID) this.reject('id', 'has more than 29 bits', 'use 0x1FFFFFFF or less');
    const isLong = id > MAX_STANDARD_ID;
    const extended = this.flag('extended');
    if (isLong && extended === false) {
      this.reject('id', 'has more than 11 bits', 'set the extended column to yes, or use 0x7FF or less');
    }
    if (isLong && extended === undefined) {
      const text = `${describeId({ id, extended: true })} is above 0x7FF and not marked extended; read as extended`;
      this.set.warn('long id', this.row.line, text);
    }
    return { id, extended: extended ?? isLong };
  }

  private id(): number {
    const text = this.cell('id');
    const { idBase } = this.sheet;
    const hex = markedHexDigits(text) ?? (idBase === 'hex' && isBareHex(text) ? text : undefined);
    if (hex !== undefined) return parseInt(hex, 16);
    // Only hex is customarily padded with zeros, and 1E3 is hex to an engineer but a thousand to a spreadsheet.
    if (idBase === undefined && (isOnlyHex(text) || /^\d+e\d+$|^0+[1-9]\d+$/i.test(text))) {
      this.reject('id', 'may or may not be hex', 'write hex ids with 0x, or head the column "id (hex)" or "id (dec)"');
    }
    const decimal = idBase === 'hex' ? '' : this.plainNumber('id');
    if (/^\d+(\.0*)?$/.test(decimal)) return Number(decimal);
    return this.reject('id', 'is not an identifier', 'write a whole number such as 251 or 0xFB');
  }

  private flag(field: Field): boolean | undefined {
    const text = this.cell(field);
    if (text === '') return undefined;
    if (YES.test(text) || (field === 'extended' && EXTENDED.test(text))) return true;
    if (NO.test(text) || (field === 'extended' && STANDARD.test(text))) return false;
    return this.reject(field, 'is neither yes nor no', 'write yes or no, or leave it empty');
  }

  private shape(): FrameShape {
    const fd = this.flag('fd') ?? false;
    const bitRateSwitch = this.flag('brs') ?? fd;
    if (bitRateSwitch && !fd) this.fail('a bit rate switch needs CAN FD', 'set the fd column or clear the brs column');
    const count = this.sizeCount();
    const size = fd ? this.fdSize(count) : count;
    if (fd && !FD_SIZES.includes(size)) {
      this.fail(`size ${size} is no CAN FD size`, 'use 0 to 8, 12, 16, 20, 24, 32, 48 or 64 bytes');
    }
    if (!fd && size > MAX_CLASSIC_SIZE) {
      if (FD_SIZES.includes(size)) this.fail(`size ${size} needs CAN FD`, 'set the fd column or use 8 bytes or fewer');
      this.fail(`size ${size} fits no frame`, 'use 8 bytes or fewer, or a CAN FD size (12, 16, …) with the fd column');
    }
    return { size, fd, bitRateSwitch };
  }

  private sizeCount(): number {
    const match = /^(\d+)(?:\.0*)? ?(b|bytes?|bits?)?$/i.exec(this.plainNumber('size'));
    const unit = match?.[2] ?? this.sheet.fields.get('size')!.unit ?? 'bytes';
    const count = Number(match?.[1]) / (/^bit/i.test(unit) ? 8 : 1);
    if (Number.isInteger(count)) return count;
    return this.reject('size', 'is not a number of bytes', 'write a whole number such as 8');
  }

  private fdSize(count: number): number {
    if (this.sheet.longSizes === undefined && count === 12) {
      this.fail('DLC 12 could mean 12 bytes or the code for 24', 'head the column "size" and give bytes');
    }
    return this.sheet.longSizes === 'codes' ? (FD_SIZES[count] ?? count) : count;
  }

  private timeUs(field: Field): number | undefined {
    const mayBeZero = field === 'jitter' || field === 'offset';
    if (this.cell(field) === '' || (field !== 'period' && this.cell(field) === '-')) return undefined;
    const timeUs = parseTimeUs(this.plainNumber(field), this.sheet.fields.get(field)!.unit);
    if (timeUs === undefined) {
      return this.reject(field, 'is not a time', 'write a number that is not negative, such as 20, 2.5ms or 500us');
    }
    if (timeUs < MIN_PERIOD_US && !mayBeZero) this.reject(field, 'is too short', 'give a time of 1 µs or more');
    if (timeUs > MAX_TIME_US) this.reject(field, 'is longer than 24 h', 'check its unit');
    return timeUs;
  }

  private data(size: number): string | undefined {
    if (this.cell('data') === '') return undefined;
    const bytes = parseBytes(this.cell('data').replace(/\b0x|[ :-]/gi, ''));
    if (bytes?.length === size) return formatBytes(bytes);
    const fix = `give ${2 * size} hex digits; a leading 0x keeps a spreadsheet from changing them`;
    return this.reject('data', `is not ${size} bytes in hex`, fix);
  }

  /** Absent, which means all nodes, unless a cell says that its node does not receive the message. */
  private receivers(sender: string): Pick<Message, 'receivers'> {
    const ignoring = this.sheet.receivers.filter(
      ({ index, node }) => node !== sender && this.row.cells[index] === NOT_RECEIVED,
    );
    if (ignoring.length === 0) return {};
    return {
      receivers: this.sheet.nodes.filter((name) => name !== sender && !ignoring.some(({ node }) => node === name)),
    };
  }

  private receptions(sender: string): Map<string, Criticality> {
    const receptions = new Map<string, Criticality>();
    for (const { index, heading, node } of this.sheet.receivers) {
      const text = this.row.cells[index]!;
      if (text === '' || text === NOT_RECEIVED || (node === sender && /^tx$/i.test(text))) continue;
      const criticality = parseCriticality(text);
      if (!criticality) {
        const fix = `write high, low, low:N with N up to ${MAX_ALLOWED_FLAGS}, or none; ${NOT_RECEIVED} says that the node does not receive it`;
        this.fail(`${quote(text)} under ${quote(heading)} is not a criticality`, fix);
      }
      if (node !== sender) receptions.set(node, criticality);
    }
    return receptions;
  }
}
