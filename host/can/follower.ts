import { FrameDecoder, MORE, VALID } from './decoder.js';
import { DOMINANT, EOF_BITS } from './fields.js';

/** After this many recessive bits the bus is idle. A dominant bit in place of the last one is already a SOF. */
export const IDLE_RUN_BITS = 11;

const NOTHING = 0;
export const STARTED = 1;
export const COMPLETED = 2;
export const BROKEN = 3;
export type FrameEvent = typeof NOTHING | typeof STARTED | typeof COMPLETED | typeof BROKEN;

/** Follows a line without driving it, as a monitor, an injector and a gate do. */
export class Follower {
  inFrame = false;
  /** Bits since the last SOF with that bit and stuff bits, which is the wire position of the next one. */
  wireBits = 0;

  private recessiveRun = IDLE_RUN_BITS;
  /** Only recessive bits have followed a valid frame. */
  private inTail = false;

  constructor(readonly decoder = new FrameDecoder()) {}

  get inDataPhase(): boolean {
    return this.inFrame && this.decoder.inDataPhase;
  }

  get idle(): boolean {
    return !this.inFrame && this.recessiveRun >= IDLE_RUN_BITS;
  }

  /** A dominant bit now would start a frame. */
  get expectsStart(): boolean {
    return !this.inFrame && this.recessiveRun >= IDLE_RUN_BITS - 1;
  }

  /** The unstuffed position of the next bit, up to the end of the intermission; -1 for a bit that has none. */
  get position(): number {
    if (this.inFrame) return this.decoder.stuffNext ? -1 : this.decoder.position;
    return this.inTail && !this.idle ? this.decoder.position + this.recessiveRun - EOF_BITS : -1;
  }

  push(level: number): FrameEvent {
    this.wireBits++;
    if (!this.inFrame) return this.pushBetweenFrames(level);
    const outcome = this.decoder.push(level);
    if (outcome === MORE) return NOTHING;
    // A valid frame has had the ACK delimiter and all but one bit of EOF.
    this.resume(outcome === VALID ? EOF_BITS : 0);
    this.inTail = outcome === VALID;
    return outcome === VALID ? COMPLETED : BROKEN;
  }

  /** Gives up any frame and waits for an idle bus, of which `recessiveRun` bits have been seen. */
  resume(recessiveRun: number): void {
    this.inFrame = this.inTail = false;
    this.recessiveRun = recessiveRun;
  }

  private pushBetweenFrames(level: number): FrameEvent {
    if (level !== DOMINANT) {
      if (this.recessiveRun < IDLE_RUN_BITS) this.recessiveRun++;
      return NOTHING;
    }
    if (!this.expectsStart) {
      this.resume(0);
      return NOTHING;
    }
    this.inFrame = true;
    this.wireBits = 1;
    this.decoder.start();
    return STARTED;
  }
}
