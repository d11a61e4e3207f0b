import type { Bus } from '../../../host/sim/bus.js';
import type { Controller } from '../../../host/sim/controller.js';
import type { BenchNode } from '../../../host/sim/firmware/firmware.js';
import { Bxcan } from './bxcan.js';
import { demand } from './chip.js';
import { EmulatedBoard, type EmulatedOptions } from './emulated-board.js';
import { addExti, Port } from './pins.js';

const SYNC_PIN = 0;
const HOLD_PIN = 1;
const BITRATE_TOLERANCE = 2e-4;

export class EmulatedNode extends EmulatedBoard implements BenchNode {
  controller: Controller | undefined;

  private readonly can: Bxcan;
  private readonly setPin: (pin: number, level: number) => void;
  private mayStandBy = false;

  constructor(options: EmulatedOptions) {
    super('node', options);
    const portD = new Port(this.chip, 0x40020c00, this.clocks.gate('ahb', 3), false);
    const hasPins = (): boolean => portD.hasFunction(0, 9, 'in') && portD.hasFunction(1, 9, 'out');
    this.can = new Bxcan(this.chip, this.clocks, hasPins, () => this.serve());
    this.setPin = addExti(this.chip, 0x40013c00, this.ports.a, [6, 7]);
    this.settle();
  }

  /** Wires the node to a bus that is live before the start pulse. */
  attachTo(bus: Bus): void {
    bus.attach({ channel: 0, controller: this.can.mailboxes.controller, gate: undefined });
  }

  override receive(line: string): void {
    super.receive(line);
    this.mayStandBy ||= line.includes(' standby ');
    demand(
      this.mayStandBy || this.controller !== undefined || !this.can.takesPart,
      'a node is off the bus until the start pulse',
    );
  }

  override startPulse(bus: Bus): void {
    if (bus.nowUs === 0) this.can.meetIdleBus();
    super.startPulse(bus);
    this.markPulse();
    this.controller = this.can.takesPart ? this.can.mailboxes.controller : undefined;
    const error = Math.abs(this.can.bitrate / bus.bitrate - 1);
    demand(!this.controller || error < BITRATE_TOLERANCE, "bxCAN runs at the bus's bit rate");
  }

  markPulse(): void {
    for (const level of [1, 0]) {
      this.setPin(SYNC_PIN, level);
      this.serve();
    }
  }

  readonly holdLine = (held: boolean): void => {
    this.setPin(HOLD_PIN, Number(held));
    this.serve();
  };

  private serve(): void {
    this.catchUp();
    this.settle();
  }
}
