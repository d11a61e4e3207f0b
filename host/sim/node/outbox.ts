import type { Args, Reply } from '../../../firmware-protocol/commands.js';
import { binOf, BINS_PER_REPLY, HISTOGRAM_BINS } from '../../../firmware-protocol/histogram.js';
import { writePayload } from '../../../firmware-protocol/payload.js';
import { dataFrame, fdFrame, type Frame } from '../../can/frame.js';
import { arbitrationKey } from '../../can/identifier.js';
import { Random } from '../../can/random.js';
import { InstanceCursor } from '../rest-bus/cursor.js';
import { NO_ENTRIES, RestPayload, type RestEntries } from '../rest-bus/payload.js';
import type { ReleaseTiming } from './defects.js';

/**
 * One message on its sender: its releases, its waiting instances and its totals. Instances leave in order, so two
 * counts describe the queue, and a backlog takes no memory. Times are on the node's clock.
 */
export class Outbox {
  readonly priority: number;
  /** Its place among the node's outboxes, by priority. */
  rank = 0;
  /** When the next instance enters the queue, or Infinity. */
  dueUs = Infinity;
  /** The nominal release of the oldest waiting instance. */
  headReleaseUs: number;
  /** When the newest instance entered the queue. */
  lastQueuedUs = 0;
  /** The instances that have left the queue, one way or another. */
  finished = 0;

  private readonly totals: Reply<'txstat'> = {
    released: 0,
    sent: 0,
    retries: 0,
    dropped: 0,
    wiped: 0,
    waiting: 0,
    missed: 0,
  };
  private readonly histogram = new Uint32Array(HISTOGRAM_BINS);
  private frame: Frame;
  private restPayload: RestPayload | undefined;
  /** The next instance to release and the oldest that waits, if the rest bus may drop or delay some. */
  private altered: { next: InstanceCursor; head: InstanceCursor } | undefined;
  /** The host follows the jitter's draws, so the latency must not use them up. */
  private readonly jitters: Random;
  private readonly latencies: Random;
  private readonly endUs: number;
  private readonly periodUs: number;
  private headRetries = 0;
  /** The jitter and latency that were drawn for the next release. */
  private delayUs = 0;
  /** The instance whose payload the frame holds. */
  private written = -1;

  constructor(
    private readonly config: Args<'tx'>,
    durationUs: number,
    private readonly timing: ReleaseTiming,
    rest?: RestEntries,
  ) {
    this.priority = arbitrationKey(config.id);
    this.frame = this.frameWith(config.data ?? new Uint8Array(config.size));
    this.restPayload = rest && new RestPayload(config, rest);
    this.jitters = new Random(~config.seed);
    this.latencies = new Random(~config.seed);
    this.endUs = Math.min(durationUs, config.until ?? Infinity);
    this.periodUs = config.period * timing.periodFactor;
    if (rest?.alterations.length && config.period > 0) this.follow(rest.alterations);
    this.headReleaseUs = this.altered?.head.releaseUs ?? config.offset;
    this.scheduleRelease();
  }

  get hasWaiting(): boolean {
    return this.finished < this.totals.released;
  }

  get backlog(): number {
    return this.totals.released - this.finished;
  }

  /** Queues every instance that is due. */
  release(nowUs: number): void {
    while (this.dueUs <= nowUs) {
      this.totals.released++;
      this.lastQueuedUs = this.dueUs;
      this.altered?.next.advance();
      this.scheduleRelease();
    }
  }

  headFrame(): Frame {
    if (this.written === this.finished) return this.frame;
    this.written = this.finished;
    if (this.restPayload)
      this.frame = this.frameWith(this.restPayload.of(this.altered?.head.instance ?? this.finished));
    else if (!this.config.data) writePayload(this.frame.data, this.config.seed | 0, this.finished);
    return this.frame;
  }

  /** From the next attempt on, the message carries these bits. */
  setBits(bits: Args<'set'>): void {
    (this.restPayload ??= new RestPayload(this.config, NO_ENTRIES)).set(bits);
    this.written = -1;
  }

  /** A further alteration, in a run that has begun. False if its first instance is past. */
  alter(alteration: Args<'alter'>, nowUs: number): boolean {
    if (this.periodUs === 0 || this.nominalUs(alteration.first) <= nowUs) return false;
    this.follow((this.restPayload ??= new RestPayload(this.config, NO_ENTRIES)).alter(alteration));
    this.headReleaseUs = this.altered?.head.releaseUs ?? this.headReleaseUs;
    this.scheduleRelease(this.delayUs);
    return true;
  }

