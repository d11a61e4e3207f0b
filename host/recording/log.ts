import type { BusRecord } from '../can/bus-record.js';
import { CandumpFormatter } from '../capture/formats/candump/log.js';

/** Turns records into lines, and writes them once in each turn of the event loop, so a kill loses few. */
export class RecordingLog {
  readonly totals = { frames: 0, errorFrames: 0, losses: 0, lostFrames: 0 };
  failure: unknown;
  private readonly formatter = new CandumpFormatter();
  private unwritten = '';
  private write: ((text: string) => void) | undefined;

  constructor(
    private readonly name: string,
    private readonly maxFrames: number,
    private readonly stop: AbortController,
    private readonly onRecord?: (record: BusRecord) => void,
  ) {}

  add(record: BusRecord): void {
    const { totals } = this;
    // A loss is found some time after it happened, so a late one may still lie within the log.
    if (totals.frames >= this.maxFrames && record.kind !== 'loss') return;
    totals[({ frame: 'frames', error: 'errorFrames', loss: 'losses' } as const)[record.kind]]++;
    if (record.kind === 'loss') totals.lostFrames += record.frames ?? 0;
    if (this.unwritten === '') setImmediate(() => this.flush());
    this.unwritten += `${this.formatter.line(record, this.name)}\n`;
    if (totals.frames >= this.maxFrames) this.stop.abort();
    try {
      this.onRecord?.(record);
    } catch (error) {
      this.fail(error);
    }
  }

  writeTo(write: (text: string) => void): void {
    this.write = write;
    this.flush();
  }

  flush(): void {
    if (!this.write || this.unwritten === '') return;
    try {
      this.write(this.unwritten);
    } catch (error) {
      this.fail(error);
    }
    this.unwritten = '';
  }

  fail(error: unknown): void {
    this.failure ??= error;
    this.stop.abort();
  }
}
