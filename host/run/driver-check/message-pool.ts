// Gives each probe the messages that it needs: a node's own first, and then borrowed identifiers.
import { MAX_CLASSIC_SIZE } from '../../can/frame.js';
import { arbitrationKey, byPriority, MAX_EXTENDED_ID, MAX_STANDARD_ID, type Identifier } from '../../can/identifier.js';
import type { ProbeMessage, Subject } from './subjects.js';

/** One more than the three mailboxes of bxCAN or an MCP2515. */
export const MIN_QUEUED = 4;
const MAX_QUEUED = 8;
const COUNTER_SIZE = 2;
/** Where a node without messages starts to borrow. It leaves room on either side. */
const MIDDLE_ID: Identifier = { id: 0x400, extended: false };

export class MessagePool {
  private readonly taken: Set<number>;

  /** With `ownOnly` it gives nothing but the frames that the campaign sends anyway. */
  constructor(
    taken: Identifier[],
    readonly ownOnly: boolean,
  ) {
    this.taken = new Set(taken.map(arbitrationKey));
  }

  /** What a node has to queue, in priority order. */
  queueOf(subject: Subject): ProbeMessage[] {
    const queue = this.ownOf(subject).slice(0, Math.min(MAX_QUEUED, subject.slots));
    while (queue.length < Math.min(MIN_QUEUED, subject.slots)) {
      const borrowed =
        this.borrow(subject, queue.at(-1)?.id ?? MIDDLE_ID, 1) ?? this.borrow(subject, queue[0]?.id ?? MIDDLE_ID, -1);
      if (!borrowed) break;
      queue.push(borrowed);
      queue.sort(inPriorityOrder);
    }
    return queue;
  }

  /** Up to `count` messages of a node that win against `rival`, in priority order. */
  above(subject: Subject, rival: ProbeMessage, count: number): ProbeMessage[] {
    const borrowed = Array.from({ length: count }, () => this.borrow(subject, rival.id, -1) ?? []).flat();
    const own = this.ownOf(subject).filter((message) => inPriorityOrder(message, rival) < 0);
    return [...borrowed, ...own].slice(0, count).sort(inPriorityOrder);
  }

  /** A message of a node that loses against `rival`. */
  below(subject: Subject, rival: ProbeMessage): ProbeMessage | undefined {
    return (
      this.borrow(subject, rival.id, 1) ?? this.ownOf(subject).find((message) => inPriorityOrder(message, rival) > 0)
    );
  }

  /** With a counter in the payload where that is allowed, since it tells the instances apart. */
  private ownOf({ messages }: Subject): ProbeMessage[] {
    const sorted = messages.toSorted(inPriorityOrder);
    if (this.ownOnly) return sorted;
    return sorted.map((message) => ({ ...message, size: Math.max(COUNTER_SIZE, message.size), data: undefined }));
  }

  /** The nearest free identifier of the same format, so that a driver for standard frames meets no extended one. */
  private borrow({ name }: Subject, { id: from, extended }: Identifier, step: 1 | -1): ProbeMessage | undefined {
    if (this.ownOnly) return undefined;
    for (let id = from + step; id >= 0 && id <= (extended ? MAX_EXTENDED_ID : MAX_STANDARD_ID); id += step) {
      const key = arbitrationKey({ id, extended });
      if (this.taken.has(key)) continue;
      this.taken.add(key);
      return { node: name, known: { id, extended, name: '(borrowed)' }, id: { id, extended }, size: MAX_CLASSIC_SIZE };
    }
    return undefined;
  }
}

/** The shortest classic frame of this identifier that has a whole counter. */
export function shortened(message: ProbeMessage): ProbeMessage {
  return { ...message, size: COUNTER_SIZE, fd: undefined, brs: undefined };
}

function inPriorityOrder(a: ProbeMessage, b: ProbeMessage): number {
  return byPriority(a.id, b.id);
}
