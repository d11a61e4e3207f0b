import type { Clock } from '../../../firmware-protocol/clock.js';

/** The part of a virtual bench that a clock drives. */
export interface World {
  readonly nowUs: number;
  /** How far time may go for now, in a world that is tied to real time. */
  readonly reachableUs?: number;
  advanceTo(timeUs: number): void;
}

interface Timer {
  dueUs: number;
  callback: () => void;
}

/** The step after a timer was set. It is short, since a board may be about to answer. */
const FIRST_SLICE_US = 20_000;
/** Steps double up to this: few frames are cut in two, and the event loop, with Ctrl-C, still gets its turns. */
const LONGEST_SLICE_US = 320_000;
/** The wait for real time to catch up. */
const PACE_MS = 1;

/**
 * Time that runs as fast as the simulation can, and only while somebody waits for it. Each step is a turn of the event
 * loop: lines between host and boards travel by callbacks that Node runs before the next turn, so they are drained.
 */
export class VirtualClock implements Clock {
  private readonly timers = new Set<Timer>();
  private stepping = false;
  private sliceUs = FIRST_SLICE_US;

  constructor(private readonly world: World) {}

  nowMs(): number {
    return this.world.nowUs / 1000;
  }

  after(delayMs: number, callback: () => void): () => void {
    const timer = { dueUs: this.world.nowUs + Math.ceil(delayMs * 1000), callback };
    this.timers.add(timer);
    this.sliceUs = FIRST_SLICE_US;
    this.scheduleStep();
    return () => this.timers.delete(timer);
  }

  private scheduleStep(waitsForRealTime = false): void {
    if (this.stepping) return;
    this.stepping = true;
    if (waitsForRealTime) setTimeout(() => this.step(), PACE_MS);
    else setImmediate(() => this.step());
  }

  private step(): void {
    this.stepping = false;
    let next: Timer | undefined;
    for (const timer of this.timers) if (!next || timer.dueUs < next.dueUs) next = timer;
    if (!next) return;
    if (next.dueUs > this.world.nowUs) {
      const { sliceUs } = this;
      this.sliceUs = Math.min(2 * sliceUs, LONGEST_SLICE_US);
      const { nowUs, reachableUs = Infinity } = this.world;
      const wantedUs = Math.min(next.dueUs, nowUs + sliceUs);
      this.world.advanceTo(Math.min(wantedUs, reachableUs));
      if (reachableUs < wantedUs) return this.scheduleStep(true);
    } else {
      this.timers.delete(next);
      next.callback();
    }
    this.scheduleStep();
  }
}
