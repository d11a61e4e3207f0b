import type { Reading } from '../reading.js';

/** The longest real line, a CAN XL frame in a candump log, has about 4200 bytes. */
export const MAX_LINE_BYTES = 16_384;

const LF = 0x0a;
const CR = 0x0d;

/** Reads a capture's bytes as they come. */
export interface Parser {
  push(chunk: Buffer): void;
  end(): void;
}

export interface LineParser {
  /** `ended` is false for a last line that has no line end. */
  line(bytes: Buffer, start: number, end: number, ended: boolean): void;
  /**
   * Reads the line at `start` if it has the usual form, and returns the index of its line end, which is there for sure.
   * Otherwise it returns -1 and the line goes to `line`.
   */
  usualLine?(bytes: Buffer, start: number): number;
}

// eslint-disable-next-line no-control-regex
const COLOUR_OR_CTRL_Z = /\x1b\[[\d;]*m|\x1a/g;

/** A line as text, without what editors and terminals add: byte-order marks, colours, Ctrl-Z, outer spaces. */
export function lineText(bytes: Buffer, start: number, end: number): string {
  return bytes.toString('utf8', start, end).replace(COLOUR_OR_CTRL_Z, '').trim();
}

export function quoteLine(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

export function joinedLineProblem(text: string): string {
  return `${quoteLine(text)} runs into another line: a line end is missing`;
}

/** Splits at LF, CR LF, CR or CR CR LF, and never holds more than one line of the limit's length. */
export class LineSplitter implements Parser {
  private rest: Buffer = Buffer.alloc(0);
  private inLongLine = false;
  /** The CRs since the last other byte. The first has ended its line; the rest end lines unless an LF follows. */
  private returns = 0;

  constructor(
    private readonly reading: Reading,
    private readonly parser: LineParser,
  ) {}

  push(chunk: Buffer): void {
    const bytes = this.rest.length > 0 ? Buffer.concat([this.rest, chunk]) : chunk;
    let whole = bytes.length;
    while (whole > 0 && bytes[whole - 1] !== LF && bytes[whole - 1] !== CR) whole--;
    this.split(bytes, whole);
    this.inLongLine ||= bytes.length - whole > MAX_LINE_BYTES;
    // One byte of a long line is kept, so that it does not pass for an empty one.
    this.rest = Buffer.from(bytes.subarray(whole, this.inLongLine ? whole + 1 : bytes.length));
  }

  end(): void {
    if (this.rest.length === 0) return;
    this.reading.line += Math.max(this.returns, 1);
    this.anyLine(this.rest, 0, this.rest.length, false);
  }

  private split(bytes: Buffer, whole: number): void {
    const { reading } = this;
    for (let start = 0; start < whole;) {
      if (this.returns > 0 && this.continuesLineEnd(bytes[start]!)) {
        start++;
        continue;
      }
      reading.line++;
      let end = this.inLongLine ? -1 : (this.parser.usualLine?.(bytes, start) ?? -1);
      if (end < 0) {
        for (end = start; bytes[end] !== LF && bytes[end] !== CR;) end++;
        this.anyLine(bytes, start, end, true);
      }
      if (bytes[end] === CR) this.returns = 1;
      start = end + 1;
    }
  }

  private continuesLineEnd(byte: number): boolean {
    if (byte !== CR && byte !== LF) this.reading.line += this.returns - 1;
    this.returns = byte === CR ? this.returns + 1 : 0;
    return byte === CR || byte === LF;
  }

  private anyLine(bytes: Buffer, start: number, end: number, ended: boolean): void {
    const tooLong = this.inLongLine || end - start > MAX_LINE_BYTES;
    this.inLongLine = false;
    if (tooLong) this.reading.bad(`the line is over the limit of ${MAX_LINE_BYTES} bytes`);
    else if (end > start) this.parser.line(bytes, start, end, ended);
  }
}
