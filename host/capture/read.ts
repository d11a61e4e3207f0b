import { InputError, type Place } from '../input/input-error.js';
import { chooseParser } from './formats/detect.js';
import { LOG_FORMATS, type InputFormat } from './formats/registry.js';
import { countSkipped, MAX_LISTED_PROBLEMS, Reading, type ReadOptions, type ReadSummary } from './reading.js';
import type { CaptureRecord, CaptureSink } from './record.js';
import { DamagedSource, fileChunks, fileChunksSync, unwrap, type Chunks } from './source.js';

/** Options of a `CaptureReader`. */
export interface CaptureOptions extends ReadOptions {
  /** The bytes to read, in place of those of the path. */
  input?: Chunks;
  /** Where the user named the file. A file that cannot be opened is reported there. */
  namedAt?: Place;
}

/** What a reader has counted so far. The parsers lie below the registry, so only here is the format's name typed. */
export interface CaptureSummary extends ReadSummary {
  format?: InputFormat;
}

/** Small enough that parsing one piece does not hold up a replay. */
const BATCH_BYTES = 1 << 13;

/**
 * One streaming pass over a capture in any format. Reading throws an `InputError` for a file that cannot be read or
 * has no frame.
 */
export class CaptureReader implements AsyncIterable<CaptureRecord> {
  /** The name for messages. */
  readonly file: string;
  private reading: Reading | undefined;

  /**
   * @param path The log file, which may be gzipped, or `-` for standard input.
   * @param options The interface to read, and how to treat bad lines.
   */
  constructor(
    readonly path: string,
    private readonly options: CaptureOptions = {},
  ) {
    this.file = path === '-' ? 'standard input' : path;
  }

  /** What has been met so far, once reading has begun. */
  get summary(): CaptureSummary {
    return this.reading!.summary as CaptureSummary;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<CaptureRecord> {
    for await (const batch of this.batches()) yield* batch;
  }

  /** The records, a few at a time. No batch is empty. */
  async *batches(): AsyncGenerator<CaptureRecord[]> {
    const records: CaptureRecord[] = [];
    const sink: CaptureSink = { frame: (slot) => records.push(slot.toRecord()), event: (event) => records.push(event) };
    const steps = this.steps(sink, BATCH_BYTES);
    try {
      while (!(await steps.next()).done) if (records.length > 0) yield records.splice(0);
    } finally {
      await steps.return();
    }
  }

  /**
   * Hands every record to `sink`, with no object made for a frame. `pause` is awaited after each piece of the input.
   */
  async scan(sink: CaptureSink, pause?: () => Promise<void>): Promise<CaptureSummary> {
    const steps = this.steps(sink, Infinity);
    try {
      while (!(await steps.next()).done) await pause?.();
    } finally {
      await steps.return();
    }
    return this.summary;
  }

  /** A synchronous `scan`, for a regular file. */
  scanSync(sink: CaptureSink): CaptureSummary {
    const reading = (this.reading = new Reading(this.file, this.options, sink));
    let parser;
    for (const chunk of fileChunksSync(this.path, this.options.namedAt))
      (parser ??= chooseParser(chunk, reading)).push(chunk);
    (parser ?? chooseParser(Buffer.alloc(0), reading)).end();
    this.finish(reading.summary);
    return this.summary;
  }

  private async *steps(sink: CaptureSink, stepBytes: number): AsyncGenerator<void, void> {
    const reading = (this.reading = new Reading(this.file, this.options, sink));
    const { input, namedAt } = this.options;
    const source = input ?? (this.path === '-' ? process.stdin : fileChunks(this.path, namedAt));
    let parser;
    try {
      for await (const chunk of await unwrap(source)) {
        parser ??= chooseParser(chunk, reading);
        for (let start = 0; start < chunk.length; start += stepBytes) {
          yield parser.push(chunk.subarray(start, start + stepBytes));
        }
      }
    } catch (error) {
      if (!(error instanceof DamagedSource)) throw error;
      if (!reading.summary.format) throw new InputError({ file: this.file }, error.message, 'copy the file again');
      reading.bad(`${error.message}, so the rest is lost`);
    }
    yield parser?.end();
    this.finish(reading.summary);
  }

  private finish(summary: ReadSummary): void {
    const { warn, interface: wanted } = this.options;
    const unlisted = summary.bad - MAX_LISTED_PROBLEMS;
    if (unlisted > 0) warn?.(`${this.file}: ${unlisted} more bad lines skipped, ${summary.bad} in all`);
    const others = [...summary.unsupported].map(([kind, count]) => describeCount(kind, count));
    for (const other of others) warn?.(`${this.file}: ${other} skipped`);
    if (summary.frames + summary.errorFrames > 0) return;
    const place = { file: this.file };
    if (wanted !== undefined && summary.interfaces.some((name) => name !== wanted)) {
      throw new InputError(place, `no frame is on ${wanted}`, `choose from ${summary.interfaces.join(', ')}`);
    }
    const [first] = summary.problems;
    const format = LOG_FORMATS.find(({ name }) => name === summary.format);
    const seems = `no CAN frame found: the file seems to be a log in ${format?.title} format`;
    if (countSkipped(summary) === 0) throw new InputError(place, `${seems} without traffic`, 'record some first');
    const cause = first ? `but ${first.problem}` : `with only ${others.join(', ')}`;
    throw new InputError({ ...place, line: first?.line }, `${seems}, ${cause}`, 'name a log of CAN or CAN FD frames');
  }
}

/** `1 object of type 9`, `2 objects of type 9`. */
function describeCount(kind: string, count: number): string {
  return `${count} ${count === 1 ? kind : kind.replace(/(?= of )|$/, 's')}`;
}
