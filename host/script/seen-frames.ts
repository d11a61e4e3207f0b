// The frames that a script has yet to look at.
import { realClock } from '../bench/clock.js';
import type { Frame } from '../can/frame.js';
import type { SignalValues } from '../messages/signals/decode.js';
import type { RunningCase } from '../run/running-case.js';

/** A frame that a script waited for. */
export interface SeenFrame {
  /** When it ended, from the start of the case. */
  timeUs: number;
  frame: Frame;
  /** Its physical values, by the signals' names. */
  signals: SignalValues;
}

export type TimedFrame = Omit<SeenFrame, 'signals'>;

/** How often a wait looks at what has come. */
const STEP_US = 1000;

/** A wait ends up to a step after its frame. The next wait starts with what came in between. */
export class SeenFrames {
  private unread: TimedFrame[] = [];
  private stampAheadUs = -Infinity;

  constructor(private readonly running: RunningCase) {}

  /** A frame from before a stimulus is no answer to it. */
  forget(): void {
    this.unread = [];
  }

  /** `advance` lets time pass. Undefined if no frame matched in time. */
  async next(
    matches: (frame: Frame) => boolean,
    withinUs: number,
    advance: (timeUs: number) => Promise<void>,
  ): Promise<TimedFrame | undefined> {
    const { running } = this;
    const dueUs = running.nowUs + withinUs;
    const stopListening = running.onFrame((frame, stampUs) =>
      this.unread.push({ timeUs: this.timeOf(stampUs), frame: { ...frame, data: frame.data.slice() } }),
    );
    try {
      for (;;) {
        const index = this.unread.findIndex(({ frame }) => matches(frame));
        const found = this.unread[index];
        // One of the campaign's own requests can make a step last beyond the limit.
        if (found && found.timeUs > dueUs) return undefined;
        this.unread = found ? this.unread.slice(index + 1) : [];
        if (found || running.nowUs >= dueUs) return found;
        await advance(Math.min(STEP_US, dueUs - running.nowUs));
      }
    } finally {
      stopListening();
    }
  }

  /** A real monitor sees no start pulse, so its clock is tied by the frame that reached the host soonest. */
  private timeOf(stampUs: number): number {
    if (this.running.parts.bench.clock !== realClock) return Math.round(stampUs);
    this.stampAheadUs = Math.max(this.stampAheadUs, stampUs - this.running.nowUs);
    return Math.round(stampUs - this.stampAheadUs);
  }
}
