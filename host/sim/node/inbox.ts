import type { Args, Reply } from '../../../firmware-protocol/commands.js';
import { readCounter, writePayload } from '../../../firmware-protocol/payload.js';
import type { FrameDecoder } from '../../can/decoder.js';
import { MAX_FD_SIZE } from '../../can/frame.js';
import type { BoardTime } from './board-time.js';

/** Room for the payload that a counter calls for, by size. */
const SEEDED_PAYLOADS = Array.from({ length: MAX_FD_SIZE + 1 }, (_, size) => new Uint8Array(size));

/** One message on a receiver: tells new instances from duplicates and from frames that slipped past the CRC. */
export class Inbox {
  /** Counts whole frames on this inbox's behalf, and hands them over when told to settle. */
  group: { settle(): void } | undefined;

  private readonly expected: Uint8Array;
  private readonly carriesCounter: boolean;
  private readonly seed: number;
  private lastInstance: number | undefined;
  private frames = 0;
  private distinct = 0;
  private corrupt = 0;

  constructor(
    readonly config: Args<'rx'>,
    readonly time: BoardTime,
  ) {
    this.expected = config.data ?? SEEDED_PAYLOADS[config.size]!;
    this.carriesCounter = !config.data && !config.any && config.size > 0;
    this.seed = config.seed | 0;
  }

  get totals(): Reply<'rxstat'> {
    this.group?.settle();
    return { frames: this.frames, distinct: this.distinct, corrupt: this.corrupt };
  }

  /** Returns whether the frame was as expected. */
  receive(frame: FrameDecoder): boolean {
    this.group?.settle();
    const instance = this.carriesCounter ? readCounter(frame.data, this.expected.length) : this.lastReleased();
    if (this.carriesCounter) writePayload(this.expected, this.seed, instance);
    if (!this.isExpected(frame)) {
      this.corrupt++;
      return false;
    }
    this.frames++;
    if (instance !== this.lastInstance) this.distinct++;
    this.lastInstance = instance;
    return true;
  }

  /** Whether the two take any frame, at any time, for the same instance. */
  countsLike(other: Inbox): boolean {
    const [a, b] = [this.config, other.config];
    if (a.size !== b.size || a.fd !== b.fd || a.any !== b.any || this.carriesCounter !== other.carriesCounter)
      return false;
    if (this.carriesCounter) return a.seed === b.seed;
    const sameClock = this.time.toBusUs(1) === other.time.toBusUs(1);
    const sameData = this.expected.every((byte, index) => byte === other.expected[index]);
    return sameClock && sameData && a.offset === b.offset && a.period === b.period;
  }

  /** Takes on what another inbox has counted in this one's place. */
  absorb(proxy: Inbox): void {
    this.frames += proxy.frames;
    this.distinct += proxy.distinct;
    this.corrupt += proxy.corrupt;
    this.lastInstance = proxy.lastInstance;
  }

  clearTotals(): void {
    this.frames = this.distinct = this.corrupt = 0;
  }

  /** Without a counter, a frame is taken for the instance that was released last. */
  private lastReleased(): number {
    return Math.floor((this.time.nowUs() - this.config.offset) / this.config.period);
  }

  private isExpected({ remote, dlc, size, fd, data }: FrameDecoder): boolean {
    const { expected } = this;
    if (remote || fd !== (this.config.fd === true)) return false;
    if (this.config.any) return true;
    if ((fd ? size : dlc) !== expected.length) return false;
    for (let index = 0; index < size; index++) if (data[index] !== expected[index]) return false;
    return true;
  }
}
