import { DOMINANT, RECESSIVE } from '../can/fields.js';
import { BROKEN, COMPLETED, Follower, IDLE_RUN_BITS, STARTED } from '../can/follower.js';
import type { Identifier } from '../can/identifier.js';
import type { CriticalIdList, ErrorFlagCounter } from './critical-id-list.js';
import { checkedRid, type RidLayout } from './rid.js';

const FLAG_BITS = 6;

/**
 * The MRMC+ module (Ghodsollahee and Sedaghat 2021): criticality level detection, the error flag counter and the error
 * flag transmission permission (EFTP). It watches its node's two lines and steers a multiplexer between the node and
 * the transceiver. It never drives the bus.
 *
 * - Open: the node is on the bus.
 * - Closed: the frame may not be flagged. TX is cut in advance, except for the ACK slot.
 * - Muted: the node has seen an error. It hears only itself until the frame is over.
 */
export class MrmcGate {
  /** The node's TX line reaches the bus in the next bit. */
  passesTx = true;
  /** The node hears its own TX line in the next bit, and not the bus. */
  muted = false;
  /** The silence interval: the node must not start a frame. */
  hold = false;

  private readonly follower = new Follower();
  /** The counter of the frame in progress, if that is listed. */
  private counter: ErrorFlagCounter | undefined;
  /** The counters that the next complete frame of their message will clear. */
  private readonly flagged = new Set<ErrorFlagCounter>();
  private closed = false;
  /** Bits since the SOF of the last frame that was identified. */
  private frameBits = 0;
  private holdBits = 0;
  /** The least length of the muted frame, given the stuff bits seen before the error. */
  private shortestBits = 0;
  private nodeSilentBits = 0;
  private recessiveRun = IDLE_RUN_BITS;
  private lastDominantRun = 0;

  constructor(
    private readonly layout: RidLayout,
    private readonly ridCount: number,
    private readonly list: CriticalIdList,
  ) {}

  /** More recessive bits would not change the gate's state, so the simulator may skip them. */
  get atRest(): boolean {
    return this.follower.idle && !this.hold && this.recessiveRun >= IDLE_RUN_BITS;
  }

  get ignoresOthers(): boolean {
    return this.flagged.size === 0;
  }

  /**
   * Whether an undisturbed frame would pass and leave the gate as it is. A gate that closes on a receiver changes
   * nothing, since it passes the ACK. That leaves a listed frame that clears a count, or that the node itself sends.
   */
  ignores({ id, extended }: Identifier, own: boolean): boolean {
    const code = extended && this.layout.name === 'standard' ? id >>> 18 : id;
    const counter = this.list.get(code >>> this.layout.checkBits);
    return counter === undefined || !(own || this.flagged.has(counter));
  }

  /** `rx` is the receive path before the multiplexer, faults included. `tx` is what the node drives. */
  sample(rx: number, tx: number): void {
    this.measureRuns(rx, tx);
    if (this.muted) this.awaitEndOfFrame(rx, tx);
    else if (this.closed) this.followClosed(rx, tx);
    else this.followOpen(rx & tx);
    this.passesTx = !this.closed || (!this.muted && this.follower.decoder.ackNext);
  }

  private measureRuns(rx: number, tx: number): void {
    if (this.closed || this.hold) this.frameBits++;
    this.nodeSilentBits = tx === DOMINANT ? 0 : Math.min(this.nodeSilentBits + 1, IDLE_RUN_BITS);
    if (rx === DOMINANT) this.lastDominantRun = this.recessiveRun > 0 ? 1 : this.lastDominantRun + 1;
    this.recessiveRun = rx === DOMINANT ? 0 : Math.min(this.recessiveRun + 1, IDLE_RUN_BITS);
  }

