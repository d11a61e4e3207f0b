import type { Bus } from '../../../host/sim/bus.js';
import type { BenchGate } from '../../../host/sim/firmware/firmware.js';
import type { Gate } from '../../../host/sim/tap.js';
import { demand } from './chip.js';
import { EmulatedBoard, type EmulatedOptions } from './emulated-board.js';
import { addExti } from './pins.js';
import { BitTimer } from './timers.js';

export const GATE_BIT_IRQ = 16;
const HOLD_PIN = 2;
export const TX_PIN = 5;
export const RX_PIN = 6;
/** The longest frame and an idle bus. By then a gate is open with no hold, and further idle bits are not run. */
const BITS_TO_REST = 160 + 11 + 1;

export class EmulatedGate extends EmulatedBoard implements BenchGate, Gate {
  passesTx = true;
  muted = false;
  readonly timer: BitTimer;
  readonly setPin: (pin: number, level: number) => void;

  private quietBits = BITS_TO_REST;

  constructor(options: EmulatedOptions) {
    super('gate', options);
    const { a, b } = this.ports;
    this.setPin = addExti(this.chip, 0x40010400, a, [5]);
    this.timer = new BitTimer(this.chip, this.clocks, GATE_BIT_IRQ, () => a.hasFunction(RX_PIN, 1, 'in'));
    this.timer.onUpdate = () => {
      this.passesTx = !(a.hasFunction(7, 1, 'out') && this.timer.pwmLevel(2));
      this.muted = b.hasFunction(1, 1, 'out') && this.timer.pwmLevel(4) === 1;
    };
    this.settle();
  }

  get gate(): Gate | undefined {
    demand(this.timer.running || (this.passesTx && !this.muted && !this.hold), 'a gate is open outside a run');
    return this.timer.running ? this : undefined;
  }

  get hold(): boolean {
    return this.ports.a.driven(HOLD_PIN) === 1;
  }

  get atRest(): boolean {
    return this.quietBits >= BITS_TO_REST;
  }

  override startPulse(bus: Bus): void {
    super.startPulse(bus);
    this.quietBits = BITS_TO_REST;
    this.markPulse();
    demand(!this.timer.running || Math.round(this.timer.bitrate) === bus.bitrate, "TIM3 runs at the bus's bit rate");
  }

  markPulse(): void {
    this.catchUp();
    this.setPin(0, 1);
    this.setPin(0, 0);
    this.settle();
  }

  sample(rx: number, tx: number): void {
    this.quietBits = rx & tx ? this.quietBits + 1 : 0;
    if (this.quietBits > BITS_TO_REST) return;
    this.ports.a.inputs = (rx << RX_PIN) | (tx << TX_PIN);
    this.timer.step();
  }
}
