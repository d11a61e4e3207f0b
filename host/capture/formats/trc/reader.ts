// Reads PEAK's trace files, versions 1.0 to 2.1.
import { VIOLATION, type ControllerState } from '../../../can/error-report.js';
import { FD_SIZES, MAX_CLASSIC_SIZE, parseBytes } from '../../../can/frame.js';
import { busError, stateOfCounters, statusReport } from '../foreign-errors.js';
import { joinedLineProblem, lineText, quoteLine, type LineParser } from '../lines.js';
import type { Reading } from '../../reading.js';
import { channelName } from '../../record.js';
import { localTimeUs, parseStampUs } from '../../time-text.js';

/** In PEAK's letters: Number, Offset, Type, Bus, Id, direction, Reserved, length or Length code, Data. */
const COLUMNS: Record<string, string> = {
  '1.0': 'NOILD',
  '1.1': 'NOTILD',
  '1.2': 'NOBTILD',
  '1.3': 'NOBTIRLD',
  '2.0': 'NOTIdlD',
  '2.1': 'NOTBIdRLD',
};

/** By type: BRS and ESI. */
const FD_TYPES = new Map<string, [boolean, boolean]>([
  ['FD', [false, false]],
  ['FB', [true, false]],
  ['FE', [false, true]],
  ['BI', [true, true]],
]);

/** The status bits of the PCAN-Basic interface. */
const STATUS = { overrun: 0x42, light: 0x04, heavy: 0x08, busOff: 0x10, passive: 0x40000 } as const;
const STATUS_ID = 'FFFFFFFF';

/** The start of a row of version 2.x, of one of 1.x, or of a setting. */
const LINE_START =
  /\d[.,]\d+\s+(DT|FD|FB|FE|BI|RR|ST|EC|ER|EV)\s+([\d-]|[0-9A-F]{4}|[RT]x)|\d\)\s+[\d.,]+\s+(\d+\s+)?([RT]x|Warng|Error|[0-9A-F]{4,8})\s|;\$\w+=/i;
/** Up to the end of a line's own time, also in a row that is commented out. */
const OWN_START = /^[;\s]*(\d+\)?\s+)?[\d.,]*/;

const DAYS_FROM_1899_TO_1970 = 25_569;
const DAY_US = 86_400e6;

export function isTrcLine(text: string): boolean {
  return /^(;\$(FILEVERSION|STARTTIME)=|\d+\)\s+[\d.,]+\s+([RT]x\s+)?[0-9A-F]{4,8}\s+\d)/i.test(text);
}

/** Days since 1899-12-30 on the logger's wall clock. */
function parseStartUs(text: string): number {
  const [, days, fraction = '0'] = /^(\d+)(?:[.,](\d+))?$/.exec(text) ?? [];
  const inDayUs = Math.round(Number(`0.${fraction}`) * DAY_US);
  const day = new Date(((Number(days) - DAYS_FROM_1899_TO_1970) * DAY_US) / 1000);
  const clock = [0, 0, Math.floor(inDayUs / 1e6)];
  return localTimeUs(day.getUTCFullYear(), day.getUTCMonth() + 1, day.getUTCDate(), clock) + (inDayUs % 1e6);
}

/** Version 1.0 has its start only in a comment, as `Start time: 11.09.2002 16:00:20.682`. 0 for any other line. */
function parseStartCommentUs(text: string): number {
  const found = /^;\s*Start time: (\d\d)\.(\d\d)\.(\d{4}) (\d\d):(\d\d):(\d\d\.\d{3})/.exec(text) ?? [];
  const [, day, month, year, hour, minute] = found.map(Number);
  return Math.max(localTimeUs(year!, month!, day!, [hour!, minute!, 0]) + parseStampUs(found[6] ?? '') || 0, 0);
}

function hexBytes(words: string[]): Uint8Array | undefined {
  return words.every((word) => word.length === 2) ? parseBytes(words.join('')) : undefined;
}

function holdsSecondLine(text: string): boolean {
  return LINE_START.test(text.replace(OWN_START, ''));
}

function stateOfStatus(bits: number, heavy: ControllerState): ControllerState {
  if (bits & STATUS.busOff) return 'bus-off';
  if (bits & STATUS.passive) return 'passive';
  if (bits & STATUS.heavy) return heavy;
  return bits & STATUS.light ? 'warning' : 'active';
}

export class TrcParser implements LineParser {
  private columns: string | undefined;
  private startUs = 0;
  private hasLengthCodes = false;
  private ended = true;

  constructor(private readonly reading: Reading) {}

  line(bytes: Buffer, start: number, end: number, ended: boolean): void {
    const text = lineText(bytes, start, end);
    const isHeader = text.startsWith(';');
    this.ended = ended;
    if (isHeader) this.header(text);
    if (holdsSecondLine(text)) return this.reading.bad(joinedLineProblem(text));
    if (isHeader || text === '' || this.row(text.toUpperCase().split(/\s+/))) return;
    this.reading.bad(`${quoteLine(text)} is ${ended ? 'no whole TRC row' : 'cut off'}`);
  }

  /** PCAN-Explorer 5 puts a semicolon after a value. */
  private header(text: string): void {
    const [, key, value = ''] = /^;\$(\w+)= ?([^;]*?)(?:;| \d|$)/.exec(text.replace(/\s+/g, ' ')) ?? [];
    this.startUs ||= parseStartCommentUs(text);
    if (key === 'COLUMNS') this.columns = value.replace(/[\s,]/g, '');
    if (key === 'FILEVERSION') {
      if (Object.hasOwn(COLUMNS, value)) this.columns = COLUMNS[value];
      else this.reading.note('this TRC version is not one of 1.0 to 2.1, so some rows may be skipped');
    }
    if (key === 'STARTTIME') {
      const startUs = parseStartUs(value);
      if (Number.isNaN(startUs)) this.reading.note('the start time is unreadable, so times count from 0');
      this.startUs = Math.max(startUs || 0, 0);
    }
  }

