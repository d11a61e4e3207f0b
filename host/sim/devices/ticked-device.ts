// A user's firmware in virtual time: the calls of canrig.h, above a controller with mailboxes.
import type { Alarm } from '../bus.js';
import { DeviceController, type DeviceSite } from './device-controller.js';
import { fromDeviceFrame, toDeviceFrame, type DeviceFrame } from './device-frame.js';

/** As a driver's receive buffer: a frame that finds it full is lost. */
const INBOX_FRAMES = 256;
const MAX_SENDS_IN_A_CALL = 10_000;
const STATE_CODES = { active: 0, passive: 1, 'bus-off': 2 };

/** The device's code went wrong. The message follows its name: `trapped in ecu_tick`. */
export class DeviceFailure extends Error {}

export type Entry = 'ecu_init' | 'ecu_tick';

/** What a device's code can see and do. Time stands still during a call. */
export interface DeviceCalls {
  readonly nowUs: number;
  readonly stateCode: number;
  readonly freeMailboxes: number;
  /** Oldest first. The code removes what it reads. */
  readonly inbox: DeviceFrame[];
  send(frame: DeviceFrame): boolean;
  recover(): void;
}

/** Runs one entry of a device's code to its end, or throws a `DeviceFailure`. */
export type DeviceCode = (entry: Entry, calls: DeviceCalls) => void;

export interface TickedOptions {
  tickUs: number;
  mailboxes: number;
}

export class TickedDevice implements Alarm, DeviceCalls {
  dueUs = 0;
  nowUs = 0;
  readonly inbox: DeviceFrame[] = [];
  /** Frames that found the inbox full. */
  overruns = 0;
  /** The call in progress. It stays set if that call was cut off. */
  running: Entry | undefined;

  private readonly can: DeviceController;
  private sends = 0;

  constructor(
    private readonly site: DeviceSite,
    private readonly code: DeviceCode,
    private readonly options: TickedOptions,
  ) {
    this.can = new DeviceController(site, 'mailboxes', (frame) => {
      if (this.inbox.length < INBOX_FRAMES) this.inbox.push(toDeviceFrame(frame));
      else this.overruns++;
    });
    this.can.controller.recovers = false;
    site.bus.addAlarm(this);
  }

  /** A tick only queues frames, unless it can start a recovery. */
  get quietUntilUs(): number {
    return this.can.controller.off ? 0 : Infinity;
  }

  get stateCode(): number {
    return STATE_CODES[this.can.state];
  }

  get freeMailboxes(): number {
    return this.options.mailboxes - this.can.waiting;
  }

  send(given: DeviceFrame): boolean {
    if (++this.sends > MAX_SENDS_IN_A_CALL) {
      const fix = 'no mailbox comes free during a call, so try again in the next tick';
      throw new DeviceFailure(
        `floods: it called canrig_send ${MAX_SENDS_IN_A_CALL} times in one ${this.running}; ${fix}`,
      );
    }
    const frame = fromDeviceFrame(given);
    if (typeof frame === 'string') throw new DeviceFailure(`gave canrig_send a bad frame: ${frame}`);
    if (this.freeMailboxes === 0) return false;
    this.can.load(frame);
    return true;
  }

  recover(): void {
    this.can.recover();
  }

  ring(): void {
    this.nowUs = this.dueUs;
    this.dueUs += this.options.tickUs;
    try {
      if (this.nowUs === 0) this.call('ecu_init');
      this.call('ecu_tick');
    } catch (error) {
      if (!(error instanceof DeviceFailure)) throw error;
      this.halt();
      this.site.onFailure(error.message);
    }
  }

  /** Its code is not called again. */
  halt(): void {
    this.dueUs = Infinity;
    this.running = undefined;
  }

  private call(entry: Entry): void {
    this.sends = 0;
    this.running = entry;
    this.code(entry, this);
    this.running = undefined;
  }
}
