import type { FrameDecoder } from '../../can/decoder.js';
import { shortestFrameBits } from '../../can/fields.js';
import type { Frame } from '../../can/frame.js';
import { byPriority } from '../../can/identifier.js';
import { formatPercent } from '../../can/units.js';
import type { Bus } from '../bus.js';
import { Controller, type Attempt, type ControllerClient } from '../controller.js';
import type { ErrorState } from '../error-counters.js';

/** The time over which a device's share of the bus is taken. */
const LOAD_WINDOW_US = 1e6;

export interface DeviceStateChange {
  timeUs: number;
  state: ErrorState;
  tec: number;
  rec: number;
}

/** A device's place on the bus of one case. */
export interface DeviceSite {
  bus: Bus;
  /** The injector's channel on its receive path. */
  channel: number;
  /** Present on a CAN FD bus. */
  dataBitrate?: number;
  /** A device that takes more of the bus than this share floods it. */
  mostLoad: number;
  onState(change: DeviceStateChange): void;
  /** `problem` follows the device's name: `floods the bus`. */
  onFailure(problem: string): void;
}

/** The controller of a user's ECU, with the frames that wait in it. They are retried, and kept through a bus-off. */
export class DeviceController implements ControllerClient {
  readonly controller = new Controller(this);
  readonly wholeFrames = { ignoresLostArbitration: true };
  private readonly pending: Frame[] = [];
  private onTheBus = 0;
  private windowStartUs = 0;
  private busyUs = 0;

  /** Mailboxes send the highest priority first, and a queue the oldest frame. */
  constructor(
    private readonly site: DeviceSite,
    private readonly order: 'mailboxes' | 'queue',
    private readonly onFrame: (frame: Frame) => void,
  ) {
    if (site.dataBitrate !== undefined) this.controller.enableFd();
    site.bus.attach({ channel: site.channel, controller: this.controller, gate: undefined });
  }

  get waiting(): number {
    return this.pending.length;
  }

  get state(): ErrorState {
    return this.controller.counters.state;
  }

  load(frame: Frame): void {
    if (frame.fd && this.site.dataBitrate === undefined) {
      return this.site.onFailure('sent a CAN FD frame, but the campaign has no CAN FD messages');
    }
    this.pending.push(frame);
    this.controller.requested = true;
  }

  /** It does nothing unless the controller is bus-off and not yet recovering. */
  recover(): void {
    if (this.controller.off) this.controller.startRecovery();
  }

  nextFrame(): Frame {
    const { pending } = this;
    this.onTheBus = 0;
    for (let index = 1; this.order === 'mailboxes' && index < pending.length; index++) {
      if (byPriority(pending[index]!, pending[this.onTheBus]!) < 0) this.onTheBus = index;
    }
    return pending[this.onTheBus]!;
  }

  attemptEnded(outcome: Attempt): void {
    if (outcome !== 'sent') return;
    this.countLoad(this.pending.splice(this.onTheBus, 1)[0]!);
    this.controller.requested = this.pending.length > 0;
  }

  received(decoder: FrameDecoder): void {
    this.onFrame(decoder.frame());
  }

  errorStateChanged(): void {
    const { state, transmit, receive } = this.controller.counters;
    this.site.onState({ timeUs: Math.floor(this.site.bus.nowUs), state, tec: transmit, rec: receive });
  }

  private countLoad({ extended, data, fd }: Frame): void {
    const { bus, dataBitrate = bus.bitrate, mostLoad } = this.site;
    if (bus.nowUs - this.windowStartUs > LOAD_WINDOW_US) [this.windowStartUs, this.busyUs] = [bus.nowUs, 0];
    const dataUs = (8e6 * data.length) / (fd?.bitRateSwitch ? dataBitrate : bus.bitrate);
    this.busyUs += (1e6 * shortestFrameBits({ extended, size: 0 })) / bus.bitrate + dataUs;
    if (this.busyUs <= mostLoad * LOAD_WINDOW_US) return;
    this.site.onFailure(`floods the bus: its frames took more than ${formatPercent(mostLoad)} of a second`);
  }
}
