// TIM3 and its interrupt, cycle by cycle: edges come at any phase, also while the handler runs.
import type { CycleCounter } from './cycles.js';
import { RX_PIN, TX_PIN, type EmulatedGate } from './emulated-gate.js';
import type { EmulatedInjector } from './emulated-injector.js';

const CC3IF = 8;
/** The timer's input stage shows an edge this much later than the port's. */
const RESTART_CYCLES = 1;
/** For the return from a handler, unless the next is already waiting. */
export const EXIT_CYCLES = 16;

export interface Levels {
  rx: number;
  /** The TX of a gate's node. The injector has no such pin, and its bus is on the pin of a gate's RX. */
  tx: number;
}

/** The board must be running, and its chip `stepwise`. */
export class TimedLine {
  private cycle = 0;
  private lastRx = 1;
  private restartCycle = -1;
  private isPending = false;
  private onCycle: (cycle: number) => Levels = () => ({ rx: 1, tx: 1 });
  private readonly startUs: number;

  constructor(
    private readonly board: EmulatedGate | EmulatedInjector,
    private readonly counter: CycleCounter,
  ) {
    this.startUs = board.chip.timeUs;
    board.timer.registers.cnt.value = 0;
  }

  get cyclesPerBit(): number {
    return this.board.timer.registers.arr.value + 1;
  }

  /** Lets at least so many cycles pass, and asks for the levels in each. Then the main loop gets a turn. */
  play(cycles: number, levelsAt: (cycle: number) => Levels): void {
    const first = this.cycle;
    this.onCycle = (cycle) => levelsAt(cycle - first);
    while (this.cycle < first + cycles) {
      if (this.isPending) this.interrupt();
      else this.advanceTo(this.cycle + 1);
    }
    this.board.chip.settle();
  }

  private interrupt(): void {
    const { chip, timer } = this.board;
    const start = this.cycle;
    this.isPending = false;
    chip.onAccess = (blocks) => this.advanceTo(start + this.counter.costOf(chip, blocks, false).cycles);
    chip.onRun = (_, blocks) => this.advanceTo(start + this.counter.costOf(chip, blocks).cycles);
    chip.run(timer.irq);
    chip.onAccess = chip.onRun = undefined;
    this.isPending ||= (timer.registers.sr.value & CC3IF) !== 0;
    if (!this.isPending) this.advanceTo(this.cycle + EXIT_CYCLES);
  }

  private advanceTo(end: number): void {
    const { chip, clocks, ports, timer } = this.board;
    const { cnt, arr, ccr3, sr } = timer.registers;
    while (this.cycle < end) {
      const { rx, tx } = this.onCycle(++this.cycle);
      ports.a.inputs = (rx << RX_PIN) | (tx << TX_PIN);
      if (rx < this.lastRx) this.restartCycle = this.cycle + RESTART_CYCLES;
      this.lastRx = rx;
      cnt.value = this.cycle === this.restartCycle || cnt.value === arr.value ? 0 : cnt.value + 1;
      if (cnt.value === 0) timer.onUpdate();
      // A match while the flag is still up makes no new request.
      if (cnt.value !== ccr3.value || sr.value & CC3IF) continue;
      sr.value |= CC3IF;
      this.isPending = true;
    }
    chip.timeUs = this.startUs + (this.cycle * 1e6) / clocks.coreHz;
  }
}
