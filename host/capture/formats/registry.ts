// The one place where a log format is registered. Detection, conversion, help and error texts all follow from it.
import type { Reading } from '../reading.js';
import { AscParser, isAscLine } from './asc/reader.js';
import { AscWriter } from './asc/writer.js';
import { BLF_SIGNATURE, BlfParser } from './blf/reader.js';
import { CandumpParser, isCandumpLine } from './candump/reader.js';
import { CandumpWriter } from './candump/writer.js';
import type { LineParser, Parser } from './lines.js';
import { PcapngWriter } from './pcapng/writer.js';
import { isTrcLine, TrcParser } from './trc/reader.js';
import type { CaptureWriter } from './writer.js';

export interface LogFormat {
  /** For `--format` and in JSON. */
  name: string;
  /** For people. */
  title: string;
  /** The reader of a binary format, which the file's first 16 bytes or more must show. */
  binary?: { recognises(head: Buffer): boolean; Parser: new (reading: Reading) => Parser };
  /** The reader of a text format. The first line that any format recognises decides. */
  text?: { recognises(line: string): boolean; Parser: new (reading: Reading) => LineParser };
  /** The writer, and the extensions that choose it, the usual one first. */
  output?: { extensions: readonly [string, ...string[]]; Writer: new () => CaptureWriter };
}

const FORMATS = [
  {
    name: 'candump',
    title: 'candump',
    text: { recognises: isCandumpLine, Parser: CandumpParser },
    output: { extensions: ['.log', '.candump', '.txt'], Writer: CandumpWriter },
  },
  {
    name: 'asc',
    title: 'Vector ASC',
    text: { recognises: isAscLine, Parser: AscParser },
    output: { extensions: ['.asc'], Writer: AscWriter },
  },
  {
    name: 'blf',
    title: 'Vector BLF',
    binary: { recognises: (head) => head.toString('latin1', 0, 4) === BLF_SIGNATURE, Parser: BlfParser },
  },
  { name: 'trc', title: 'PEAK TRC', text: { recognises: isTrcLine, Parser: TrcParser } },
  { name: 'pcapng', title: 'pcapng', output: { extensions: ['.pcapng'], Writer: PcapngWriter } },
] as const satisfies LogFormat[];

/** The name of a log format that canrig reads. */
export type InputFormat = Extract<(typeof FORMATS)[number], { binary: object } | { text: object }>['name'];

/** The name of a log format that canrig writes. */
export type OutputFormat = Extract<(typeof FORMATS)[number], { output: object }>['name'];

/** Detection tries them in this order. */
export const LOG_FORMATS: readonly LogFormat[] = FORMATS;

export const OUTPUT_FORMATS = LOG_FORMATS.flatMap(({ name, title, output }) =>
  output ? { name, title, ...output } : [],
);

/** Lists for help and error texts, such as `.log, .asc or .pcapng`. */
export const READABLE_TITLES = anyOf(
  LOG_FORMATS.filter(({ binary, text }) => binary ?? text).map(({ title }) => title),
);
export const OUTPUT_TITLES = anyOf(OUTPUT_FORMATS.map(({ title }) => title));
export const OUTPUT_EXTENSIONS = anyOf(OUTPUT_FORMATS.map(({ extensions }) => extensions[0]));

function anyOf(words: string[]): string {
  return `${words.slice(0, -1).join(', ')} or ${words.at(-1)}`;
}
