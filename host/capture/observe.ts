// Works out how each identifier of one bus is sent: what `infer`, `check` and campaigns rest on.
import { ERROR_CLASS, type ErrorReport } from '../can/error-report.js';
import { formatBytes } from '../can/frame.js';
import { arbitrationKey, type Identifier } from '../can/identifier.js';
import { InputError } from '../input/input-error.js';
import { MAX_MESSAGES } from '../messages/limits.js';
import { formatCount } from '../messages/wording.js';
import { Burstiness } from './burstiness.js';
import type { ClockProblem } from './bus-clock.js';
import type { BusRates } from './frame-bits.js';
import { GridFitter, type Fits } from './grid.js';
import { classifySending, type Sending } from './pattern.js';
import type { CaptureReader } from './read.js';
import type { ReadSummary } from './reading.js';
import type { CaptureEvent, CaptureSink, FrameSlot } from './record.js';
import { clockProblemOf, sizesOf } from './stats.js';
import { CaptureTally, MAX_IDS, type BusTally, type IdTally } from './tally.js';

export interface ObservedId extends Identifier, Sending {
  tally: IdTally;
  sizes: number[];
  fits: Fits;
  burstiness: Burstiness;
  /** The commonest of the longest payloads, in hex, and whether there was any other. */
  payload: string;
  payloadVaries: boolean;
}

export interface Observation {
  file: string;
  summary: ReadSummary;
  bus: BusTally;
  clockProblem?: ClockProblem;
  /** Those with a data frame, highest priority first. */
  ids: ObservedId[];
  /** The times are off by at least this much somewhere, since frames stand closer than their lengths allow. */
  stampErrorUs: number;
  /** Of the first error frames. */
  errorTimesUs: number[];
}

export const MAX_ERROR_TIMES = 1e6;
const PAYLOAD_SAMPLES = 16;
/** An idle time this short is within what the logger's clock and the frame's end can be known to. */
const BACK_TO_BACK_BITS = 4;

/** Each identifier of a capture is timed as a message, so the limit on messages applies. */
export function tooManyIds(file: string, howMany: string): InputError {
  const problem = `${howMany}, over the limit of ${formatCount(MAX_MESSAGES)} identifiers that can be timed`;
  return new InputError({ file }, problem, 'filter the capture first');
}

/** Reads a capture of one bus to its end. `beside` gets its records too. */
export async function observeCapture(
  reader: CaptureReader,
  rates: BusRates,
  beside?: CaptureSink,
): Promise<Observation> {
  const observer = new Observer(rates, beside);
  return observer.finish(reader.file, await reader.scan(observer), '--interface');
}

/** Some drivers report it like an error, but it destroys no frame. */
function isLostArbitration({ classes }: ErrorReport): boolean {
  return (classes & ~ERROR_CLASS.counters) === ERROR_CLASS['lost-arbitration'];
}

/** Keeps an even spread of an identifier's payloads. */
class Payloads {
  varies = false;
  private first = new Uint8Array();
  private samples: string[] = [];
  private stride = 1;
  private count = 0;

  add({ data, size }: FrameSlot): void {
    if (this.count === 0 || size > this.first.length) {
      this.varies = this.count > 0;
      [this.first, this.samples, this.stride, this.count] = [data.slice(0, size), [], 1, 0];
    }
    this.varies ||= size < this.first.length || this.first.some((byte, index) => byte !== data[index]);
    if (size < this.first.length || this.count++ % this.stride !== 0) return;
    if (this.samples.push(formatBytes(data.subarray(0, size))) < 2 * PAYLOAD_SAMPLES) return;
    this.samples = this.samples.filter((_, index) => index % 2 === 0);
    this.stride *= 2;
  }

  get commonest(): string {
    const counts = this.samples.map((sample) => this.samples.filter((other) => other === sample).length);
    return this.samples[counts.indexOf(Math.max(...counts))]!;
  }
}

