// Plays through a sender that keeps the time itself, so that no frame waits for the capture to be read.
import { formatFrame } from '../can/frame.js';
import { BenchError } from '../bench/bench-error.js';
import { DEFAULT_SEND_TIMEOUT_MS, stallError } from '../bench/transport/send-queue.js';
import type { KernelInterface } from '../bench/transport/transport.js';
import { INSTANT_PACER } from './pacer.js';
import { play, Progress, type PlayOptions, type ReplayReport } from './player.js';
import type { ScheduledFrame, ReplaySource, ScheduleCounts } from './schedule.js';
import type { Outcome, Sender } from './sender.js';

/** What the sender can hold: about a second of the fullest classic bus, and far more than its outcomes lag. */
const MAX_AHEAD = 16_384;

/** Reading is slowest at first, so the sender starts once this much is queued, or the backlog is full. */
const HEAD_START_US = 10e6;

export interface AheadOptions extends Omit<PlayOptions, 'pacer'> {
  /** The source may be waiting for frames that are yet to happen, so the sender gets no head start. */
  live?: boolean;
}

interface Queued {
  scheduled: ScheduledFrame;
  to: KernelInterface;
  /** The counts up to this frame. Reading runs ahead, and a replay that ends early must not count what it never reached. */
  counts: ScheduleCounts;
}

/** The frames that a sender has been given, until their outcomes are known. */
class Backlog {
  sendWaits = 0;
  /** Why the oldest frame was not sent. */
  refusal: string | undefined;
  private readonly ring: Queued[] = [];
  private added = 0;
  private makeRoom: (() => void) | undefined;

  constructor(readonly progress: Progress) {}

  get oldest(): Queued | undefined {
    return this.progress.sent < this.added ? this.ring[this.progress.sent % MAX_AHEAD] : undefined;
  }

  /** Returns a promise if the backlog is full, which resolves when there is room. */
  add(queued: Queued): Promise<void> | undefined {
    this.ring[this.added++ % MAX_AHEAD] = queued;
    if (this.added - this.progress.sent < MAX_AHEAD) return undefined;
    return new Promise((resolve) => (this.makeRoom = resolve));
  }

  settle({ atUs, waited, error }: Outcome): void {
    if (waited) this.sendWaits++;
    if (error) return void (this.refusal = error);
    this.progress.note(this.oldest!.scheduled, atUs);
    this.makeRoom?.();
    this.makeRoom = undefined;
  }
}

/** As `play`. `route` gives the interface for a frame; if it fails, the frames before that one still go out. */
export async function playAhead(
  source: ReplaySource,
  route: (scheduled: ScheduledFrame) => KernelInterface | Promise<KernelInterface>,
  sender: Sender,
  options: AheadOptions = {},
): Promise<ReplayReport & { sendWaits: number }> {
  const { signal } = options;
  const backlog = new Backlog(new Progress(options));
  const senderGone = new AbortController();
  const stop = (): void => sender.stop();
  sender.onOutcome = (outcome) => backlog.settle(outcome);
  void sender.ended.then(() => senderGone.abort());
  if (signal?.aborted) stop();
  signal?.addEventListener('abort', stop, { once: true });

  async function enqueue(scheduled: ScheduledFrame, counts: ScheduleCounts): Promise<void> {
    const to = await route(scheduled);
    sender.add({ dueUs: scheduled.dueUs, interfaceIndex: to.index, frame: scheduled.record.frame });
    const room = backlog.add({ scheduled, to, counts: { ...counts } });
    if (options.live || room || scheduled.dueUs >= HEAD_START_US) sender.start();
    await room;
  }

  const read = await play(source, enqueue, { ...options, pacer: INSTANT_PACER, signal: senderGone.signal });
  sender.finish();
  const end = await sender.ended;
  const senderError = end instanceof BenchError ? end : undefined;
  signal?.removeEventListener('abort', stop);
  const { oldest: unsent, refusal, progress, sendWaits } = backlog;
  const error = unsent && refusal ? await explain(unsent, refusal) : (senderError ?? (unsent ? undefined : read.error));
  const stopped = end === 'stopped' || (signal?.aborted ?? false);
  return { ...read, ...unsent?.counts, ...progress.report(), sendWaits, stopped, error };
}

async function explain({ scheduled, to }: Queued, refusal: string): Promise<BenchError> {
  const cause = await to.explainStall();
  if (refusal === 'ETIMEDOUT') return stallError(to.name, DEFAULT_SEND_TIMEOUT_MS, cause);
  if (refusal === 'ENETDOWN')
    return new BenchError(`${to.name} went down, and the last frames that it took may be lost`);
  return new BenchError(
    `${to.name} refused ${formatFrame(scheduled.record.frame)} (${refusal})${cause ? `; ${cause}` : ''}`,
  );
}
