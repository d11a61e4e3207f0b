// The monitor's frames since the last stretch was judged, in typed arrays: this runs for every frame of a run.
import { readCounter, writePayload } from '../../../firmware-protocol/payload.js';
import { INTERMISSION_BITS } from '../../can/fields.js';
import { exactFrameBits } from '../../can/frame-length.js';
import type { Frame } from '../../can/frame.js';
import { arbitrationKey } from '../../can/identifier.js';
import { WireFrame } from '../../can/wire-frame.js';
import { bitTimeUs, hasCounter, type TracedMessage, type TracePlan } from './plan.js';

/** In `message`: a frame of no traced message. It still takes the bus. */
export const OTHER = -1;

/** A receiver takes a frame for valid, and stamps it, one bit before its end. The intermission follows. */
const BITS_AFTER_STAMP = 1 + INTERMISSION_BITS;
const FIRST_CAPACITY = 256;

export class TraceFrames {
  count = 0;
  /** By the monitor's clock. */
  startUs = new Float64Array(FIRST_CAPACITY);
  /** With the intermission. */
  lengthUs = new Float64Array(FIRST_CAPACITY);
  priority = new Int32Array(FIRST_CAPACITY);
  /** The index in `messages`, or `OTHER`. */
  message = new Int32Array(FIRST_CAPACITY);
  counter = new Uint16Array(FIRST_CAPACITY);

  private readonly indexByPriority: Map<number, number>;
  private readonly nextCounters: Uint16Array;
  private readonly bitUs: number;
  private readonly wire = new WireFrame();

  constructor(
    private readonly plan: TracePlan,
    private readonly messages: readonly TracedMessage[],
  ) {
    this.indexByPriority = new Map(messages.map(({ wire }, index) => [arbitrationKey(wire), index]));
    this.nextCounters = new Uint16Array(messages.length);
    this.bitUs = bitTimeUs(plan);
  }

  add(frame: Frame, stampUs: number): void {
    if (this.count === this.startUs.length) this.grow();
    const index = this.count++;
    const lengthUs = frame.fd ? this.fdLengthUs(frame) : exactFrameBits(frame) * this.bitUs;
    this.lengthUs[index] = lengthUs;
    this.startUs[index] = stampUs + BITS_AFTER_STAMP * this.bitUs - lengthUs;
    this.priority[index] = arbitrationKey(frame);
    this.message[index] = this.identify(frame, index);
  }

  private identify(frame: Frame, index: number): number {
    const found = this.indexByPriority.get(this.priority[index]!);
    if (found === undefined || frame.remote) return OTHER;
    const message = this.messages[found]!;
    const { size, seed } = message;
    if (frame.data.length !== size && !message.restBus?.otherSizes.includes(frame.data.length)) return OTHER;
    if (!hasCounter(message)) return found;
    const counter = readCounter(frame.data, size);
    // A counter out of turn is believed only with its payload, since another device may use the identifier.
    if (counter !== this.nextCounters[found] && !isSeededPayload(frame.data, seed, counter)) return OTHER;
    this.nextCounters[found] = counter + 1;
    this.counter[index] = counter;
    return found;
  }

  private fdLengthUs(frame: Frame): number {
    const { length, dataPhaseStart, ackSlot } = this.wire.load(frame);
    const fastBits = ackSlot - dataPhaseStart;
    const fastBitUs = 1e6 / (this.plan.dataBitrate ?? this.plan.bitrate);
    return (length + INTERMISSION_BITS - fastBits) * this.bitUs + fastBits * fastBitUs;
  }

  private grow(): void {
    const capacity = 2 * this.count;
    this.startUs = copyInto(new Float64Array(capacity), this.startUs);
    this.lengthUs = copyInto(new Float64Array(capacity), this.lengthUs);
    this.priority = copyInto(new Int32Array(capacity), this.priority);
    this.message = copyInto(new Int32Array(capacity), this.message);
    this.counter = copyInto(new Uint16Array(capacity), this.counter);
  }
}

function copyInto<Values extends { set(values: ArrayLike<number>): void }>(
  larger: Values,
  values: ArrayLike<number>,
): Values {
  larger.set(values);
  return larger;
}

function isSeededPayload(data: Uint8Array, seed: number, counter: number): boolean {
  const expected = new Uint8Array(data.length);
  writePayload(expected, seed | 0, counter);
  return expected.every((byte, index) => byte === data[index]);
}
