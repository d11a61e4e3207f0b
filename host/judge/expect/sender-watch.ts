// A sealed ECU does not say when it goes bus-off. The rules of fault confinement and the injector's events do.
import type { EventValues } from '../../../firmware-protocol/commands.js';
import { BUS_OFF_LIMIT, ERROR_PASSIVE_LIMIT } from '../../can/error-limits.js';
import { longestFrameBits } from '../../can/fields.js';
import { arbitrationKey, type Identifier } from '../../can/identifier.js';
import type { Reading, SeenFrame } from './check.js';

/** What a failed attempt adds to the transmit error counter. A frame that gets through takes 1 off. */
const ERROR_STEP = 8;
/** No controller is back sooner: it must first see 11 recessive bits, 128 times. */
const LEAST_RECOVERY_BITS = 128 * 11;
/** Two faults whose frames began this near to each other struck the same attempt. */
const SAME_START_BITS = 12;

export interface BusTiming {
  bitUs: number;
  /** The longest frame with an error frame after it: the most that one failed attempt costs. */
  attemptUs: number;
}

/** How much sooner or later than its code says a device may seem to act, since the host schedules it. */
export interface Slack {
  earlyUs: number;
  lateUs: number;
}

export interface BusOff {
  atUs: number;
  /** Its place among the bus-offs between which the destroyed message never got through, from 1. */
  ordinal: number;
  /** The sender's next attempt, whether or not that got through. Absent if it made none. */
  back?: Reading;
}

interface Hit {
  atUs: number;
  startUs: number;
  key: number;
  isRetry: boolean;
  /** The most bus time that others' frames have taken since. */
  busyUs: number;
}

/** Follows the transmit error counter of one sender. It needs frames and faults in the order of the bus. */
export class SenderWatch {
  /** Attempts that a fault struck. */
  hits = 0;
  highestCounter = 0;
  lastBusOff: BusOff | undefined;
  busOffs = 0;

  private readonly keys: Set<number>;
  private readonly listeners: ((busOff: BusOff) => void)[] = [];
  private counter = 0;
  private hit: Hit | undefined;
  private series = { length: 0, key: -1 };

  constructor(
    readonly name: string,
    ids: Identifier[],
    readonly timing: BusTiming,
    readonly slack: () => Slack = () => ({ earlyUs: 0, lateUs: 0 }),
  ) {
    this.keys = new Set(ids.map(arbitrationKey));
  }

  /** A bus-off is known only when the silence after it has ended, or the case has. */
  onBusOff(listener: (busOff: BusOff) => void): void {
    this.listeners.push(listener);
  }

  wasOffBetween(fromUs: number, toUs: number): boolean {
    const busOff = this.lastBusOff;
    return busOff !== undefined && busOff.atUs <= toUs && (busOff.back?.us ?? Infinity) >= fromUs;
  }

  fault({ t, id, wire = 0 }: EventValues<'fault'>): void {
    if (!id || !this.keys.has(arbitrationKey(id))) return;
    const { bitUs } = this.timing;
    const startUs = t - wire * bitUs;
    if (this.hit && startUs - this.hit.startUs < SAME_START_BITS * bitUs) return;
    const isRetry = this.hit !== undefined && !this.endSilence(t, { us: t, errorUs: 0 });
    this.hits++;
    this.counter = Math.min(this.counter + ERROR_STEP, BUS_OFF_LIMIT);
    this.highestCounter = Math.max(this.highestCounter, this.counter);
    this.hit = { atUs: t, startUs, key: arbitrationKey(id), isRetry, busyUs: 0 };
  }

  frame({ frame, at }: SeenFrame): void {
    const { hit, timing } = this;
    const key = arbitrationKey(frame);
    const isOwn = this.keys.has(key) && !frame.remote;
    if (hit) {
      const shape = { extended: frame.extended, size: frame.data.length };
      const lengthUs = frame.fd ? timing.attemptUs : longestFrameBits(shape) * timing.bitUs;
      if (!isOwn) hit.busyUs += lengthUs;
      // It ended too soon to be a second attempt, so the fault did no harm.
      else if (!frame.fd && at.us + at.errorUs - hit.startUs <= lengthUs) this.counter -= ERROR_STEP;
      else this.endSilence(at.us - at.errorUs, at);
    }
    if (!isOwn) return;
    this.hit = undefined;
    this.counter = Math.max(0, this.counter - 1);
    if (key === this.series.key) this.series.length = 0;
  }

  finish(durationUs: number): void {
    this.endSilence(durationUs);
    this.hit = undefined;
  }

  /** Returns whether the silence since the last hit was a bus-off. */
  private endSilence(untilUs: number, back?: Reading): boolean {
    const { hit } = this;
    if (!hit || !this.isBusOff(hit, untilUs - hit.atUs)) return false;
    this.counter = 0;
    this.busOffs++;
    this.series = { length: this.series.length + 1, key: hit.key };
    this.lastBusOff = { atUs: hit.atUs, ordinal: this.series.length, back };
    for (const listener of this.listeners) listener(this.lastBusOff);
    return true;
  }

  /**
   * The true counter may be ahead of ours by up to 128, as after a time with nobody to acknowledge. So it is a bus-off too
   * if a controller that had been retrying leaves the bus idle.
   */
  private isBusOff({ isRetry, busyUs }: Hit, silenceUs: number): boolean {
    const { bitUs, attemptUs } = this.timing;
    if (silenceUs < LEAST_RECOVERY_BITS * bitUs) return false;
    if (this.counter >= BUS_OFF_LIMIT) return true;
    const leftTheBusIdle = silenceUs - busyUs >= (LEAST_RECOVERY_BITS * bitUs) / 2 + attemptUs;
    return this.counter >= BUS_OFF_LIMIT - ERROR_PASSIVE_LIMIT && isRetry && leftTheBusIdle;
  }
}
