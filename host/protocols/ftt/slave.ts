// A slave: it turns the trigger into the instants at which it may send. All times are the master's.
//
// In the paper all slaves start together and arbitrate. But then one error in the arbitration field ends the single
// attempt of every contender, and the analysis allows for one frame. So each frame has an instant of its own: the
// window ends at the margin, and holds the extra copies of TM_Ret and then the triggered streams, at their longest.
import { beforeEndUs, instanceIn, microseconds, type CycleLayout, type Stream } from './setup.js';
import { isTriggered, readRetryByte } from './trigger.js';

export const NO_SLOT = -1;

export class Slave {
  /** The cycle of the last trigger. */
  cycle = -1;
  /** The slot whose frame it wants to send now. */
  offer = NO_SLOT;
  /** It may start an asynchronous frame now. */
  asynchronous = false;
  /** When `advance` has something to do. */
  dueUs = Infinity;
  /** Replicas of instances that it already had. */
  surplus = 0;

  /** Its slots in this cycle, the last first: the stream, and the bits from the slot's start to the cycle's end. */
  private readonly slotStreams: number[] = [];
  private readonly slotBits: number[] = [];
  private slotsLeft = 0;
  /** From the start of the synchronous window to the cycle's end. */
  private windowBits = 0;
  private awaitsRetry = false;
  private readonly lastReceived: number[];

  /** `asynchronousBits` is its longest asynchronous frame, or 0. */
  constructor(
    private readonly layout: CycleLayout,
    private readonly streams: readonly Stream[],
    private readonly sends: readonly boolean[],
    private readonly asynchronousBits: number,
  ) {
    this.lastReceived = streams.map(() => -Infinity);
  }

  streamOf(slot: number): number {
    return this.slotStreams[slot]!;
  }

  /** A second trigger in a cycle is the same one sent again. */
  trigger(cycle: number, payload: Uint8Array, nowUs: number): void {
    this.cycle = cycle;
    this.slotsLeft = 0;
    this.windowBits = this.layout.marginBits;
    this.awaitsRetry = true;
    for (let index = this.streams.length - 1; index >= 0; index--) if (isTriggered(payload, index)) this.prepend(index);
    this.advance(nowUs);
  }

  /** Takes a `TM_Ret`. Only the first after the cycle's trigger counts. */
  retry(payload: Uint8Array, nowUs: number): void {
    if (!this.awaitsRetry || nowUs >= beforeEndUs(this.layout, this.cycle, this.windowBits)) return;
    this.awaitsRetry = false;
    for (const byte of payload) {
      const { index, copies } = readRetryByte(byte);
      for (let copy = 1; copy < copies && index < this.streams.length; copy++) this.prepend(index);
    }
    this.advance(nowUs);
  }

  /** A slot allows one attempt, whether or not it succeeds. Losing arbitration does not count as one. */
  slotUsed(slot: number, nowUs: number): void {
    this.slotsLeft = Math.min(this.slotsLeft, slot);
    this.advance(nowUs);
  }

  /** False for a replica of an instance that it already has. */
  accepts(index: number, nowUs: number): boolean {
    const instance = instanceIn(this.streams[index]!, Math.floor(nowUs / this.layout.cycleUs));
    if (instance === this.lastReceived[index]) {
      this.surplus++;
      return false;
    }
    this.lastReceived[index] = instance;
    return true;
  }

  /** Forgets the cycle, as after a crash. */
  rest(): void {
    this.cycle = -1;
    this.slotsLeft = 0;
    this.awaitsRetry = this.asynchronous = false;
    this.offer = NO_SLOT;
    this.dueUs = Infinity;
  }

  advance(nowUs: number): void {
    this.offer = NO_SLOT;
    this.dueUs = Infinity;
    this.advanceSlots(nowUs);
    if (this.asynchronousBits > 0 && this.cycle >= 0) this.advanceAsynchronous(nowUs);
  }

  private prepend(index: number): void {
    this.windowBits += this.streams[index]!.frameBits;
    if (!this.sends[index]) return;
    this.slotStreams[this.slotsLeft] = index;
    this.slotBits[this.slotsLeft++] = this.windowBits;
  }

  /** A frame that errors have pushed back so far that it would delay the next trigger is left out. */
  private advanceSlots(nowUs: number): void {
    const { layout, cycle } = this;
    for (; this.slotsLeft > 0; this.slotsLeft--) {
      const slot = this.slotsLeft - 1;
      this.dueUs = beforeEndUs(layout, cycle, this.slotBits[slot]!);
      if (nowUs < this.dueUs) return;
      this.dueUs = beforeEndUs(layout, cycle, this.streams[this.slotStreams[slot]!]!.frameBits) + 1;
      if (nowUs < this.dueUs) {
        this.offer = slot;
        return;
      }
    }
    this.dueUs = Infinity;
  }

  private advanceAsynchronous(nowUs: number): void {
    const { layout, cycle } = this;
    const opensUs = cycle * layout.cycleUs + microseconds(layout, layout.openBits);
    const closesUs = beforeEndUs(layout, cycle, this.windowBits + this.asynchronousBits) + 1;
    this.asynchronous = nowUs >= opensUs && nowUs < closesUs;
    if (nowUs < closesUs) this.dueUs = Math.min(this.dueUs, nowUs < opensUs ? opensUs : closesUs);
  }
}
