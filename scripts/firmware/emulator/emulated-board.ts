import type { Role } from '../../../firmware-protocol/commands.js';
import type { BoardOptions } from '../../../host/sim/boards/board.js';
import type { Alarm, Bus } from '../../../host/sim/bus.js';
import type { BenchBoard } from '../../../host/sim/firmware/firmware.js';
import { serialOutput } from '../../../host/sim/firmware/serial-output.js';
import { deriveSeed } from '../../../host/can/random.js';
import { TARGETS } from '../images.js';
import { Chip, FLASH } from './chip.js';
import { ClockTree } from './clock-tree.js';
import { Port } from './pins.js';
import { addClockTimer, addSysTick, addWatchdog, TOLERANCE_US, type Deadline } from './timers.js';
import { addUsart } from './usart.js';

/** Each peripheral is its address and its bit among the clock enables, and a timer also its interrupt. */
const CHIPS = {
  node: {
    ...({ cortex: 4, family: 'f4', uniqueId: 0x1fff7a10, clockTimer: [0x40000000, 0, 28] } as const),
    ports: { a: [0x40020000, 'ahb', 0], b: [0x40020400, 'ahb', 1] } as const,
    serial: { port: 'b', tx: 6, rx: 7, alternate: 7 } as const,
  },
  injector: {
    ...({ cortex: 3, family: 'f1', uniqueId: 0x1ffff7e8, clockTimer: [0x40000000, 0, 28] } as const),
    ports: { a: [0x40010800, 'apb2', 2], b: [0x40010c00, 'apb2', 3] } as const,
    serial: { port: 'a', tx: 9, rx: 10, alternate: 0 } as const,
  },
  gate: {
    ...({ cortex: 0, family: 'f0', uniqueId: 0x1ffff7ac, clockTimer: [0x40002000, 8, 19] } as const),
    ports: { a: [0x48000000, 'ahb', 17], b: [0x48000400, 'ahb', 18] } as const,
    serial: { port: 'a', tx: 9, rx: 10, alternate: 1 } as const,
  },
};

export interface EmulatedOptions extends BoardOptions {
  /** The path of the BIN file. */
  binary: string;
  hasCrystal: boolean;
  /** See `ChipShape`. */
  stepwise?: boolean;
}

/** An ARM image on its chip, as a board of the virtual bench. A subclass adds its role's peripherals, and boots. */
export abstract class EmulatedBoard implements BenchBoard {
  send: (line: string) => void = () => {};
  readonly chip: Chip;
  readonly clocks: ClockTree;

  readonly ports: Record<'a' | 'b', Port>;
  protected bus: Bus | undefined;
  /** The chip's time at the start pulse. */
  protected startUs = 0;

  private readonly deadlines: Deadline[];
  private readonly giveByte: (byte: number) => void;
  private alarm: Alarm | undefined;

  constructor(
    readonly role: Role,
    private readonly options: EmulatedOptions,
  ) {
    const { cortex, family, uniqueId, clockTimer, ports, serial } = CHIPS[role];
    const chip = (this.chip = new Chip({ cortex, ...TARGETS[role], stepwise: options.stepwise }, options.binary));
    const clocks = (this.clocks = new ClockTree(chip, family, options.hasCrystal));
    const port = ([base, bus, bit]: readonly [number, 'ahb' | 'apb2', number]): Port =>
      new Port(chip, base, clocks.gate(bus, bit), family === 'f1');
    this.ports = { a: port(ports.a), b: port(ports.b) };
    for (let word = 0; word < 3; word++) chip.add(uniqueId + 4 * word, { value: deriveSeed(word, options.uid) });
    if (family !== 'f4') this.startFromBootLoader(family);
    const [timerBase, timerEnable, timerIrq] = clockTimer;
    const timer = addClockTimer(chip, clocks, timerBase, timerEnable, timerIrq);
    this.deadlines = [addSysTick(chip, clocks), addWatchdog(chip), timer];
    const pins = this.ports[serial.port];
    const hasPins = (): boolean =>
      pins.hasFunction(serial.tx, serial.alternate, 'out') && pins.hasFunction(serial.rx, serial.alternate, 'in');
    const onByte = serialOutput(['sim', 'unicorn'], (line) => this.send(line));
    this.giveByte = addUsart(chip, clocks, family, hasPins, onByte);
  }

  receive(line: string): void {
    this.catchUp();
    for (const byte of Buffer.from(`${line}\n`, 'latin1')) {
      this.giveByte(byte);
      this.settle();
    }
  }

  startPulse(bus: Bus): void {
    this.catchUp();
    this.startUs = this.chip.timeUs - bus.nowUs;
    this.bus = bus;
    const dueUs = (): number => this.nextDeadline().dueUs - this.startUs;
    this.alarm = {
      get dueUs() {
        return dueUs();
      },
      ring: () => this.catchUp(),
    };
    bus.addAlarm(this.alarm);
  }

  abstract markPulse(busUs: number): void;

  checkWatchdog(): void {
    this.catchUp();
  }

  /** Brings the chip to the present time, through whatever its timers do on the way. */
  protected catchUp(): void {
    const { chip, bus } = this;
    const nowUs = bus ? this.startUs + bus.nowUs : this.options.uptimeUs();
    for (let next; (next = this.nextDeadline()).dueUs <= nowUs + TOLERANCE_US;) {
      chip.timeUs = Math.max(chip.timeUs, next.dueUs);
      next.expire();
      this.settle();
    }
    chip.timeUs = Math.max(chip.timeUs, nowUs);
  }

  protected settle(): void {
    this.chip.settle();
    if (this.alarm) this.bus!.addAlarm(this.alarm);
  }

  /** As after stm32flash: the vectors are the boot loader's until the image claims them, by VTOR or by MEM_MODE. */
  private startFromBootLoader(family: 'f0' | 'f1'): void {
    const { chip, clocks } = this;
    const mapping =
      family === 'f0' ? chip.add(0x40010000, { value: 1, clocked: clocks.gate('apb2', 0) }) : chip.add(0xe000ed08);
    chip.hasOwnVectors = () => mapping.value === (family === 'f0' ? 0 : FLASH);
  }

  private nextDeadline(): Deadline {
    return this.deadlines.reduce((first, deadline) => (deadline.dueUs < first.dueUs ? deadline : first));
  }
}