  private followOpen(level: number): void {
    const ridWasIncomplete = this.ridIncomplete;
    const frameEvent = this.follower.push(level);
    if (frameEvent === STARTED || (this.follower.idle && this.frameBits >= this.holdBits)) this.hold = false;
    if (frameEvent === COMPLETED) this.frameCompleted();
    if (frameEvent === BROKEN) this.countFlag();
    if (!this.follower.inFrame) this.counter = undefined;
    else if (ridWasIncomplete && !this.ridIncomplete) this.detectCriticality();
  }

  private get ridIncomplete(): boolean {
    return this.follower.inFrame && this.follower.decoder.position < this.layout.endPosition;
  }

  private detectCriticality(): void {
    // A node that drove one of the check bits is sending a frame or a flag, and is never cut off.
    if (this.nodeSilentBits < this.layout.checkBits) return;
    this.counter = this.list.get(checkedRid(this.follower.decoder, this.layout));
    this.closed = this.counter?.exhausted ?? false;
    this.frameBits = this.follower.wireBits;
  }

  private followClosed(rx: number, tx: number): void {
    const ackWasOverwritten = tx === DOMINANT && rx === RECESSIVE;
    const frameEvent = this.follower.push(rx);
    if (frameEvent === BROKEN || ackWasOverwritten) {
      this.mute();
    } else if (frameEvent === COMPLETED || this.frameBits >= this.counter!.longestBits) {
      // A frame that outlasts the listed length is not the listed one, or is no longer the same frame.
      this.frameCompleted();
      this.open();
    }
  }

  private mute(): void {
    this.counter!.gated++;
    this.muted = this.hold = true;
    // The fault itself may have made one of the stuff bits.
    this.shortestBits = this.counter!.shortestBits + Math.max(0, this.follower.decoder.stuffBits - 1);
    this.follower.resume(this.recessiveRun);
  }

  /**
   * The gate sees the same disturbed line as its node, so it cannot take 11 recessive bits for the end of the frame: a
   * stuck line looks the same. It also goes by the frame's possible lengths. Where it has lost track, it puts the node
   * back on the bus, which then flags the frame in progress. That costs time, but loses no critical frame.
   */
  private awaitEndOfFrame(rx: number, tx: number): void {
    const { longestBits } = this.counter!;
    const missedFrame = this.seesAnotherFrame(rx);
    if (tx === DOMINANT) return;
    const destroyed = this.lastDominantRun >= FLAG_BITS;
    const quiet = this.recessiveRun >= IDLE_RUN_BITS - 1;
    // A node that is still in its error frame flags the next dominant bit at once, so it cannot miss a SOF.
    const inErrorFrame = this.nodeSilentBits < IDLE_RUN_BITS - 1;
    const ended = (quiet && destroyed) || ((quiet || inErrorFrame) && this.frameBits >= this.shortestBits - 1);
    if (!ended && !missedFrame && this.frameBits < longestBits) return;
    if (!destroyed && !missedFrame) this.frameCompleted();
    // Unless an error frame marked the end, a few more stuff bits may be hidden, so the node may listen but not send.
    this.holdBits = destroyed || missedFrame ? 0 : longestBits;
    this.follower.resume(this.recessiveRun);
    this.open();
  }

  /** Whether a quiet spell, too early to be the end of the frame, was followed by a valid identifier after all. */
  private seesAnotherFrame(rx: number): boolean {
    const ridWasIncomplete = this.ridIncomplete;
    this.follower.push(rx);
    if (!ridWasIncomplete || this.ridIncomplete || !this.follower.inFrame) return false;
    const rid = checkedRid(this.follower.decoder, this.layout);
    // RID 0 is not used, since any run of zeros in a payload would pass for it.
    return rid > 0 && rid < this.ridCount;
  }

  private countFlag(): void {
    if (!this.counter) return;
    this.counter.countFlag();
    this.flagged.add(this.counter);
  }

  private frameCompleted(): void {
    if (!this.counter) return;
    this.counter.frameCompleted();
    this.flagged.delete(this.counter);
  }

  private open(): void {
    this.closed = this.muted = false;
    this.counter = undefined;
  }
}
