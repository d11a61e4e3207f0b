// The station of a device that lives outside the simulation, and so in real time.
import type { Frame } from '../../can/frame.js';
import type { Alarm } from '../bus.js';
import { DeviceController, type DeviceSite } from './device-controller.js';

/** An ISO-TP message of 4095 bytes is 586 frames, which a program may write at once. */
const MAX_WAITING_FRAMES = 4096;
/** What an adapter still takes while it is bus-off. */
const MAX_WAITING_WHILE_OFF = 8;

export class LinkedDevice implements Alarm {
  readonly quietUntilUs = Infinity;
  private readonly can: DeviceController;
  /** The simulation runs behind real time, so a frame waits here until the bus gets to the time of its arrival. */
  private readonly arrived: { frame: Frame; timeUs: number }[] = [];

  constructor(
    private readonly site: DeviceSite,
    recovers: boolean,
    onFrame: (frame: Frame) => void,
  ) {
    this.can = new DeviceController(site, 'queue', onFrame);
    this.can.controller.recovers = recovers;
  }

  get dueUs(): number {
    return this.arrived[0]?.timeUs ?? Infinity;
  }

  /** False if the frame was not taken. */
  offer(frame: Frame, timeUs: number): boolean {
    const waiting = this.arrived.length + this.can.waiting;
    if (this.can.state === 'bus-off' && waiting >= MAX_WAITING_WHILE_OFF) return false;
    if (waiting >= MAX_WAITING_FRAMES) {
      this.site.onFailure(`floods the bus: ${MAX_WAITING_FRAMES} of its frames wait to be sent`);
      return false;
    }
    this.arrived.push({ frame, timeUs });
    this.site.bus.addAlarm(this);
    return true;
  }

  recover(): void {
    this.can.recover();
  }

  ring(): void {
    do this.can.load(this.arrived.shift()!.frame);
    while (this.dueUs <= this.site.bus.nowUs);
  }
}
