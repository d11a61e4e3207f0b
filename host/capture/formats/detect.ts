// Chooses a capture's format by its content.
import { InputError } from '../../input/input-error.js';
import type { Reading } from '../reading.js';
import { LineSplitter, lineText, type Parser } from './lines.js';
import { LOG_FORMATS, READABLE_TITLES } from './registry.js';

/** A text file must show its format this early. */
const MAX_PREAMBLE_BYTES = 1 << 20;

const EXPORT = `export it as ${READABLE_TITLES}`;
const UNPACK = 'unpack it first; only gzip is read directly';

/** Files that are no readable log, known by their first bytes as Latin-1, so that the error can say what they are. */
const OTHER_FILES: [start: RegExp, kind: string, fix: string][] = [
  [/^\s*$/, 'empty', 'record some traffic first'],
  [
    /^(\n\r\r\n|\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|M<\xb2\xa1)/,
    'a pcap or pcapng file',
    'name the log that it came from',
  ],
  [/^(MDF {5}|UnFinMF )/, 'an ASAM MDF file', EXPORT],
  // eslint-disable-next-line no-control-regex
  [/^(PK\x03\x04|BZh\d|\xfd7zXZ|\(\xb5\/\xfd|7z\xbc\xaf|\x1f\x8b)/, 'an archive', UNPACK],
  [/^%PDF-/, 'a PDF document', EXPORT],
  [/^@ TEXT @/, 'a CAN-Hacker (CarBus Analyzer) trace, not a PEAK one', EXPORT],
  [/^\*\*\*BUSMASTER/, 'a BUSMASTER log', EXPORT],
  [/^(VERSION\s+"|BO_ \d|BU_\s*:)/m, 'a DBC database', 'give it to canrig analyze'],
  // eslint-disable-next-line no-control-regex
  [/[\0-\x08]/, 'binary data', EXPORT],
  [/^\s*[[{]/, 'JSON', EXPORT],
  [/^\s*<[?!a-z]/i, 'XML or HTML', EXPORT],
  [/^messages:/m, 'a campaign', 'give it to canrig run'],
  [/^.*[,;\t].*[,;\t]/, 'a table, such as a message set or a CSV export', EXPORT],
];

function noCapture(file: string, head: Buffer): InputError {
  const text = head.toString('latin1', 0, 1024).replace(/^\xef\xbb\xbf/, '');
  const other = OTHER_FILES.find(([start]) => start.test(text));
  const [, kind = 'text of no known log format', fix = EXPORT] = other ?? [];
  const problem = `no CAN frame found: the file seems to be ${kind}`;
  if (other || head.length <= MAX_PREAMBLE_BYTES) return new InputError({ file }, problem, fix);
  const limit = `within the limit of the first ${MAX_PREAMBLE_BYTES / 2 ** 20} MiB`;
  return new InputError({ file }, `${problem} ${limit}`, `remove what comes before the log, or ${fix}`);
}

/** Holds a text's first bytes until a line shows the format, and then has that format's parser read them all. */
class TextDetector implements Parser {
  private held = Buffer.alloc(0);
  /** Where the first line that has not been tried begins. */
  private tried = 0;
  private splitter: LineSplitter | undefined;

  constructor(private readonly reading: Reading) {}

  push(chunk: Buffer): void {
    if (this.splitter) return this.splitter.push(chunk);
    this.held = Buffer.concat([this.held, chunk]);
    this.tryLines(Math.max(this.held.lastIndexOf('\n'), this.held.lastIndexOf('\r')));
    if (!this.splitter && this.held.length > MAX_PREAMBLE_BYTES) throw noCapture(this.reading.file, this.held);
  }

  end(): void {
    if (!this.splitter) this.tryLines(this.held.length);
    if (!this.splitter) throw noCapture(this.reading.file, this.held);
    this.splitter.end();
  }

  private tryLines(end: number): void {
    for (const line of lineText(this.held, this.tried, end).split(/[\r\n]+/)) {
      const format = LOG_FORMATS.find(({ text }) => text?.recognises(line.slice(0, 1024).trim()));
      if (!format?.text) continue;
      this.reading.summary.format = format.name;
      this.splitter = new LineSplitter(this.reading, new format.text.Parser(this.reading));
      return this.splitter.push(this.held);
    }
    this.tried = Math.max(end, 0);
  }
}

export function chooseParser(head: Buffer, reading: Reading): Parser {
  const format = LOG_FORMATS.find(({ binary }) => binary?.recognises(head));
  if (!format?.binary) return new TextDetector(reading);
  reading.summary.format = format.name;
  return new format.binary.Parser(reading);
}
