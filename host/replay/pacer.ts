import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Clock } from '../../firmware-protocol/clock.js';
import { realClock, sleepUntil, TIME_TOLERANCE_MS } from '../bench/clock.js';

/** A monotonic clock that a player can wait on. */
export interface Pacer {
  nowMs(): number;
  /** Never ends before the time, unless the signal aborts. Returns no promise if it has done the waiting itself. */
  waitUntil(dueMs: number, signal?: AbortSignal): Promise<void> | undefined;
}

/** As exact as the clock's timers. */
export function clockPacer(clock: Clock): Pacer {
  return {
    nowMs: () => clock.nowMs(),
    waitUntil: (dueMs, signal) =>
      dueMs - clock.nowMs() > TIME_TOLERANCE_MS ? sleepUntil(clock, dueMs, signal) : undefined,
  };
}

/** For a dry run, or a sender that keeps the time itself. */
export const INSTANT_PACER: Pacer = { nowMs: () => 0, waitUntil: () => undefined };

/** Node's timers count whole milliseconds and wake late, so they serve only for waits longer than this. */
const TIMER_MARGIN_MS = 10;
/** The kernel wakes a thread a little late, so the end of a wait is a busy loop. */
const SPIN_MS = 0.1;
/** However dense the log, the event loop gets a turn this often, so that Ctrl-C is handled. */
const TURN_MS = 100;
const TURN_SLACK_MS = 2;

/** Real time, to some microseconds. It blocks the event loop, for little more than `TURN_MS` at a time. */
export class PrecisePacer implements Pacer {
  private readonly cell = new Int32Array(new SharedArrayBuffer(4));
  private lastTurnMs = performance.now();

  nowMs(): number {
    return performance.now();
  }

  waitUntil(dueMs: number, signal?: AbortSignal): Promise<void> | undefined {
    const nowMs = performance.now();
    const slackMs = dueMs - nowMs;
    // A turn of the event loop takes time, so it is put between two frames if a gap comes soon enough.
    const turnIsDue = nowMs - this.lastTurnMs > (slackMs > TURN_SLACK_MS ? TURN_MS / 2 : TURN_MS);
    if (turnIsDue || slackMs > 2 * TIMER_MARGIN_MS) return this.yieldUntil(dueMs, signal);
    this.blockUntil(dueMs);
    return undefined;
  }

  private async yieldUntil(dueMs: number, signal?: AbortSignal): Promise<void> {
    await nextTurn();
    if (dueMs - performance.now() > 2 * TIMER_MARGIN_MS) await sleepUntil(realClock, dueMs - TIMER_MARGIN_MS, signal);
    this.lastTurnMs = performance.now();
    if (!signal?.aborted) this.blockUntil(dueMs);
  }

  private blockUntil(dueMs: number): void {
    const sleepMs = dueMs - SPIN_MS - performance.now();
    if (sleepMs > 0) Atomics.wait(this.cell, 0, 0, sleepMs);
    while (performance.now() < dueMs);
  }
}
