import type { BoardOptions } from '../boards/board.js';
import type { Bus } from '../bus.js';
import type { SyncWire } from '../boards/injector-board.js';
import type { Disturber } from '../tap.js';
import { Multiplexers } from './multiplexers.js';
import { orNever, WasmBoard, type WasmImage } from './wasm-board.js';

/** The C firmware of the IFI controller. It is shown every bit that the bus steps through. */
export class WasmInjector extends WasmBoard implements Disturber {
  watching = false;
  active = false;
  drives = false;

  private readonly multiplexers = new Multiplexers();
  private bitrate = 0;
  private hasStarted = false;
  private wireRose = false;
  /** While the alarm rings, the clock shows its very time and not the next bit's, so that the mark is exact. */
  private ringingAtUs: number | undefined;
  private readonly nextFault = {
    dueUs: Infinity,
    ring: (): void => {
      this.nextFault.dueUs = Infinity;
      this.active = this.watching;
    },
  };

  constructor(
    image: WasmImage,
    options: BoardOptions,
    channels: number,
    private readonly sync: SyncWire,
  ) {
    super(options);
    const imports = {
      follow: (on: number, bitrate: number) => void this.follow(on === 1, bitrate),
      sync_wire: (high: number) => void (this.wireRose ||= high === 1),
      select: (lift: number, pull: number) => void Object.assign(this.multiplexers, { lift, pull }),
      drive: (dominant: number) => void (this.drives = dominant === 1),
      next_fault: (bit: number) => void this.expectFault(orNever(bit)),
    };
    this.boot(image, imports, channels);
  }

  override receive(line: string): void {
    super.receive(line);
    this.passOnEdge();
  }

  /** The firmware made the pulse, and has started already. */
  override startPulse(bus: Bus): void {
    this.joinRun(bus);
    bus.disturber = this;
    bus.addAlarm(this.nextFault);
  }

  override markPulse(): void {}

  beforeBit(): void {
    this.call('injector_plan', Math.round((this.bus!.nowUs * this.bitrate) / 1e6));
    this.active = true;
  }

  viewOf(channel: number, line: number): number {
    return this.multiplexers.viewOf(channel, line);
  }

  afterBit(line: number): void {
    this.active = this.call('injector_see', line) === 1;
  }

  protected override nowUs(): number {
    return this.ringingAtUs ?? super.nowUs();
  }

  protected override ring(): void {
    this.ringingAtUs = this.alarmUs;
    super.ring();
    this.passOnEdge();
    this.ringingAtUs = undefined;
  }

  private follow(on: boolean, bitrate: number): void {
    this.watching = on;
    this.active = this.hasStarted = false;
    this.bitrate = bitrate;
  }

  private expectFault(bit: number): void {
    const dueUs = (bit * 1e6) / this.bitrate;
    if (dueUs === this.nextFault.dueUs) return;
    this.nextFault.dueUs = bit === Infinity ? Infinity : dueUs;
    this.bus?.addAlarm(this.nextFault);
  }

  /** After the firmware has returned, since an edge calls into every board. */
  private passOnEdge(): void {
    if (!this.wireRose) return;
    this.wireRose = false;
    if (this.hasStarted) return this.sync.mark(this.nowUs() - this.originUs);
    this.hasStarted = true;
    this.sync.start(this.bitrate);
  }
}