  sent(nowUs: number): void {
    this.totals.sent++;
    this.totals.best = Math.min(this.totals.best ?? Infinity, nowUs - this.headReleaseUs);
    this.histogram[binOf(nowUs - this.headReleaseUs)]!++;
    this.measure(nowUs);
    this.finish(nowUs);
  }

  /** An error hit the attempt: the instance is sent again, unless its budget is used up. */
  failed(nowUs: number): void {
    if (this.headRetries >= (this.config.retries ?? Infinity)) return this.drop(nowUs);
    this.headRetries++;
    this.totals.retries++;
  }

  drop(nowUs: number): void {
    this.totals.dropped++;
    this.finish(nowUs);
  }

  /** A defective driver loses the oldest instance, and no total shows where it went. */
  forget(): void {
    this.finish(Infinity);
  }

  /** A protocol has ended the instance's life. It counts with its age, and misses its deadline however long that is. */
  expire(nowUs: number): void {
    if (nowUs - this.headReleaseUs <= this.config.deadline) this.totals.missed++;
    this.measure(nowUs);
    this.drop(nowUs);
  }

  /** A crashed node loses what waits. Those instances never arrive, so they miss their deadline. */
  wipe(): void {
    while (this.hasWaiting) {
      this.totals.wiped++;
      this.totals.missed++;
      this.finish(Infinity);
    }
  }

  /** The drain is over: whatever still waits counts with its age. */
  giveUp(nowUs: number): void {
    this.release(Number.MAX_VALUE);
    while (this.hasWaiting) {
      this.totals.waiting++;
      this.measure(nowUs);
      this.finish(Infinity);
    }
  }

  readTotals(): Reply<'txstat'> {
    return this.totals;
  }

  readHistogram(from: number): Reply<'hist'> {
    const first = this.histogram.findIndex((count, bin) => bin >= from && count > 0);
    if (first < 0) return { first: HISTOGRAM_BINS, counts: [] };
    return { first, counts: [...this.histogram.subarray(first, first + BINS_PER_REPLY)] };
  }

  private frameWith(data: Uint8Array): Frame {
    const { id, fd, brs = false } = this.config;
    return fd ? fdFrame(id, data, brs) : dataFrame(id, data);
  }

  private follow(alterations: Args<'alter'>[]): void {
    const after = (released: number): InstanceCursor => {
      const cursor = new InstanceCursor(alterations, (instance) => this.nominalUs(instance));
      for (let count = 0; count < released; count++) cursor.advance();
      return cursor;
    };
    this.altered = { next: after(this.totals.released), head: after(this.finished) };
  }

  private scheduleRelease(drawnUs?: number): void {
    const next = this.altered?.next;
    const nominalUs = this.nominalUs(next?.instance ?? this.totals.released);
    const floodHasStarted = this.periodUs === 0 && this.totals.released > 0;
    if (nominalUs >= this.endUs || floodHasStarted) {
      this.dueUs = Infinity;
      return;
    }
    this.delayUs = drawnUs ?? this.nextDelayUs();
    const dueUs = (next?.releaseUs ?? nominalUs) + this.delayUs;
    this.dueUs = this.timing.postpone?.(dueUs) ?? dueUs;
  }

  private nominalUs(instance: number): number {
    return this.config.offset + Math.floor(instance * this.periodUs);
  }

  private nextDelayUs(): number {
    const { jitter } = this.config;
    const { leastUs, mostUs } = this.timing;
    const jitterUs = jitter === 0 ? 0 : this.jitters.integer(0, jitter);
    return jitterUs + (mostUs === leastUs ? leastUs : this.latencies.integer(leastUs, mostUs));
  }

  private measure(nowUs: number): void {
    const responseUs = nowUs - this.headReleaseUs;
    if (responseUs > this.config.deadline) this.totals.missed++;
    if (responseUs <= (this.totals.worst ?? -1)) return;
    this.totals.worst = responseUs;
    this.totals.at = this.headReleaseUs;
  }

  private finish(nowUs: number): void {
    this.finished++;
    this.headRetries = 0;
    this.altered?.head.advance();
    if (this.periodUs > 0) this.headReleaseUs = this.altered?.head.releaseUs ?? this.nominalUs(this.finished);
    // A flood, which has no period, releases its next instance as soon as the last has left.
    if (this.config.period === 0 && nowUs < this.endUs) {
      this.totals.released++;
      this.headReleaseUs = this.lastQueuedUs = nowUs;
    }
  }
}
