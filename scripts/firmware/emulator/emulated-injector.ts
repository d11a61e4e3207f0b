import type { Bus } from '../../../host/sim/bus.js';
import { Multiplexers } from '../../../host/sim/firmware/multiplexers.js';
import type { SyncWire } from '../../../host/sim/boards/injector-board.js';
import type { Disturber } from '../../../host/sim/tap.js';
import { bitsOf, demand, RAM } from './chip.js';
import { EmulatedBoard, type EmulatedOptions } from './emulated-board.js';
import { BitTimer, TOLERANCE_US } from './timers.js';

export const INJECTOR_BIT_IRQ = 29;
const BUS_PIN = 6;
const CHANNELS = 5;
const MIN_PULSE_US = 10;
/** The real main loop gets the rest of every bit. This one gets a turn now and then, which is harder on the firmware. */
const BITS_PER_TURN = 32;

export class EmulatedInjector extends EmulatedBoard implements Disturber {
  readonly timer: BitTimer;

  private readonly multiplexers = new Multiplexers();
  private roseAtUs: number | undefined;
  private hasUntoldEdge = false;
  private hasStarted = false;
  private bits = 0;

  constructor(
    options: EmulatedOptions,
    private readonly sync: SyncWire,
  ) {
    super('injector', options);
    const { a, b } = this.ports;
    this.timer = new BitTimer(this.chip, this.clocks, INJECTOR_BIT_IRQ, () => a.hasFunction(BUS_PIN, 0, 'in'));
    a.onOutput = () => this.watchSyncWire(a.driven(0));
    b.onOutput = () => {
      this.multiplexers.lift = b.driven(6, CHANNELS);
      this.multiplexers.pull = b.driven(11, CHANNELS);
    };
    this.addDma();
    this.addCycleCounter();
    this.settle();
  }

  get watching(): boolean {
    return this.timer.running;
  }

  /** The image counts on its interrupt in every bit, so no idle time is skipped. */
  get active(): boolean {
    return this.timer.running;
  }

  override startPulse(bus: Bus): void {
    super.startPulse(bus);
    bus.disturber = this;
  }

  markPulse(): void {}

  beforeBit(): void {}

  viewOf(channel: number, line: number): number {
    return this.multiplexers.viewOf(channel, line);
  }

  afterBit(line: number): void {
    const { nowUs, bitrate } = this.bus!;
    this.chip.timeUs = Math.max(
      this.chip.timeUs,
      this.startUs + nowUs - ((1 - this.timer.samplePhase) * 1e6) / bitrate,
    );
    this.ports.a.inputs = line << BUS_PIN;
    this.timer.step();
    if (++this.bits % BITS_PER_TURN === 0) this.settle();
  }

  protected override settle(): void {
    super.settle();
    const { lift, pull } = this.multiplexers;
    demand(this.timer.running || (lift | pull) === 0, 'every channel passes outside a run');
    this.hasStarted &&= this.timer.running;
    if (!this.hasUntoldEdge) return;
    this.hasUntoldEdge = false;
    if (this.hasStarted) return this.sync.mark(this.chip.timeUs - this.startUs);
    this.hasStarted = true;
    this.sync.start(Math.round(this.timer.bitrate));
  }

  private watchSyncWire(level: number): void {
    if (level === 1 && this.roseAtUs === undefined) {
      this.roseAtUs = this.chip.timeUs;
      this.hasUntoldEdge = true;
    } else if (level === 0 && this.roseAtUs !== undefined) {
      demand(!this.timer.running || this.chip.timeUs - this.roseAtUs >= MIN_PULSE_US, 'a pulse lasts 10 µs');
      this.roseAtUs = undefined;
    }
  }

  /** Channel 3 of DMA1, which TIM3's update event asks for. */
  private addDma(): void {
    const { chip } = this;
    const clocked = this.clocks.gate('ahb', 0);
    const [control, count, to, from] = [0, 4, 8, 12].map((offset) => chip.add(0x40020030 + offset, { clocked }));
    this.timer.onUpdate = () => {
      if (!bitsOf(this.timer.registers.dier.value, 8)) return;
      demand(control!.value === 0xa31 && count!.value === 1, 'DMA copies one word from memory, again and again');
      chip.access(to!.value, chip.ram.readUInt32LE(from!.value - RAM));
    };
  }

  private addCycleCounter(): void {
    const { chip, clocks } = this;
    chip.add(0xe0042004, { write() {} }); // by ST's errata, DBGMCU_CR is out of reach without a debugger
    const [trace, control] = [0xe000edfc, 0xe0001000].map((address) => chip.add(address));
    const cycles = (): number => Math.floor(((chip.timeUs + TOLERANCE_US) * clocks.coreHz) / 1e6);
    let zeroAt = 0;
    chip.add(0xe0001004, {
      write: (value) => (zeroAt = cycles() - value),
      read() {
        demand(((trace!.value >> 24) & control!.value & 1) === 1, 'the cycle counter is on');
        demand(!chip.sleeps, 'the core stays awake, since its cycle counter stops in sleep');
        return (cycles() - zeroAt) % 2 ** 32;
      },
    });
  }
}
