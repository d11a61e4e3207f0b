// SysTick, the independent watchdog, and the general-purpose timers in the two ways in which the firmware uses them.
import { bitsOf, demand, SYSTICK, type Chip, type Register } from './chip.js';
import type { ClockTree } from './clock-tree.js';

/** Takes up rounding when a time falls on a tick. */
export const TOLERANCE_US = 1e-4;
/** The fastest that the watchdog's oscillator may be. */
const LSI_HZ = 60e3;

/** Something that interrupts at a time that is known beforehand. */
export interface Deadline {
  readonly dueUs: number;
  expire(): void;
}

export function addSysTick(chip: Chip, clocks: ClockTree): Deadline {
  const reload = chip.add(0xe000e014);
  chip.add(0xe000e018);
  const periodUs = (): number => ((reload.value + 1) * 1e6) / clocks.coreHz;
  const tick = {
    dueUs: Infinity,
    expire(): void {
      tick.dueUs += periodUs();
      chip.raise(SYSTICK);
    },
  };
  chip.add(0xe000e010, { write: (value) => (tick.dueUs = value === 7 ? chip.timeUs + periodUs() : Infinity) });
  return tick;
}

export function addWatchdog(chip: Chip): Deadline {
  let key = 0;
  const prescaler: Register = chip.add(0x40003004, {
    write(value) {
      demand(key === 0x5555, 'the watchdog is unlocked before it is set');
      prescaler.value = value;
    },
  });
  const watchdog = { dueUs: Infinity, expire: () => demand(false, 'the watchdog is fed in time') };
  chip.add(0x40003000, {
    write(value) {
      key = value;
      const restarts = value === 0xcccc || (value === 0xaaaa && watchdog.dueUs < Infinity);
      if (restarts) watchdog.dueUs = chip.timeUs + (4096 * (4 << prescaler.value) * 1e6) / LSI_HZ;
    },
  });
  return watchdog;
}

const OFFSETS = {
  ...{ cr1: 0, smcr: 8, dier: 0xc, sr: 0x10, egr: 0x14, ccmr1: 0x18, ccmr2: 0x1c, ccer: 0x20, cnt: 0x24 },
  ...{ psc: 0x28, arr: 0x2c, ccr1: 0x34, ccr2: 0x38, ccr3: 0x3c, ccr4: 0x40 },
};
type TimerRegisters = Record<keyof typeof OFFSETS, Register>;

function addTimer(chip: Chip, base: number, clocked: () => boolean): TimerRegisters {
  const entries = Object.entries(OFFSETS).map(([name, offset]) => [name, chip.add(base + offset, { clocked })]);
  const timer = Object.fromEntries(entries) as TimerRegisters;
  timer.sr.write = (value) => (timer.sr.value &= value);
  return timer;
}

/** A timer that runs freely, and compares in its first channel. */
export function addClockTimer(chip: Chip, clocks: ClockTree, base: number, enableBit: number, irq: number): Deadline {
  const timer = addTimer(chip, base, clocks.gate('apb1', enableBit));
  let ticksPerUs = 0;
  let prescaler = 0;
  let matchTick = Infinity;
  const ticks = (): number => Math.floor((chip.timeUs + TOLERANCE_US) * ticksPerUs);
  const range = (): number => timer.arr.value + 1;
  timer.egr.write = () => (prescaler = timer.psc.value);
  timer.cr1.write = (value) => (ticksPerUs = (bitsOf(value, 0) * clocks.timerHz) / (prescaler + 1) / 1e6);
  timer.cnt.read = () => ticks() % range();
  timer.ccr1.write = (value) => (matchTick = ticks() + 1 + ((value + range() - ((ticks() + 1) % range())) % range()));
  chip.addInterruptLine(irq, () => bitsOf(timer.sr.value & timer.dier.value, 1) === 1);
  return {
    get dueUs() {
      return matchTick / ticksPerUs;
    },
    expire() {
      matchTick += range();
      timer.sr.value |= 2;
    },
  };
}

/** TIM3, taken to be in step with the bus once it is set up to restart at each falling edge. */
export class BitTimer {
  readonly registers: TimerRegisters;
  onUpdate: () => void = () => {};

  constructor(
    private readonly chip: Chip,
    private readonly clocks: ClockTree,
    readonly irq: number,
    hearsBus: () => boolean,
  ) {
    const timer = (this.registers = addTimer(chip, 0x40000400, clocks.gate('apb1', 1)));
    timer.egr.write = () => this.onUpdate();
    timer.cr1.write = (value) => {
      timer.cr1.value = value;
      if (!this.running) return;
      const listens = hearsBus() && bitsOf(timer.ccmr1.value, 0, 2) === 1 && (timer.ccer.value & 0xa) === 2;
      demand(listens && timer.smcr.value === 0x54, 'a falling edge of the bus restarts TIM3');
      demand(bitsOf(timer.dier.value, 3) === 1 && timer.ccr3.value < timer.arr.value, 'TIM3 interrupts in each bit');
    };
  }

  get running(): boolean {
    return bitsOf(this.registers.cr1.value, 0) === 1;
  }

  get bitrate(): number {
    return this.clocks.timerHz / (this.registers.psc.value + 1) / (this.registers.arr.value + 1);
  }

  /** From the start of a bit to the interrupt, as a share of the bit. */
  get samplePhase(): number {
    return this.registers.ccr3.value / (this.registers.arr.value + 1);
  }

  /** The level of the second or fourth channel in the coming bit. */
  pwmLevel(channel: 2 | 4): number {
    const { ccmr1, ccmr2, ccr2, ccr4, ccer, arr } = this.registers;
    const [mode, compare] = channel === 2 ? [ccmr1.value, ccr2.value] : [ccmr2.value, ccr4.value];
    demand(mode >> 8 === 0x68 && bitsOf(ccer.value, 4 * channel - 4, 2) === 1, 'the steering is preloaded PWM');
    demand(compare === 0 || (compare > arr.value && compare <= 0xffff), 'the steering holds for a whole bit');
    return compare === 0 ? 0 : 1;
  }

  /** The interrupt of one bit, and then the start of the next. */
  step(): void {
    this.registers.cnt.value = this.registers.ccr3.value;
    this.registers.sr.value |= 8;
    this.chip.run(this.irq);
    demand(bitsOf(this.registers.sr.value, 3) === 0, 'the handler of TIM3 clears its flag');
    this.onUpdate();
  }
}
