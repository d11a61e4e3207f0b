// What a capture holds, counted as it streams by.
import { decodeErrorReport, type ControllerState } from '../can/error-report.js';
import { arbitrationKey, byPriority, type Identifier } from '../can/identifier.js';
import { BusClock } from './bus-clock.js';
import { frameBitTimes, type BusRates } from './frame-bits.js';
import { Gaps } from './gaps.js';
import type { CaptureEvent, CaptureSink, FrameSlot } from './record.js';

export const MAX_IDS = 20_000;
const MAX_LISTED_EVENTS = 1000;

export interface ErrorKind {
  description: string;
  count: number;
  firstUs: number;
}

export interface StateChange {
  timeUs: number;
  state: ControllerState;
  description: string;
  transmitErrorCounter?: number;
  receiveErrorCounter?: number;
}

export class IdTally implements Identifier {
  readonly id: number;
  readonly extended: boolean;
  count = 0;
  remoteFrames = 0;
  fdFrames = 0;
  switchingFrames = 0;
  /** Bit n is set if a data frame had the length code n. Classic codes above 8 count as 8. */
  lengthCodes = 0;
  /** Between data frames. A remote frame comes from another node. */
  readonly gaps = new Gaps();

  constructor({ id, extended }: Identifier) {
    this.id = id;
    this.extended = extended;
  }

  add(slot: FrameSlot): void {
    this.count++;
    if (slot.remote) return void this.remoteFrames++;
    if (slot.fd) this.fdFrames++;
    if (slot.bitRateSwitch) this.switchingFrames++;
    this.lengthCodes |= 1 << (slot.fd ? slot.dlc : slot.size);
    this.gaps.add(slot.timeUs);
  }
}

export class BusTally {
  readonly clock = new BusClock();
  readonly byKey = new Map<number, IdTally>();
  frames = 0;
  errorFrames = 0;
  /** Frames of identifiers that came after the limit was reached. */
  unlistedFrames = 0;
  /** The frames' lengths in nominal bit times, and that of the first, which ended as the capture began. */
  bitTimes = 0;
  firstBitTimes = 0;
  losses = 0;
  lostFrames = 0;
  firstLoss = '';
  readonly errors = new Map<string, ErrorKind>();
  readonly stateChanges: StateChange[] = [];
  stateChangeCount = 0;
  private state: ControllerState | undefined;

  constructor(readonly name: string) {}

  /** Highest priority first. */
  get ids(): IdTally[] {
    return [...this.byKey.values()].sort(byPriority);
  }

  addEvent(event: CaptureEvent): void {
    if (event.kind === 'loss') return this.addLoss(event.cause, event.frames);
    const { timeUs } = event;
    const { state, description, receiveOverflow, transmitErrorCounter, receiveErrorCounter } = decodeErrorReport(event);
    if (receiveOverflow) this.addLoss("the controller's receive buffer overflowed");
    // A first status report of `active` is the starting state, and no change.
    if (event.statusOnly) this.state ??= 'active';
    if (state && state !== this.state && this.stateChangeCount++ < MAX_LISTED_EVENTS) {
      this.stateChanges.push({ timeUs, state, description, transmitErrorCounter, receiveErrorCounter });
    }
    this.state = state ?? this.state;
    if (event.statusOnly) return;
    this.errorFrames++;
    const key = this.errors.has(description) || this.errors.size < MAX_LISTED_EVENTS ? description : 'other errors';
    if (!this.errors.has(key)) this.errors.set(key, { description: key, count: 0, firstUs: timeUs });
    this.errors.get(key)!.count++;
  }

  private addLoss(cause: string, frames = 0): void {
    if (this.losses++ === 0) this.firstLoss = cause;
    this.lostFrames += frames;
  }
}

export class CaptureTally implements CaptureSink {
  readonly buses: BusTally[] = [];
  /** Over frames and error frames. */
  earliestUs = Infinity;
  latestUs = -Infinity;
  private bus: BusTally | undefined;
  private idCount = 0;

  /** `onData` is told of each data frame of a listed identifier, with its length in nominal bit times. */
  constructor(
    readonly rates: BusRates,
    private readonly onData?: (slot: FrameSlot, id: IdTally, bitTimes: number) => void,
  ) {}

  frame(slot: FrameSlot): void {
    const bus = this.busOf(slot.interface);
    const bitTimes = frameBitTimes(slot, this.rates);
    if (bus.frames++ === 0) bus.firstBitTimes = bitTimes;
    bus.bitTimes += bitTimes;
    bus.clock.add(slot.timeUs);
    this.span(slot.timeUs);
    const key = arbitrationKey(slot);
    let id = bus.byKey.get(key);
    if (!id) {
      if (this.idCount === MAX_IDS) return void bus.unlistedFrames++;
      this.idCount++;
      bus.byKey.set(key, (id = new IdTally(slot)));
    }
    id.add(slot);
    if (!slot.remote) this.onData?.(slot, id, bitTimes);
  }

  event(event: CaptureEvent): void {
    if (event.kind === 'error' && !event.statusOnly) this.span(event.timeUs);
    this.busOf(event.interface).addEvent(event);
  }

  private span(timeUs: number): void {
    if (timeUs < this.earliestUs) this.earliestUs = timeUs;
    if (timeUs > this.latestUs) this.latestUs = timeUs;
  }

  private busOf(name: string): BusTally {
    if (this.bus?.name === name) return this.bus;
    this.bus = this.buses.find((bus) => bus.name === name);
    if (!this.bus) this.buses.push((this.bus = new BusTally(name)));
    return this.bus;
  }
}
