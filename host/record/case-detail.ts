// Reads the detail files of a case. They can be gigabytes, so a stretch of time is found by bisection.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { parseFrame } from '../can/frame-text.js';
import type { Frame } from '../can/frame.js';
import { LOG_LINE } from '../capture/formats/candump/log.js';
import { parseStampUs } from '../capture/time-text.js';
import { InputError } from '../input/input-error.js';
import type { InjectedFault, StateChange } from './results.js';
import { RUN_FILES } from './run-folder.js';

const CHUNK_BYTES = 1 << 16;
const PROBE_BYTES = 1 << 10;
const LINE_FEED = 10;

export interface LoggedFrame {
  /** At the last but one bit of EOF, on the monitor's clock. */
  timeUs: number;
  frame: Frame;
}

/** A file with one timed entry a line. A line that `parse` cannot read is passed over. */
export class TimedFile<Entry extends { timeUs: number }> {
  /** Whether a line that was looked at could not be read. */
  damaged = false;

  constructor(
    private readonly path: string,
    private readonly parse: (line: string) => Entry | undefined | 'other',
  ) {}

  get exists(): boolean {
    const descriptor = this.open();
    if (descriptor !== undefined) closeSync(descriptor);
    return descriptor !== undefined;
  }

  get isEmpty(): boolean {
    const [first] = this.read();
    return first === undefined;
  }

  /** In the order of the file. Given a stretch of time, the file must be in order of time. */
  *read(fromUs = -Infinity, untilUs = Infinity): Generator<Entry> {
    const descriptor = this.open();
    if (descriptor === undefined) return;
    try {
      const offset = fromUs === -Infinity ? 0 : this.bisect(descriptor, fromUs);
      for (const entry of this.entries(descriptor, offset, CHUNK_BYTES)) {
        if (entry.timeUs > untilUs) return;
        if (entry.timeUs >= fromUs) yield entry;
      }
    } finally {
      closeSync(descriptor);
    }
  }

  private open(): number | undefined {
    try {
      return openSync(this.path, 'r');
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'ENOENT') return undefined;
      throw new InputError({ file: this.path }, `cannot be read (${code})`, 'check its permissions');
    }
  }

  /** An offset shortly before the first entry at or after the time. */
  private bisect(descriptor: number, timeUs: number): number {
    let [low, high] = [0, fstatSync(descriptor).size];
    while (high - low > PROBE_BYTES) {
      const middle = Math.floor((low + high) / 2);
      const [entry] = this.entries(descriptor, middle, PROBE_BYTES);
      if (entry && entry.timeUs < timeUs) low = middle;
      else high = middle;
    }
    return low;
  }

  private *entries(descriptor: number, offset: number, chunkBytes: number): Generator<Entry> {
    let partial = offset > 0;
    for (const line of lines(descriptor, offset, chunkBytes)) {
      const entry = partial || line === '' ? 'other' : this.parse(line);
      partial = false;
      if (entry === undefined) this.damaged = true;
      else if (entry !== 'other') yield entry;
    }
  }
}

/** A last line with no line feed was cut off by a kill, and is left out. */
function* lines(descriptor: number, offset: number, chunkBytes: number): Generator<string> {
  const chunk = Buffer.allocUnsafe(chunkBytes);
  for (;;) {
    const length = readSync(descriptor, chunk, 0, chunkBytes, offset);
    if (length === 0) return;
    const end = chunk.subarray(0, length).lastIndexOf(LINE_FEED);
    if (end < 0 && length < chunkBytes) return;
    const text = chunk.toString('utf8', 0, end < 0 ? length : end);
    for (const line of text.split('\n')) yield line.trim();
    offset += end < 0 ? length : end + 1;
  }
}

/** Error reports, lines about lost frames and FD frames are sound lines, but no classic frames. */
function parseLoggedFrame(line: string): LoggedFrame | undefined | 'other' {
  const [, stamp, , text] = LOG_LINE.exec(line) ?? [];
  if (text === undefined) return line.startsWith('DROPCOUNT') ? 'other' : undefined;
  if (/^[23][0-9a-f]{7}#|##/i.test(text)) return 'other';
  const [timeUs, frame] = [parseStampUs(stamp!), parseFrame(text)];
  return 'problem' in frame || Number.isNaN(timeUs) ? undefined : { timeUs, frame };
}

/** Parses lines whose keys have the given types, in which `?` stands for a value that is absent or null. */
function jsonLine<Entry>(types: Record<string, string>): (line: string) => Entry | undefined {
  const keys = Object.entries(types);
  return (line) => {
    try {
      const entry = JSON.parse(line) as Record<string, unknown>;
      const fits = ([key, type]: [string, string]): boolean => type.includes(typeOf(entry[key]));
      return keys.every(fits) ? (entry as Entry) : undefined;
    } catch {
      return undefined;
    }
  };
}

function typeOf(value: unknown): string {
  return value === undefined || value === null ? '?' : typeof value;
}

const parseFault = jsonLine<InjectedFault>({
  timeUs: 'number',
  node: 'string',
  level: 'string',
  lengthBits: 'number',
  id: 'number?',
  wireBit: 'number?',
  field: 'string?',
  bit: 'number?',
});
const parseState = jsonLine<StateChange>({
  timeUs: 'number',
  node: 'string',
  state: 'string',
  tec: 'number',
  rec: 'number',
});

export interface CaseDetail {
  frames: TimedFile<LoggedFrame>;
  faults: TimedFile<InjectedFault>;
  /** These two are in order of time for each node, but not as a whole. */
  states: TimedFile<StateChange>;
  counters: TimedFile<StateChange>;
}

export function openCaseDetail(folder: string, caseName: string): CaseDetail {
  return openDetail(join(folder, RUN_FILES.cases, caseName), 'frames.log');
}

/** The files that are not in `folder` read as empty. */
export function openDetail(folder: string, frameFile: string): CaseDetail {
  const path = (file: string): string => join(folder, file);
  return {
    frames: new TimedFile(path(frameFile), parseLoggedFrame),
    faults: new TimedFile(path('faults.jsonl'), parseFault),
    states: new TimedFile(path('states.jsonl'), parseState),
    counters: new TimedFile(path('counters.jsonl'), parseState),
  };
}
