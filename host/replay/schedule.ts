// Decides which frames of a capture are sent, and when. It waits for nothing.
import type { BusRecord, FrameRecord } from '../can/bus-record.js';
import type { FrameFilter } from './filter.js';

export type ReplayRecord = BusRecord & { interface?: string };

/** Gives the capture from its start, once for each pass. */
export type ReplaySource = () => Iterable<ReplayRecord> | AsyncIterable<ReplayRecord>;

export interface ScheduleOptions {
  /** 2 plays twice as fast. Default 1. */
  speed?: number;
  /** How often the capture is played. Default 1. May be Infinity. */
  passes?: number;
  /** The start of the window to play, counted from the capture's first record. Inclusive. */
  fromUs?: number;
  /** The end of that window. Inclusive. */
  untilUs?: number;
  /** A recorded gap between two sent frames that is longer than this is left out. */
  skipGapsOverUs?: number;
  /** Send as fast as the bus takes. */
  ignoreTimes?: boolean;
  /** Stop after this many frames. */
  count?: number;
  filter?: FrameFilter;
  /** The capture's interfaces that are replayed. Default: all. */
  interfaces?: ReadonlySet<string>;
}

export interface ScheduledFrame {
  /** From the first frame that is sent. */
  dueUs: number;
  record: FrameRecord;
  interface: string;
}

export interface ScheduleCounts {
  passes: number;
  /** Reports by the recording interface, which cannot be sent. */
  errorFrames: number;
  /** Places where the capture itself lacks frames. */
  losses: number;
  filtered: number;
  unmapped: number;
  gapsSkipped: number;
  stepsBack: number;
}

/** A step back this long is a clock that was set, or two logs joined. A shorter one is frames out of order. */
const CLOCK_STEP_US = 1_000_000;

export class Schedule {
  readonly counts: ScheduleCounts = {
    passes: 0,
    errorFrames: 0,
    losses: 0,
    filtered: 0,
    unmapped: 0,
    gapsSkipped: 0,
    stepsBack: 0,
  };
  /** No more of this pass is wanted. */
  passOver = false;
  private frames = 0;
  private framesBeforePass = -1;
  /** The latest stamp of this pass, and how far into the capture it is. */
  private stampUs: number | undefined;
  private elapsedUs = 0;
  private lastFrameElapsedUs: number | undefined;
  /** Whole microseconds before the speed applies, so that no rounding adds up. */
  private playedUs = 0;

  constructor(private readonly options: ScheduleOptions) {}

  /** False if no further pass is due. A pass follows the one before it without a gap. */
  beginPass(): boolean {
    const { passes = 1, count = Infinity } = this.options;
    if (this.counts.passes >= passes || this.frames >= count || this.frames === this.framesBeforePass) return false;
    this.counts.passes++;
    this.framesBeforePass = this.frames;
    this.stampUs = this.lastFrameElapsedUs = undefined;
    this.elapsedUs = 0;
    this.passOver = false;
    return true;
  }

  /** Undefined for a record that is not sent. */
  next(record: ReplayRecord): ScheduledFrame | undefined {
    const { fromUs = 0, untilUs = Infinity, count = Infinity, speed = 1, filter, interfaces } = this.options;
    const name = record.interface ?? 'can0';
    // A loss has no stamp of its own in a candump log.
    if (record.kind !== 'loss') this.advance(record.timeUs);
    this.passOver = this.elapsedUs > untilUs;
    if (this.passOver || this.elapsedUs < fromUs) return undefined;
    if (record.kind !== 'frame') return void this.counts[record.kind === 'error' ? 'errorFrames' : 'losses']++;
    if (interfaces && !interfaces.has(name)) return void this.counts.unmapped++;
    if (filter && !filter(record.frame, name)) return void this.counts.filtered++;
    this.playedUs += this.gapUs();
    this.passOver = ++this.frames >= count;
    return { dueUs: this.playedUs / speed, record, interface: name };
  }

  private advance(timeUs: number): void {
    const stepUs = timeUs - (this.stampUs ?? timeUs);
    if (stepUs < 0) this.counts.stepsBack++;
    else this.elapsedUs += stepUs;
    if (stepUs >= 0 || stepUs <= -CLOCK_STEP_US) this.stampUs = timeUs;
  }

  private gapUs(): number {
    const gapUs = this.elapsedUs - (this.lastFrameElapsedUs ?? this.elapsedUs);
    this.lastFrameElapsedUs = this.elapsedUs;
    if (this.options.ignoreTimes) return 0;
    if (gapUs <= (this.options.skipGapsOverUs ?? Infinity)) return gapUs;
    this.counts.gapsSkipped++;
    return 0;
  }
}
