// A node's outboxes in the two orders that it needs, so that neither a release nor a frame looks at them all.
import type { Outbox } from './outbox.js';

/** Outboxes by their next release: a binary heap. */
export class ReleaseQueue {
  private readonly outboxes: Outbox[];
  private readonly duesUs: Float64Array;

  constructor(outboxes: readonly Outbox[]) {
    this.outboxes = outboxes.toSorted((a, b) => a.dueUs - b.dueUs || 0);
    // The extra entry is a right child for the last parent, and the due time of an empty queue.
    this.duesUs = Float64Array.from([...this.outboxes.map(({ dueUs }) => dueUs), Infinity]);
  }

  get dueUs(): number {
    return this.duesUs[0]!;
  }

  /** Releases what is due in the earliest outbox, and returns that. */
  releaseEarliest(nowUs: number): Outbox {
    const { outboxes, duesUs } = this;
    const outbox = outboxes[0]!;
    outbox.release(nowUs);
    const { dueUs } = outbox;
    let slot = 0;
    for (let child = 1; child < outboxes.length; child = 2 * slot + 1) {
      child += Number(duesUs[child + 1]! < duesUs[child]!);
      if (duesUs[child]! >= dueUs) break;
      outboxes[slot] = outboxes[child]!;
      duesUs[slot] = duesUs[child]!;
      slot = child;
    }
    outboxes[slot] = outbox;
    duesUs[slot] = dueUs;
    return outbox;
  }
}

/** The outboxes in which an instance waits: a bit for each, in the order of priority. */
export class WaitingSet {
  size = 0;

  private readonly byRank: Outbox[];
  private readonly words: Int32Array;

  constructor(outboxes: readonly Outbox[]) {
    this.byRank = outboxes.toSorted((a, b) => a.priority - b.priority);
    this.byRank.forEach((outbox, rank) => (outbox.rank = rank));
    this.words = new Int32Array(Math.ceil(outboxes.length / 32));
  }

  /** Call this after anything that may have filled or emptied an outbox. */
  update({ rank, hasWaiting }: Outbox): void {
    const mask = 1 << (31 - (rank & 31));
    if (((this.words[rank >> 5]! & mask) !== 0) === hasWaiting) return;
    this.words[rank >> 5]! ^= mask;
    this.size += hasWaiting ? 1 : -1;
  }

  /** The one with the highest priority. The set must not be empty. */
  first(): Outbox {
    let index = 0;
    while (this.words[index] === 0) index++;
    return this.byRank[32 * index + Math.clz32(this.words[index]!)]!;
  }
}
