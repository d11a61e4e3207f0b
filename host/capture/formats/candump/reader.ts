import { MAX_CLASSIC_SIZE } from '../../../can/frame.js';
import { MAX_EXTENDED_ID, MAX_STANDARD_ID } from '../../../can/identifier.js';
import { DROP_LINE, LOG_LINE, readDropLine, readLogFrame } from './log.js';
import { BANNER, matchScreenLine, parseDateStampUs, readScreenFrame, type ScreenLine } from './screen.js';
import { joinedLineProblem, lineText, quoteLine, type LineParser } from '../lines.js';
import type { Reading } from '../../reading.js';
import { EARLIEST_DATE_US, parseStampUs } from '../../time-text.js';

const [LF, CR, SPACE, HASH, OPEN, CLOSE, DOT, ZERO, R, T] = [
  0x0a, 0x0d, 0x20, 0x23, 0x28, 0x29, 0x2e, 0x30, 0x52, 0x54,
];
const NO_DIGIT = 0xff;
const HEX_VALUES = Uint8Array.from({ length: 256 }, (_, byte) => {
  const value = parseInt(String.fromCharCode(byte), 16);
  return Number.isNaN(value) ? NO_DIGIT : value;
});

/** `-e` explains an error frame on indented lines below it. */
const ERROR_DETAIL = /^[a-z]+(-[a-z]+)+(\{.*\})?$/;
const COMMENT = /^(#|\/\/|;)[#/;\s]*/;
/** Each kind of line matches this once, so two matches mean that two lines ran together. */
const RECORD_MARK =
  /\d\)\s+\S+\s+[0-9A-F]{3,8}#|(?:\s[0-9A-F]{3,8}|<0x[0-9A-F]{1,8}>)\s+(?:\[\d{1,4}\]|\{[0-9A-F]\})|DROPCOUNT: dropped/gi;
