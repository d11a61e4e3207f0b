import { setImmediate as nextTurn } from 'node:timers/promises';
import { LatenessHistogram, type Lateness } from './lateness.js';
import { PrecisePacer, type Pacer } from './pacer.js';
import {
  Schedule,
  type ScheduledFrame,
  type ReplaySource,
  type ScheduleCounts,
  type ScheduleOptions,
} from './schedule.js';

/** The event loop gets a turn after this many records, so that Ctrl-C is handled even if nothing waits. */
const RECORDS_A_TURN = 2000;

export interface PlayOptions extends ScheduleOptions {
  /** Default: real time. */
  pacer?: Pacer;
  /** Ends the replay at once, whatever it is waiting for. */
  signal?: AbortSignal;
}

export interface ReplayReport extends ScheduleCounts {
  sent: number;
  /** From the first frame to the last, as scheduled and as it turned out. */
  plannedUs: number;
  durationUs: number;
  /** From a frame's due time until it was accepted. Absent if times are ignored or nothing was sent. */
  lateness?: Lateness;
  stopped: boolean;
  /** What ended the replay early. The figures cover what was sent until then. */
  error?: unknown;
}

/** What has been sent, and how late. */
export class Progress {
  sent = 0;
  private plannedUs = 0;
  private durationUs = 0;
  private readonly lateness = new LatenessHistogram();

  constructor(private readonly options: ScheduleOptions) {}

  note({ dueUs }: ScheduledFrame, atUs: number): void {
    this.sent++;
    this.plannedUs = Math.round(dueUs);
    this.durationUs = Math.round(atUs);
    if (!this.options.ignoreTimes) this.lateness.add(this.durationUs - dueUs);
  }

  report(): Pick<ReplayReport, 'sent' | 'plannedUs' | 'durationUs' | 'lateness'> {
    const { sent, plannedUs, durationUs } = this;
    return { sent, plannedUs, durationUs, lateness: this.lateness.summary() };
  }
}

/** Hands each frame to `send` at its time. All times count from one start, so a late frame does not delay the next. */
export async function play(
  source: ReplaySource,
  send: (scheduled: ScheduledFrame, countsSoFar: ScheduleCounts) => Promise<void> | void,
  options: PlayOptions = {},
): Promise<ReplayReport> {
  const { pacer = new PrecisePacer(), signal } = options;
  const schedule = new Schedule(options);
  const progress = new Progress(options);
  let startMs: number | undefined;
  let recordsRead = 0;

  async function playPass(): Promise<void> {
    const records = source();
    const iterator = Symbol.iterator in records ? records[Symbol.iterator]() : records[Symbol.asyncIterator]();
    try {
      // Not `for await`, which makes promises for every record of an array too. Less garbage means fewer pauses.
      while (!schedule.passOver && !signal?.aborted) {
        if (++recordsRead % RECORDS_A_TURN === 0) await nextTurn();
        const step = iterator.next();
        const next = 'then' in step ? await step : step;
        if (next.done) return;
        const scheduled = schedule.next(next.value);
        if (!scheduled) continue;
        startMs ??= pacer.nowMs();
        const waiting = pacer.waitUntil(startMs + scheduled.dueUs / 1000, signal);
        if (waiting) await waiting;
        if (signal?.aborted) return;
        await send(scheduled, schedule.counts);
        progress.note(scheduled, (pacer.nowMs() - startMs) * 1000);
      }
    } finally {
      // A source that is waiting for input ends only when some comes.
      void Promise.resolve(iterator.return?.()).catch(() => {});
    }
  }

  async function playAll(): Promise<void> {
    while (!signal?.aborted && schedule.beginPass()) await playPass();
  }

  const error = await untilAborted(playAll(), signal);
  return { ...progress.report(), ...schedule.counts, stopped: signal?.aborted ?? false, error };
}

/** Resolves with the work's error, if it has one. Work that hangs in a read or on a full queue is left behind. */
function untilAborted(work: Promise<void>, signal: AbortSignal | undefined): Promise<unknown> {
  return new Promise((resolve) => {
    // A frame that has just been accepted is counted first.
    const onAbort = (): void => void setImmediate(resolve);
    signal?.addEventListener('abort', onAbort, { once: true });
    void work.then(resolve, resolve).finally(() => signal?.removeEventListener('abort', onAbort));
  });
}
