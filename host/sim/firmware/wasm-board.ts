// The bench's side of firmware-protocol/reference/ports/wasm.
import type { BoardOptions } from '../boards/board.js';
import type { Alarm, Bus } from '../bus.js';
import type { BenchBoard } from './firmware.js';
import { serialOutput } from './serial-output.js';

export type Imports = Record<string, (...values: number[]) => number | boolean | undefined>;
export type Exports = Record<string, (...values: number[]) => number> & { memory: { buffer: ArrayBuffer } };

/** A compiled module, and the words by which its boards' greetings tell it from others. */
export interface WasmImage {
  instantiate(imports: Imports): Exports;
  caps: string[];
}

const MAX_UID_BYTES = 24;
/** Takes up rounding when a bus time falls on a tick of the board's clock. */
const TICK_TOLERANCE_US = 1e-3;

/** The C code says "never" with a negative time. */
export function orNever(time: number): number {
  return time < 0 ? Infinity : time;
}

/** What all boards in WebAssembly share: the serial line, the clock, the alarm and the sync wire. */
export abstract class WasmBoard implements BenchBoard {
  send: (line: string) => void = () => {};

  protected bus: Bus | undefined;
  /** The board's clock at the start pulse, and when its alarm is due. */
  protected originUs = 0;
  protected alarmUs = Infinity;
  protected exports!: Exports;
  protected inFirmware = false;

  private readonly clockRate: number;
  private crashed = false;
  private alarm: Alarm | undefined;

  constructor(private readonly options: BoardOptions) {
    this.clockRate = 1 + (options.driftPpm ?? 0) / 1e6;
  }

  receive(line: string): void {
    for (const byte of Buffer.from(`${line}\n`, 'latin1')) this.call('take_byte', byte);
    this.call('poll');
  }

  startPulse(bus: Bus): void {
    this.joinRun(bus);
    this.call('sync_edge', this.originUs);
  }

  markPulse(busUs: number): void {
    this.call('sync_edge', this.clockAt(busUs));
  }

  checkWatchdog(): void {
    this.call('poll');
  }

  /** For a subclass's constructor. */
  protected boot(image: WasmImage, imports: Imports, channels = 0): void {
    const { uid, uptimeUs, maxBitrate = 0xffffffff, slots = 0xffff } = this.options;
    const takeByte = serialOutput(['sim', ...image.caps], (line) => this.send(line));
    this.exports = image.instantiate({
      now_us: () => this.nowUs(),
      uptime_ms: () => Math.floor(uptimeUs() / 1000),
      alarm: (atUs) => void this.setAlarm(orNever(atUs)),
      send_byte: (byte) => void takeByte(byte),
      ...imports,
    });
    const uidAddress = this.call('boot', maxBitrate, slots, channels);
    Buffer.from(this.exports.memory.buffer).write(uid.slice(0, MAX_UID_BYTES), uidAddress, 'latin1');
  }

  /** Firmware that traps falls silent, as a chip would, after a last line that the host logs. */
  protected call(name: string, a = 0, b = 0, c = 0, d = 0, e = 0): number {
    if (this.crashed) return 0;
    this.inFirmware = true;
    try {
      return this.exports[name]!(a, b, c, d, e);
    } catch (error) {
      this.crashed = true;
      this.alarmUs = Infinity;
      this.send(`the firmware crashed in ${name}: ${(error as Error).message}`);
      return 0;
    } finally {
      this.inFirmware = false;
    }
  }

  protected joinRun(bus: Bus): void {
    this.originUs = this.nowUs();
    this.bus = bus;
    const dueUs = (): number => (this.alarmUs - this.originUs) / this.clockRate;
    this.alarm = {
      get dueUs() {
        return dueUs();
      },
      ring: () => this.ring(),
    };
    bus.addAlarm(this.alarm);
  }

  protected nowUs(): number {
    return this.clockAt(this.bus?.nowUs ?? 0);
  }

  protected ring(): void {
    this.alarmUs = Infinity;
    this.call('alarm');
  }

  private setAlarm(atUs: number): void {
    this.alarmUs = atUs;
    if (this.alarm) this.bus?.addAlarm(this.alarm);
  }

  private clockAt(busUs: number): number {
    return this.originUs + Math.floor(busUs * this.clockRate + TICK_TOLERANCE_US);
  }
}
