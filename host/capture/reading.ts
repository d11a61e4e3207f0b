import type { ErrorReport } from '../can/error-report.js';
import { formatPlace, InputError } from '../input/input-error.js';
import { FrameSlot, type CaptureEvent, type CaptureSink } from './record.js';

export interface ReadOptions {
  /** Throw at the first bad line. */
  strict?: boolean;
  /** The times in candump's screen output are gaps (`-t d`), which look just like times since the start (`-t z`). */
  deltaTimes?: boolean;
  /** Keep only this interface's records. */
  interface?: string;
  /** Told of each bad line that is listed and of each note, as they are found. */
  warn?(text: string): void;
}

/** What a reader has counted so far. */
export interface ReadSummary {
  /** The log format's name, such as `candump` or `blf`. Absent until the content shows it. */
  format?: string;
  /** False if the capture has no times. Every `timeUs` is then 0. */
  timed: boolean;
  frames: number;
  errorFrames: number;
  statusReports: number;
  losses: number;
  /** Those that were filtered out too. */
  interfaces: string[];
  /** Lines or objects that could not be read. */
  bad: number;
  /** The first of them, each with its place and cause. */
  problems: { line?: number; problem: string }[];
  /** Valid records of a kind that canrig has no use for, by kind. */
  unsupported: Map<string, number>;
  notes: string[];
}

export const MAX_LISTED_PROBLEMS = 100;
const MAX_INTERFACES = 256;
const MAX_UNSUPPORTED_KINDS = 64;

export function countSkipped({ bad, unsupported }: ReadSummary): number {
  return [...unsupported.values()].reduce((sum, count) => sum + count, bad);
}

/** One pass over a capture. A format's parser hands everything that it meets to this, so that nothing goes uncounted. */
export class Reading {
  readonly slot = new FrameSlot();
  readonly summary: ReadSummary = {
    timed: true,
    frames: 0,
    errorFrames: 0,
    statusReports: 0,
    losses: 0,
    interfaces: [],
    bad: 0,
    problems: [],
    unsupported: new Map(),
    notes: [],
  };
  /** The line being read; 0 in a binary file. */
  line = 0;
  /** In a binary file, the number of the object being read; otherwise 0. */
  object = 0;
  /** The time of the last frame or error frame, for a record that has none. */
  lastTimeUs = 0;

  private lastInterface: string | undefined;
  private lastWanted = true;

  constructor(
    readonly file: string,
    readonly options: ReadOptions,
    private readonly sink: CaptureSink,
  ) {}

  /** Hands on the frame in `slot`. */
  frame(): void {
    const { slot } = this;
    const problem = slot.problem();
    if (problem !== undefined) return this.bad(problem);
    if (!this.admits(slot.timeUs, slot.interface)) return;
    this.summary.frames++;
    this.sink.frame(slot);
  }

  /** Hands on an error frame at the time and on the interface in `slot`. */
  error(report: ErrorReport & { statusOnly?: true }): void {
    this.event({ kind: 'error', timeUs: this.slot.timeUs, interface: this.slot.interface, ...report });
  }

  /** The same for a loss of unknown size. */
  loss(cause: string): void {
    this.event({ kind: 'loss', timeUs: this.slot.timeUs, interface: this.slot.interface, cause });
  }

  event(event: CaptureEvent): void {
    if (!this.admits(event.timeUs, event.interface)) return;
    this.summary[event.kind === 'error' ? (event.statusOnly ? 'statusReports' : 'errorFrames') : 'losses']++;
    this.sink.event(event);
  }

  bad(cause: string): void {
    const problem = this.object ? `object ${this.object}: ${cause}` : cause;
    const place = { file: this.file, line: this.line || undefined };
    if (this.options.strict) throw new InputError(place, problem, 'fix it, or leave out --strict to read on');
    if (++this.summary.bad > MAX_LISTED_PROBLEMS) return;
    this.summary.problems.push({ line: place.line, problem });
    this.options.warn?.(`${formatPlace(place)}: ${problem}; skipped`);
  }

  unsupported(kind: string): void {
    const { unsupported } = this.summary;
    const key = unsupported.has(kind) || unsupported.size < MAX_UNSUPPORTED_KINDS ? kind : 'record of another kind';
    unsupported.set(key, (unsupported.get(key) ?? 0) + 1);
  }

  /** Something that the reader had to assume. Each text is kept once. */
  note(text: string): void {
    if (this.summary.notes.includes(text)) return;
    this.summary.notes.push(text);
    this.options.warn?.(`${this.file}: ${text}`);
  }

  private admits(timeUs: number, name: string): boolean {
    if (!(timeUs >= 0 && timeUs <= Number.MAX_SAFE_INTEGER)) {
      this.bad('the time is unreadable, or not between 1970 and 2255');
      return false;
    }
    this.lastTimeUs = timeUs;
    if (name !== this.lastInterface) this.changeInterface(name);
    return this.lastWanted;
  }

  private changeInterface(name: string): void {
    const { interfaces } = this.summary;
    if (!interfaces.includes(name) && interfaces.push(name) > MAX_INTERFACES) {
      const place = { file: this.file, line: this.line || undefined };
      throw new InputError(place, `over the limit of ${MAX_INTERFACES} interfaces`, 'check that this is a capture');
    }
    this.lastInterface = name;
    this.lastWanted = (this.options.interface ?? name) === name;
  }
}
