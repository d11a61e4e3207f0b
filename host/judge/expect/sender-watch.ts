// A sealed ECU does not say when it goes bus-off. The rules of fault confinement and the injector's events do.
import type { EventValues } from '../../../firmware-protocol/commands.js';
import { BUS_OFF_LIMIT, ERROR_PASSIVE_LIMIT } from '../../can/error-limits.js';
import { longestFrameBits } from '../../can/fields.js';
import { arbitrationKey, type Identifier } from '../../can/identifier.js';
import { time, type Reading, type SeenFrame } from './check.js';

/** What a failed attempt adds to the transmit error counter. A frame that gets through takes 1 off. */
const ERROR_STEP = 8;
/** No controller is back sooner: it must first see 11 recessive bits, 128 times. */
const LEAST_RECOVERY_BITS = 128 * 11;
/** Two faults whose frames began this near to each other struck the same attempt. */
const SAME_START_BITS = 12;
/** How many frames may outlast a bus-off in a queue. */
export const MAX_BACKLOG_FRAMES = 16;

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
  /** It followed another at once, and the fault was on the line, so the sender saw it fail. */
  isSureRetry: boolean;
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
  /** Its controller is simulated, and `wentBusOff` will be called. Nothing is then inferred. */
  reportsState = false;

  private readonly keys: Set<number>;
  private readonly listeners: ((busOff: BusOff) => void)[] = [];
  private counter = 0;
  /** The counter if each fault did its worst, as a long one or one on the sender's own receive path can. */
  private worstCounter = 0;
  /** When that first reached the limit: in the faults since the last bus-off that was seen, and in earlier ones. */
  private maybeOff: { latelyUs?: number; earlierUs?: number } = {};
  private reportedOffUs: number | undefined;
  private lastHitKey = -1;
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

  /** Why a gap or a delay from now on may be the faults' doing after all. */
  get doubt(): string | undefined {
    const atUs = this.maybeOff.earlierUs ?? this.maybeOff.latelyUs;
    if (atUs === undefined || this.reportsState) return undefined;
    return `the faults may have put ${this.name} bus-off unseen, from ${time(atUs)} on`;
  }

  wentBusOff(timeUs: number): void {
    if (!this.reportsState) return;
    this.endSilence(timeUs, { us: timeUs, errorUs: 0 });
    this.reportedOffUs = timeUs;
  }

  fault({ t, id, len, wire = 0 }: EventValues<'fault'>, drives = true): void {
    if (!id || !this.keys.has(arbitrationKey(id))) return;
    const { bitUs } = this.timing;
    const startUs = t - wire * bitUs;
    const isSameAttempt = this.hit && startUs - this.hit.startUs < SAME_START_BITS * bitUs;
    const wasOff = !isSameAttempt && this.endSilence(t, { us: t, errorUs: 0 });
    // A fault that goes on into the error flag can cost as much again with each bit.
    this.worstCounter += ERROR_STEP * len;
    if (this.worstCounter >= BUS_OFF_LIMIT) this.maybeOff.latelyUs ??= t;
    if (isSameAttempt) return;
    const isSureRetry = drives && this.hit !== undefined && !wasOff;
    this.lastHitKey = arbitrationKey(id);
    this.hits++;
    this.counter = Math.min(this.counter + ERROR_STEP, BUS_OFF_LIMIT);
    this.highestCounter = Math.max(this.highestCounter, this.counter);
    this.hit = { atUs: t, startUs, isSureRetry, busyUs: 0 };
  }

  frame({ frame, at }: SeenFrame): void {
    const { hit, timing } = this;
    const key = arbitrationKey(frame);
    const shape = { extended: frame.extended, size: frame.data.length };
    const lengthUs = frame.fd ? timing.attemptUs : longestFrameBits(shape) * timing.bitUs;
    if (!this.keys.has(key) || frame.remote) return void (hit && (hit.busyUs += lengthUs));
    // If it ended too soon to be a second attempt, the fault did no harm that the bus can see.
    const wasHit = hit && !frame.fd && at.us + at.errorUs - hit.startUs <= lengthUs;
    if (wasHit) this.counter -= ERROR_STEP;
    else this.endSilence(at.us - at.errorUs, at);
    this.hit = undefined;
    this.counter = Math.max(0, this.counter - 1);
    this.maybeOff = { earlierUs: this.maybeOff.earlierUs ?? this.maybeOff.latelyUs };
    if (wasHit) return;
    this.worstCounter = Math.max(0, this.worstCounter - 1);
    if (key === this.series.key) this.series.length = 0;
  }

  finish(durationUs: number): void {
    this.endSilence(durationUs);
    this.hit = undefined;
  }

  /** Returns whether the silence that ends here was a bus-off. */
  private endSilence(untilUs: number, back?: Reading): boolean {
    const { hit } = this;
    const atUs = this.reportsState ? this.reportedOffUs : hit?.atUs;
    if (atUs === undefined) return false;
    // The frame in which a controller goes bus-off may still reach the others.
    const isSilence = untilUs - atUs >= LEAST_RECOVERY_BITS * this.timing.bitUs;
    if (!(this.reportsState ? isSilence || !back : isSilence && hit && this.isBusOff(hit, untilUs - atUs)))
      return false;
    this.counter = this.worstCounter = 0;
    this.reportedOffUs = this.maybeOff.latelyUs = undefined;
    this.busOffs++;
    this.series = { length: this.series.length + 1, key: this.lastHitKey };
    this.lastBusOff = { atUs, ordinal: this.series.length, back };
    for (const listener of this.listeners) listener(this.lastBusOff);
    return true;
  }

  /**
   * The true counter may be ahead of ours by up to 128, as after a time with nobody to acknowledge. So it is a bus-off too
   * if a controller that had been retrying leaves the bus idle.
   */
  private isBusOff({ isSureRetry, busyUs }: Hit, silenceUs: number): boolean {
    const { bitUs, attemptUs } = this.timing;
    if (this.counter >= BUS_OFF_LIMIT) return true;
    const leftTheBusIdle = silenceUs - busyUs >= (LEAST_RECOVERY_BITS * bitUs) / 2 + attemptUs;
    return this.counter >= BUS_OFF_LIMIT - ERROR_PASSIVE_LIMIT && isSureRetry && leftTheBusIdle;
  }
}
