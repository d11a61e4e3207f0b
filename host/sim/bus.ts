import { FdDecoder } from '../can/fd-decoder.js';
import { DOMINANT, fieldStart, RECESSIVE } from '../can/fields.js';
import { BROKEN, COMPLETED, Follower } from '../can/follower.js';
import type { Frame } from '../can/frame.js';
import type { Controller } from './controller.js';
import { lineErrorOf, type LineError } from './line-error.js';
import type { BusLine, Disturber, Gate, Tap } from './tap.js';
import { Timeline, type Alarm } from './timeline.js';
import { TwoRates } from './two-rates.js';
import { WholeFrames } from './whole-frames.js';

export type { Alarm };

/**
 * A wired-AND line. All nodes share one bit clock: resynchronisation is taken to work, and a node's drift shows in its
 * releases and measurements only. `step` defines the bus, a bit at a time; `WholeFrames` is a short cut to the same.
 */
export class Bus implements BusLine {
  /** Follows the line itself, which only a driving fault touches. */
  follower = new Follower();
  disturber: Disturber | undefined;
  /** A listen-only observer, called when a frame becomes valid for receivers. */
  onFrame: ((frame: Frame, timeUs: number) => void) | undefined;
  /** The same observer, when a frame on the line breaks. */
  onError: ((error: LineError, timeUs: number) => void) | undefined;
  /** A logic analyser. While there is one, idle time is not skipped. */
  onBit: ((line: number) => void) | undefined;

  /** False gives the idealised frames of a paper: stuff bits are still sent and checked, but in no time. */
  stuffBitsTakeTime = true;

  private readonly taps: Tap[] = [];
  private timeline: Timeline;
  private twoRates: TwoRates | undefined;
  private readonly wholeFrames: WholeFrames | undefined;

  /** A `bitLevel` bus never takes a frame whole. It gives the same results, more slowly. */
  constructor(
    readonly bitrate: number,
    { bitLevel = process.env.CANRIG_BIT_LEVEL === '1' } = {},
  ) {
    this.timeline = new Timeline(bitrate);
    this.wholeFrames = bitLevel ? undefined : new WholeFrames(this, this.timeline, this.taps);
  }

  /** The start of the bit being driven, which is the end of the bit being sampled. */
  get nowUs(): number {
    return this.timeline.nowUs;
  }

  get nextBitTakesTime(): boolean {
    if (this.stuffBitsTakeTime) return true;
    const { inFrame, decoder } = this.follower;
    // The fixed stuff bits of CAN FD belong to the frame's format.
    return !inFrame || !decoder.stuffNext || (decoder.fd && decoder.position >= fieldStart('crc', decoder));
  }

  get framesTakenWhole(): number {
    return this.wholeFrames?.count ?? 0;
  }

  /** Makes it a CAN FD bus, which `TwoRates` runs. This must come before any alarm is added. */
  enableFd(dataBitrate: number): void {
    this.follower = new Follower(new FdDecoder());
    this.twoRates = new TwoRates(this, this.taps, dataBitrate);
    this.timeline = this.twoRates.timeline;
  }

  attach(tap: Tap): void {
    this.taps.push(tap);
  }

  /** Adding an alarm again makes the bus read its time anew. */
  addAlarm(alarm: Alarm): void {
    this.timeline.add(alarm);
  }

  runUntil(timeUs: number): void {
    if (this.twoRates) return this.twoRates.runUntil(timeUs, () => this.atRest());
    const { timeline, follower } = this;
    const endBit = timeline.firstBitFrom(timeUs);
    while (timeline.bit < endBit) {
      timeline.ringDue();
      if (!follower.idle) this.step();
      else if (this.atRest()) timeline.bit = Math.min(endBit, timeline.nextAlarmBit);
      else if (!this.wholeFrames?.run(endBit)) this.step();
    }
  }

  private atRest(): boolean {
    if (this.onBit || this.disturber?.active) return false;
    return this.taps.every(({ controller, gate }) => controller.atRest && (gate === undefined || gate.atRest));
  }

  private step(): void {
    const { taps } = this;
    let line = RECESSIVE;
    for (let index = 0; index < taps.length; index++) {
      const { controller, gate } = taps[index]!;
      const tx = controller.drive();
      if (gate === undefined || gate.passesTx) line &= tx;
    }
    const disturber = this.disturber?.watching ? this.disturber : undefined;
    disturber?.beforeBit(line);
    const faulty = disturber?.active ? disturber : undefined;
    if (faulty?.drives) line = DOMINANT;
    if (this.nextBitTakesTime) this.timeline.bit++;
    for (let index = 0; index < taps.length; index++) {
      const tap = taps[index]!;
      const view = faulty ? faulty.viewOf(tap.channel, line) : line;
      if (tap.gate === undefined) tap.controller.sample(view);
      else sampleThroughGate(tap.controller, tap.gate, view);
    }
    const frameEvent = this.follower.push(line);
    disturber?.afterBit(line, frameEvent);
    if (frameEvent === COMPLETED) this.onFrame?.(this.follower.decoder.frame(), this.nowUs);
    else if (frameEvent === BROKEN) this.onError?.(lineErrorOf(this.follower.decoder, line), this.nowUs);
    this.onBit?.(line);
  }
}

function sampleThroughGate(controller: Controller, gate: Gate, view: number): void {
  const { tx } = controller;
  controller.sample(gate.muted ? tx : view);
  gate.sample(view, tx);
  controller.held = gate.hold;
}