export class Observer implements CaptureSink {
  private readonly tally: CaptureTally;
  private readonly tracks = new Map<IdTally, { fitter: GridFitter; burstiness: Burstiness; payloads: Payloads }>();
  private readonly errorTimesUs: number[] = [];
  /** A stack of the frames since the bus was last idle. A new frame removes those of higher or equal priority. */
  private readonly busy: { key: number; startUs: number }[] = [];
  private lastEndUs = -Infinity;
  private backlogUs = 0;
  private stampErrorUs = 0;

  constructor(
    private readonly rates: BusRates,
    private readonly beside?: CaptureSink,
  ) {
    this.tally = new CaptureTally(rates, (slot, id, bitTimes) => this.addData(slot, id, bitTimes));
  }

  frame(slot: FrameSlot): void {
    this.tally.frame(slot);
    this.beside?.frame(slot);
  }

  event(event: CaptureEvent): void {
    this.tally.event(event);
    this.beside?.event(event);
    const isErrorFrame = event.kind === 'error' && !event.statusOnly && !isLostArbitration(event);
    if (isErrorFrame && this.errorTimesUs.length < MAX_ERROR_TIMES) this.errorTimesUs.push(event.timeUs);
  }

  /** `choose` tells the user how to name one interface. */
  finish(file: string, summary: ReadSummary, choose: string): Observation {
    const buses = this.tally.buses.filter(({ frames, errorFrames }) => frames + errorFrames > 0);
    const bus = buses[0]!;
    if (buses.length > 1) {
      const names = buses.map(({ name }) => name).join(', ');
      throw new InputError({ file }, `the capture holds several buses (${names})`, `choose one with ${choose}`);
    }
    if (bus.unlistedFrames > 0) throw tooManyIds(file, `the capture has more than ${formatCount(MAX_IDS)} identifiers`);
    const ids = bus.ids.filter((id) => this.tracks.has(id)).map((id) => this.observed(id, bus));
    const { stampErrorUs, errorTimesUs } = this;
    return { file, summary, bus, clockProblem: clockProblemOf(bus, summary), ids, stampErrorUs, errorTimesUs };
  }

  private observed(tally: IdTally, { clock }: BusTally): ObservedId {
    const { fitter, burstiness, payloads } = this.tracks.get(tally)!;
    const fits = fitter.finish();
    const sending = classifySending(fits, tally.gaps, clock.lastUs - clock.firstUs);
    const { id, extended } = tally;
    const payload = { payload: payloads.commonest, payloadVaries: payloads.varies };
    return { id, extended, tally, sizes: sizesOf(tally), fits, burstiness, ...sending, ...payload };
  }

  private addData(slot: FrameSlot, id: IdTally, bitTimes: number): void {
    let track = this.tracks.get(id);
    if (!track)
      this.tracks.set(
        id,
        (track = { fitter: new GridFitter(), burstiness: new Burstiness(), payloads: new Payloads() }),
      );
    const { bitrate } = this.rates;
    track.fitter.add(slot.timeUs, bitrate ? this.possibleWaitUs(slot, bitTimes, 1e6 / bitrate) : 0);
    track.burstiness.add(slot.timeUs);
    track.payloads.add(slot);
  }

  /** A frame was not yet queued when the bus was last idle, nor when a frame of lower priority last won it. */
  private possibleWaitUs(slot: FrameSlot, bitTimes: number, bitUs: number): number {
    const { busy } = this;
    const [key, startUs] = [arbitrationKey(slot), slot.timeUs - bitTimes * bitUs];
    const idleUs = startUs - this.lastEndUs;
    this.lastEndUs = slot.timeUs;
    this.backlogUs = Math.max(this.backlogUs - idleUs, 0);
    this.stampErrorUs = Math.max(this.stampErrorUs, this.backlogUs);
    if (idleUs > BACK_TO_BACK_BITS * bitUs) busy.length = 0;
    if (busy.length === 0) busy.push({ key: Infinity, startUs });
    while (busy.at(-1)!.key <= key) busy.pop();
    const waitUs = Math.max(startUs - busy.at(-1)!.startUs, 0);
    busy.push({ key, startUs });
    return waitUs;
  }
}
