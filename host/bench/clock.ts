import type { Clock } from '../../firmware-protocol/clock.js';

export const realClock: Clock = {
  nowMs: () => performance.now(),
  after(delayMs, callback) {
    const timer = setTimeout(callback, delayMs);
    return () => clearTimeout(timer);
  },
};

/** A timer takes at most 2³¹ ms, and fires at once if given more. */
const MAX_SLEEP_MS = 3_600_000;
/** Allows for rounding in the sums that lead to a time. */
export const TIME_TOLERANCE_MS = 1e-6;

/** Never ends before the time, which may be Infinity, unless the signal aborts. */
export async function sleepUntil(clock: Clock, dueMs: number, signal?: AbortSignal): Promise<void> {
  while (!signal?.aborted && dueMs - clock.nowMs() > TIME_TOLERANCE_MS) {
    await sleep(clock, Math.min(dueMs - clock.nowMs() - TIME_TOLERANCE_MS, MAX_SLEEP_MS), signal);
  }
}

/** Ends early, and without an error, when the signal aborts. */
export function sleep(clock: Clock, delayMs: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const wake = (): void => {
      cancel();
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    const cancel = clock.after(delayMs, wake);
    signal?.addEventListener('abort', wake);
  });
}
