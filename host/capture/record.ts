import type { ErrorRecord, FrameRecord, LossRecord } from '../can/bus-record.js';
import { FD_SIZES, MAX_CLASSIC_SIZE, MAX_FD_SIZE, type Frame } from '../can/frame.js';
import { MAX_EXTENDED_ID, MAX_STANDARD_ID } from '../can/identifier.js';

interface OnInterface {
  /** The name in the log. Formats that number their channels from 1 give `can0`, `can1` and so on. */
  interface: string;
}

interface ReportedError extends ErrorRecord {
  /** Vector and PEAK log a controller's state apart from error frames. Linux has one form for both. */
  statusOnly?: true;
}

export type CaptureEvent = (ReportedError | LossRecord) & OnInterface;
/** A frame, an error frame or a loss, with its time and interface. */
export type CaptureRecord = (FrameRecord & OnInterface) | CaptureEvent;

export { MAX_FD_SIZE };

/** The frame that a reader has just read. It is filled again for the next, so that reading allocates nothing. */
export class FrameSlot {
  timeUs = 0;
  interface = '';
  id = 0;
  extended = false;
  remote = false;
  dlc = 0;
  /** How many bytes of `data` count. */
  size = 0;
  readonly data = new Uint8Array(MAX_FD_SIZE);
  fd = false;
  bitRateSwitch = false;
  errorPassive = false;
  sent: boolean | undefined = undefined;

  setClassic(dlc: number, remote: boolean): void {
    this.fd = this.bitRateSwitch = this.errorPassive = false;
    this.remote = remote;
    this.dlc = dlc;
    this.size = remote ? 0 : Math.min(dlc, MAX_CLASSIC_SIZE);
  }

  setFd(size: number, bitRateSwitch: boolean, errorPassive: boolean): void {
    this.fd = true;
    this.remote = false;
    this.dlc = FD_SIZES.indexOf(size);
    this.size = size;
    this.bitRateSwitch = bitRateSwitch;
    this.errorPassive = errorPassive;
  }

  /** Why no bus can have carried this frame, if that is so. */
  problem(): string | undefined {
    if (this.id > (this.extended ? MAX_EXTENDED_ID : MAX_STANDARD_ID)) {
      return `the identifier ${this.id.toString(16).toUpperCase()} does not fit ${this.extended ? 29 : 11} bits`;
    }
    if (this.dlc >= 0 && this.dlc < FD_SIZES.length) return undefined;
    return this.fd ? `no CAN FD frame has ${this.size} bytes` : `${this.dlc} is no length code`;
  }

  toRecord(): FrameRecord & OnInterface {
    const { id, extended, remote, dlc, bitRateSwitch, errorPassive } = this;
    const frame: Frame = { id, extended, remote, dlc, data: this.data.slice(0, this.size) };
    if (this.fd) frame.fd = { bitRateSwitch, errorPassive };
    const record = { kind: 'frame' as const, timeUs: this.timeUs, interface: this.interface, frame };
    return this.sent === undefined ? record : { ...record, sent: this.sent };
  }
}

/** Takes a capture's records in the order of the file. */
export interface CaptureSink {
  /** The slot is valid only during the call. */
  frame(slot: FrameSlot): void;
  event(event: CaptureEvent): void;
}

export function channelName(channel: number): string {
  return `can${Math.max(channel - 1, 0)}`;
}