const ASCII_COLUMN = /\s(['`]).{0,8}\1$/;
/** The data of `-i`, and a byte of it that is cut down to what looks like hex. */
const [BITS, TWO_BITS] = [/^\s*[01]{8}/, /^\s*[01]{2}$/];
const BARE_ERROR_FRAME = /^[23][0-9A-F]{7}#$/i;
const REMEMBERED_IDS = 4093;

export function isCandumpLine(text: string): boolean {
  return LOG_LINE.test(text) || DROP_LINE.test(text) || BANNER.test(text) || matchScreenLine(text) !== undefined;
}

/** A record may have run into free text, such as a comment or a loss's cause. A commented-out record does not count. */
function holdsSecondLine(text: string): boolean {
  const marks = text.replace(ASCII_COLUMN, '').match(RECORD_MARK)?.length ?? 0;
  if (marks !== 1) return marks > 1;
  return COMMENT.test(text) ? !isCandumpLine(text.replace(COMMENT, '')) : BANNER.test(text);
}

/** Reads candump's log lines and its screen output. */
export class CandumpParser implements LineParser {
  private bannerName = 'can0';
  private nameBytes = Buffer.alloc(0);
  private name = '';
  private elapsedUs = 0;
  private printsBits = false;
  /** A hash table of the last size of each identifier, which is the only evidence that a last line is cut off. */
  private readonly knownIds = new Int32Array(REMEMBERED_IDS).fill(-1);
  private readonly knownSizes = new Uint8Array(REMEMBERED_IDS);

  constructor(private readonly reading: Reading) {}

  /** A classic data frame in a log, read from the bytes in one pass. Nearly every line of a large capture is one. */
  usualLine(bytes: Buffer, start: number): number {
    const { slot } = this.reading;
    if (bytes[start] !== OPEN) return -1;
    let at = start + 1;
    let digit: number;
    let seconds = 0;
    for (; (digit = bytes[at]! - ZERO) >>> 0 < 10; at++) seconds = seconds * 10 + digit;
    if (at === start + 1 || bytes[at++] !== DOT) return -1;
    const fractionStart = at;
    let fraction = 0;
    for (; (digit = bytes[at]! - ZERO) >>> 0 < 10; at++) if (at - fractionStart < 6) fraction = fraction * 10 + digit;
    if (at - fractionStart < 6 || bytes[at++] !== CLOSE || bytes[at] !== SPACE) return -1;
    slot.timeUs = seconds * 1e6 + fraction;

    at = this.readName(bytes, at);
    if (at < 0) return -1;
    const idStart = at;
    let id = 0;
    for (; (digit = HEX_VALUES[bytes[at]!]!) !== NO_DIGIT; at++) id = (id << 4) | digit;
    slot.id = id;
    slot.extended = at - idStart === 8;
    const fits = slot.extended ? id >>> 0 <= MAX_EXTENDED_ID : at - idStart === 3 && id <= MAX_STANDARD_ID;
    return fits && bytes[at] === HASH ? this.readUsualData(bytes, at + 1) : -1;
  }

  private readName(bytes: Buffer, from: number): number {
    let start = from;
    while (bytes[start] === SPACE) start++;
    const known = this.nameBytes;
    let end = start;
    while (end - start < known.length && bytes[end] === known[end - start]) end++;
    if (end - start < known.length || bytes[end] !== SPACE) {
      for (end = start; bytes[end]! > SPACE;) end++;
      if (bytes[end] !== SPACE) return -1;
      this.name = bytes.toString('utf8', start, end);
      this.nameBytes = Buffer.from(this.name);
    }
    this.reading.slot.interface = this.name;
    return end + 1;
  }

  private readUsualData(bytes: Buffer, start: number): number {
    const { slot } = this.reading;
    const { data } = slot;
    let at = start;
    let size = 0;
    for (let high; size < MAX_CLASSIC_SIZE && (high = HEX_VALUES[bytes[at]!]!) !== NO_DIGIT; at += 2) {
      const low = HEX_VALUES[bytes[at + 1]!]!;
      if (low === NO_DIGIT) return -1;
      data[size++] = (high << 4) | low;
    }
    const marked = bytes[at] === SPACE && (bytes[at + 1] === R || bytes[at + 1] === T);
    slot.sent = marked ? bytes[at + 1] === T : undefined;
    if (marked) at += 2;
    if (bytes[at] !== LF && bytes[at] !== CR) return -1;
    slot.setClassic(size, false);
    this.logFrame();
    return at;
  }

  line(bytes: Buffer, start: number, end: number, ended: boolean): void {
    const text = lineText(bytes, start, end);
    const log = LOG_LINE.exec(text);
    if (log) return this.logLine(log, ended);
    if (holdsSecondLine(text)) return this.reading.bad(joinedLineProblem(text));
    if (text === '' || COMMENT.test(text)) return;
    const screen = matchScreenLine(text);
    if (screen) return this.screenLine(screen);
    const drop = DROP_LINE.exec(text);
    if (drop) return readDropLine(drop, this.reading);
    const banner = BANNER.exec(text);
    if (banner) this.bannerName = banner[1]!;
    else if (!(ERROR_DETAIL.test(text) && bytes[start]! <= SPACE)) {
      this.reading.bad(`${quoteLine(text)} is ${ended ? 'no candump line' : 'cut off'}`);
    }
  }

  private logLine([, stamp, name, frame, direction]: RegExpExecArray, ended: boolean): void {
    const { reading } = this;
    const { slot } = reading;
    slot.timeUs = parseStampUs(stamp!);
    slot.interface = name!;
    slot.sent = direction === undefined ? undefined : direction.toUpperCase() === 'T';
    if (!ended && !direction && BARE_ERROR_FRAME.test(frame!))
      return reading.bad('the last line is cut off before its data');
    if (!readLogFrame(frame!, reading)) return;
    const place = slot.id % REMEMBERED_IDS;
    const shorter = this.knownIds[place] === slot.id && slot.size < this.knownSizes[place]!;
    if (ended || direction || slot.remote || !shorter) return this.logFrame();
    reading.bad('the last line is cut off: it has no line end, and fewer bytes than its identifier had before');
  }

  private logFrame(): void {
    const { id, size } = this.reading.slot;
    this.knownIds[id % REMEMBERED_IDS] = id;
    this.knownSizes[id % REMEMBERED_IDS] = size;
    this.reading.frame();
  }

  private screenLine(line: ScreenLine): void {
    const { reading } = this;
    const { slot, summary } = reading;
    if (this.printsBits && TWO_BITS.test(line.rest))
      return reading.bad('the line is cut off inside the bits of a byte');
    if (line.rest !== '' && !/remote/i.test(line.rest)) this.printsBits = BITS.test(line.rest);
    if (line.stamp === undefined && summary.timed) {
      if (summary.frames + summary.errorFrames > 0) return reading.bad('the line has no time, unlike those before it');
      summary.timed = false;
    }
    slot.timeUs = line.stamp === undefined ? 0 : this.screenTimeUs(line.stamp.trim());
    slot.interface = line.name ?? this.bannerName;
    slot.sent = line.direction === undefined ? undefined : line.direction.toUpperCase() === 'TX';
    if (!readScreenFrame(line, reading)) return;
    if (slot.fd && !line.direction) reading.note('without -x candump does not show BRS, so it is taken to be off');
    reading.frame();
  }

  private screenTimeUs(stamp: string): number {
    const timeUs = parseDateStampUs(stamp) ?? parseStampUs(stamp);
    if (!(timeUs < EARLIEST_DATE_US)) return timeUs;
    if (this.reading.options.deltaTimes) return (this.elapsedUs += timeUs);
    this.reading.note('times are taken to count from the start (candump -t z); if they are gaps (-t d), give --delta');
    return timeUs;
  }
}
