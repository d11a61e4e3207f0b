import type { Outbox } from './outbox.js';

/** Outboxes by their next release: a binary heap, so that a release does not look at them all. */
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