  /** False if the row is damaged. */
  private row(words: string[]): boolean {
    const { slot } = this.reading;
    const columns = this.columns ?? COLUMNS[/^[G-Z]|^ERROR/.test(words[2] ?? '') ? '1.1' : '1.0']!;
    const cell = (letter: string): string | undefined => words[columns.indexOf(letter)];
    const bus = columns.includes('B') ? cell('B') : '1';
    const type = columns.includes('T') ? (cell('T') ?? '') : 'DT';
    const rest = words.slice(columns.indexOf('D'));
    slot.timeUs = this.startUs + parseStampUs(cell('O') ?? '', 3);
    if (Number.isNaN(slot.timeUs)) return false;
    if (type === 'EV') return (this.reading.unsupported('user event'), true);
    if (!/^\d+$/.test(bus ?? '')) return false;
    slot.interface = channelName(Number(bus));

    // Version 2.0 leaves the identifier and the length of these rows blank, so their data is found from the end.
    const last = (count: number): Uint8Array | undefined =>
      rest.length > count ? undefined : hexBytes(words.slice(-count));
    if (type === 'ST') return this.status(last(4), 'warning');
    if (type === 'EC') return this.counters(last(2));
    if (type === 'ER') return this.errorFrame(last(5));
    // The names of the status bits follow them.
    if (cell('I') === STATUS_ID)
      return !/\d/.test(rest.slice(4).join('')) && this.status(hexBytes(rest.slice(0, 4)), 'passive');
    if (type === 'ERROR' || rest[0] === 'ERROR') {
      return this.errorFrame(hexBytes([(cell('I') ?? '').slice(-2), ...rest.filter((word) => word !== 'ERROR')]));
    }
    const direction = cell('d') ?? type;
    slot.sent = direction === 'TX' || (direction === 'RX' ? false : undefined);
    return this.frame(type, cell('I') ?? '', cell('l') ?? cell('L') ?? '', rest, columns.includes('l'));
  }

  private frame(type: string, id: string, lengthText: string, rest: string[], lengthInBytes: boolean): boolean {
    const { slot } = this.reading;
    const fd = FD_TYPES.get(type);
    if (!/^[0-9A-F]{1,8}$/.test(id) || !/^\d\d?$/.test(lengthText)) return false;
    if (!fd && !['DT', 'RR', 'RX', 'TX'].includes(type)) return false;
    const length = Number(lengthText);
    slot.id = parseInt(id, 16);
    slot.extended = id.length > 4;
    if (fd) slot.setFd(lengthInBytes ? length : this.fdSize(length, rest.length), ...fd);
    else slot.setClassic(length, type === 'RR' || rest[0] === 'RTR');
    const data = hexBytes(rest[0] === 'RTR' && slot.remote ? rest.slice(1) : rest);
    if (data?.length !== slot.size || data.length > slot.data.length) return false;
    if (!fd && lengthInBytes && length > MAX_CLASSIC_SIZE) return false;
    slot.data.set(data);
    this.reading.frame();
    return true;
  }

  /**
   * Column L should hold the length code, but some writers put the byte count. Only 12 can be either. The data then
   * decides, unless the row may be one of code 12 (24 bytes) that is cut off halfway.
   */
  private fdSize(length: number, byteCount: number): number {
    const size = FD_SIZES[length];
    if (size === undefined) return length;
    this.hasLengthCodes ||= size !== length && size === byteCount;
    return byteCount === length && this.ended && !this.hasLengthCodes ? length : size;
  }

  /** The states of versions 1.x are light, heavy and off. Those of 2.x have a bit for passive, and heavy is a warning. */
  private status(data: Uint8Array | undefined, heavy: ControllerState): boolean {
    if (data?.length !== 4) return false;
    const bits = Buffer.from(data).readUInt32BE();
    // An overrun alone does not say that the controller has recovered.
    const isOverrunAlone = bits !== 0 && (bits & ~STATUS.overrun) === 0;
    if (!isOverrunAlone) this.reading.error(statusReport(stateOfStatus(bits, heavy)));
    if (bits & STATUS.overrun) this.reading.loss("the adapter's receive queue overran");
    return true;
  }

  private counters(data: Uint8Array | undefined): boolean {
    if (!data) return false;
    const counters = { receiveErrorCounter: data[0], transmitErrorCounter: data[1] };
    this.reading.error(statusReport(stateOfCounters(counters), counters));
    return true;
  }

  /** The type and the position have the codes that Linux uses. */
  private errorFrame(data: Uint8Array | undefined): boolean {
    if (data?.length !== 5) return false;
    const [type, receiving, location, receiveErrorCounter, transmitErrorCounter] = data;
    // Type 0 only brings new counters, as when they fall after a good frame.
    if (type === 0) return this.counters(data.subarray(3));
    const kind = type! & (VIOLATION.bit | VIOLATION.form | VIOLATION.stuff);
    const violation = kind | (receiving ? 0 : VIOLATION.transmitting);
    this.reading.error(busError({ violation, location, receiveErrorCounter, transmitErrorCounter }));
    return true;
  }
}
