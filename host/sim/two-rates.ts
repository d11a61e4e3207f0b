// The bit clocks of a bus that carries CAN FD.
//
// Each node, and the follower of the line, decides from the bits that it saw whether it is in a data phase. While any
// is, the bus moves in data bits, and the others sample only when a whole nominal bit has passed. So an error flag has
// its nominal length although the sender is still fast, and a node that missed BRS, or knows no CAN FD, reads what a
// real one would. When the last data phase ends, the nominal bits in progress end together, which stands for
// resynchronisation.
import { DOMINANT, RECESSIVE } from '../can/fields.js';
import { BROKEN, COMPLETED } from '../can/follower.js';
import { lineErrorOf } from './line-error.js';
import type { BusLine, Tap } from './tap.js';
import { Timeline } from './timeline.js';

const NS_PER_S = 1e9;
/** Takes up rounding where a bit is no whole number of nanoseconds. */
const TOLERANCE_NS = 1e-3;

export class TwoRates {
  /** Its "bits" are nanoseconds. */
  readonly timeline = new Timeline(NS_PER_S);

  private readonly nominalNs: number;
  private readonly dataNs: number;
  /** How far each tap, and after them the follower, is into a nominal bit. */
  private readonly elapsedNs: number[] = [];
  private followerSampled = true;

  constructor(
    private readonly bus: BusLine,
    private readonly taps: readonly Tap[],
    dataBitrate: number,
  ) {
    this.nominalNs = NS_PER_S / bus.bitrate;
    this.dataNs = NS_PER_S / dataBitrate;
  }

  runUntil(timeUs: number, atRest: () => boolean): void {
    const { timeline, nominalNs } = this;
    if (this.taps.some(({ gate }) => gate)) throw new Error('an MRMC+ gate cannot follow CAN FD');
    const endNs = timeline.firstBitFrom(timeUs);
    while (timeline.bit < endNs) {
      timeline.ringDue();
      if (this.bus.follower.idle && atRest()) {
        const idleNs = Math.min(endNs, timeline.nextAlarmBit) - timeline.bit;
        timeline.bit += Math.max(1, Math.ceil(idleNs / nominalNs)) * nominalNs;
      } else {
        this.step();
      }
    }
  }

  private step(): void {
    const { bus, taps } = this;
    const { follower } = bus;
    let line = RECESSIVE;
    let fast = follower.inDataPhase;
    for (let index = 0; index < taps.length; index++) {
      const { controller } = taps[index]!;
      line &= controller.drive();
      fast ||= controller.inDataPhase;
    }
    const disturber = bus.disturber?.watching ? bus.disturber : undefined;
    if (this.followerSampled) disturber?.beforeBit(line);
    const faulty = disturber?.active ? disturber : undefined;
    if (faulty?.drives) line = DOMINANT;
    if (bus.nextBitTakesTime) this.timeline.bit += fast ? this.dataNs : this.nominalNs;
    for (let index = 0; index < taps.length; index++) {
      const { controller, channel } = taps[index]!;
      if (!this.samples(index, !fast || controller.inDataPhase)) continue;
      controller.sample(faulty ? faulty.viewOf(channel, line) : line);
    }
    this.followerSampled = this.samples(taps.length, !fast || follower.inDataPhase);
    if (this.followerSampled) {
      const frameEvent = follower.push(line);
      disturber?.afterBit(line, frameEvent);
      if (frameEvent === COMPLETED) bus.onFrame?.(follower.decoder.frame(), bus.nowUs);
      else if (frameEvent === BROKEN) bus.onError?.(lineErrorOf(follower.decoder, line), bus.nowUs);
    }
    bus.onBit?.(line);
  }

  /** Whether this step ends a bit for one clock. */
  private samples(clock: number, inStep: boolean): boolean {
    const elapsedNs = inStep ? this.nominalNs : (this.elapsedNs[clock] ?? 0) + this.dataNs;
    const ends = elapsedNs > this.nominalNs - TOLERANCE_NS;
    this.elapsedNs[clock] = ends ? elapsedNs - this.nominalNs : elapsedNs;
    return ends;
  }
}
