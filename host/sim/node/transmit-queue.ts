// The ways in which a driver chooses the frame that its controller offers next.
import type { Defects } from './defects.js';
import type { Outbox } from './outbox.js';

/** As many as bxCAN has. */
const USUAL_MAILBOXES = 3;

export interface TransmitQueue {
  /** The outboxes in which an instance waits. */
  readonly size: number;
  /** Call this after anything that may have filled or emptied an outbox. */
  update(outbox: Outbox): void;
  /** Call this after the last `update` of a moment: the driver then fills the mailboxes that are free. */
  serve(): void;
  /** The outbox whose oldest instance takes part in the next arbitration. The queue must not be empty. */
  first(): Outbox;
}

export type QueueKind = Pick<Defects, 'fifoQueue' | 'mailboxes' | 'lowestMailboxFirst'>;

export function transmitQueue(outboxes: readonly Outbox[], kind: QueueKind): TransmitQueue {
  if (kind.fifoQueue) return new FifoQueue(outboxes);
  if (kind.lowestMailboxFirst) return new NumberedMailboxes(kind.mailboxes ?? USUAL_MAILBOXES);
  return kind.mailboxes ? new MailboxQueue(kind.mailboxes) : new PriorityQueue(outboxes);
}

/** What the analysis assumes: the highest priority is always on offer. It keeps a bit for each outbox. */
class PriorityQueue implements TransmitQueue {
  size = 0;

  private readonly byRank: Outbox[];
  private readonly words: Int32Array;

  constructor(outboxes: readonly Outbox[]) {
    this.byRank = outboxes.toSorted((a, b) => a.priority - b.priority);
    this.byRank.forEach((outbox, rank) => (outbox.rank = rank));
    this.words = new Int32Array(Math.ceil(outboxes.length / 32));
  }

  update({ rank, hasWaiting }: Outbox): void {
    const mask = 1 << (31 - (rank & 31));
    if (((this.words[rank >> 5]! & mask) !== 0) === hasWaiting) return;
    this.words[rank >> 5]! ^= mask;
    this.size += hasWaiting ? 1 : -1;
  }

  serve(): void {}

  first(): Outbox {
    let index = 0;
    while (this.words[index] === 0) index++;
    return this.byRank[32 * index + Math.clz32(this.words[index]!)]!;
  }
}

/** Instances leave in the order in which they were queued. Of those queued at once, the later slot goes first. */
class FifoQueue implements TransmitQueue {
  /** For each outbox in which instances wait, when those were queued, and how many had left before them. */
  private readonly backlogs = new Map<Outbox, { finished: number; queuedUs: number[] }>();

  constructor(private readonly outboxes: readonly Outbox[]) {}

  get size(): number {
    return this.backlogs.size;
  }

  update(outbox: Outbox): void {
    if (!outbox.hasWaiting) return void this.backlogs.delete(outbox);
    const { finished, queuedUs } = this.backlogs.get(outbox) ?? { finished: outbox.finished, queuedUs: [] };
    for (let count = finished; count < outbox.finished; count++) queuedUs.shift();
    while (queuedUs.length < outbox.backlog) queuedUs.push(outbox.lastQueuedUs);
    this.backlogs.set(outbox, { finished: outbox.finished, queuedUs });
  }

  serve(): void {}

  first(): Outbox {
    const sinceUs = (outbox: Outbox): number => this.backlogs.get(outbox)?.queuedUs[0] ?? Infinity;
    return this.outboxes.reduce((oldest, outbox) => (sinceUs(outbox) <= sinceUs(oldest) ? outbox : oldest));
  }
}

/**
 * A queue by priority in software, above mailboxes that cannot be aborted. The controller offers the highest priority
 * among those. A message takes one mailbox at most, which keeps its instances in order.
 */
class MailboxQueue implements TransmitQueue {
  protected readonly mailboxes: ({ outbox: Outbox; instance: number } | undefined)[];
  private readonly inSoftware = new Set<Outbox>();

  constructor(count: number) {
    this.mailboxes = Array.from({ length: count }, () => undefined);
  }

  get size(): number {
    return this.inSoftware.size + this.loaded().length;
  }

  update(outbox: Outbox): void {
    const number = this.mailboxes.findIndex((mailbox) => mailbox?.outbox === outbox);
    if (this.mailboxes[number]?.instance === outbox.finished) return;
    if (number >= 0) this.mailboxes[number] = undefined;
    if (outbox.hasWaiting) this.inSoftware.add(outbox);
    else this.inSoftware.delete(outbox);
  }

  serve(): void {
    while (this.inSoftware.size > 0 && this.mailboxes.includes(undefined)) {
      const outbox = mostUrgent([...this.inSoftware]);
      this.inSoftware.delete(outbox);
      this.mailboxes[this.mailboxes.indexOf(undefined)] = { outbox, instance: outbox.finished };
    }
  }

  first(): Outbox {
    return mostUrgent(this.loaded());
  }

  /** In the order of the mailboxes' numbers. */
  protected loaded(): Outbox[] {
    return this.mailboxes.filter((mailbox) => mailbox !== undefined).map(({ outbox }) => outbox);
  }
}

/** The controller goes by the mailboxes' numbers, and the driver believes that it goes by identifiers. */
class NumberedMailboxes extends MailboxQueue {
  override first(): Outbox {
    return this.loaded()[0]!;
  }
}

function mostUrgent(outboxes: Outbox[]): Outbox {
  return outboxes.reduce((best, outbox) => (outbox.priority < best.priority ? outbox : best));
}
