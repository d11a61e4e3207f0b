// The registers of bxCAN above the simulated controller.
import { DOMINANT, RECESSIVE } from '../../../host/can/fields.js';
import { MAILBOXES, Mailboxes, type FrameWords } from '../../../host/sim/firmware/mailboxes.js';
import { bitsOf, demand, type Chip, type Register } from './chip.js';
import type { ClockTree } from './clock-tree.js';

const BASE = 0x40006400;
const FIFO_FRAMES = 3;
/** Enough to leave a frame, and the error frame that its loss causes. */
const BITS_TO_REST = 64;
const OUTCOME_FLAGS = { sent: 0b0011, 'lost-arbitration': 0b0101, error: 0b1001, withdrawn: 0b0001 };
/** The last error code. The simulated controller does not tell the two kinds of bit error apart. */
const ERROR_CODES = { stuff: 1, form: 2, ack: 3, bit: 4, crc: 6 };
const ERROR_KINDS = Object.keys(ERROR_CODES) as (keyof typeof ERROR_CODES)[];
const RESET_VALUES = { mcr: 0x10002, ier: 0, btr: 0x1230000, fmr: 0x2a1c0e01, fs1r: 0, fa1r: 0, mask: 0xffffffff };
const OFFSETS = { mcr: 0, ier: 0x14, btr: 0x1c, fmr: 0x200, fs1r: 0x20c, fa1r: 0x21c, mask: 0x244 };

export class Bxcan {
  readonly mailboxes = new Mailboxes((frame) => this.hear(frame));

  private readonly registers = {} as Record<keyof typeof OFFSETS, Register>;
  private fifo: FrameWords[] = [];
  private hasNews = false;
  private errorFlag = false;
  private lastErrorCode = 0;
  private wasReset = true;

  constructor(
    private readonly chip: Chip,
    private readonly clocks: ClockTree,
    private readonly hasPins: () => boolean,
    /** Serves the interrupts at the present time of the bus. */
    private readonly interrupt: () => void,
  ) {
    for (const [name, offset] of Object.entries(OFFSETS)) this.registers[name as 'mcr'] = this.add(offset);
    this.add(0x240);
    this.wireController();
    this.addControl();
    this.addSending();
    this.addReceiving();
    const reset: Register = chip.add(0x40023820, {
      write: (value) => bitsOf((reset.value = value), 25) && this.reset(),
    });
    this.reset();
  }

  get bitrate(): number {
    const { value } = this.registers.btr;
    return this.clocks.apbHz('apb1') / (bitsOf(value, 0, 10) + 1) / (bitsOf(value, 16, 4) + bitsOf(value, 20, 3) + 3);
  }

  /** In normal mode, and on its pins. */
  get takesPart(): boolean {
    return bitsOf(this.registers.mcr.value, 0, 2) === 0 && this.hasPins();
  }

  /** The bus of a new run has been idle for long. The controller keeps its counters. */
  meetIdleBus(): void {
    const { controller } = this.mailboxes;
    for (let bit = 0; bit < BITS_TO_REST && !controller.atRest; bit++) controller.sample(RECESSIVE);
  }

  /** Puts the TX pin between the controller and the bus, and lets each bit raise the interrupts. */
  private wireController(): void {
    const { controller } = this.mailboxes;
    const drive = controller.drive.bind(controller);
    controller.drive = () => (drive() === RECESSIVE || !this.hasPins() ? RECESSIVE : DOMINANT);
    const sample = controller.sample.bind(controller);
    const counted = { ...controller.detected };
    controller.sample = (level) => {
      sample(level);
      const { stuff, form, ack, bit, crc } = controller.detected;
      if (stuff + form + ack + bit + crc > counted.stuff + counted.form + counted.ack + counted.bit + counted.crc) {
        this.noteError(ERROR_KINDS.find((kind) => controller.detected[kind] > counted[kind])!);
        Object.assign(counted, controller.detected);
      }
      if (!this.hasNews) return;
      this.hasNews = false;
      this.interrupt();
    };
  }

  private add(offset: number, behaviour: Partial<Register> = {}): Register {
    return this.chip.add(BASE + offset, { clocked: this.clocks.gate('apb1', 25), ...behaviour });
  }

  private enables(bit: number): boolean {
    return bitsOf(this.registers.ier.value, bit) === 1;
  }

  private reset(): void {
    for (const [name, value] of Object.entries(RESET_VALUES)) this.registers[name as 'mcr'].value = value;
    this.mailboxes.leaveBus();
    this.fifo = [];
    this.errorFlag = false;
    this.lastErrorCode = 0;
    this.wasReset = true;
  }

  private addControl(): void {
    const { mcr, btr } = this.registers;
    const isInitialising = (): boolean => bitsOf(mcr.value, 0, 2) === 1;
    mcr.write = (value) => {
      mcr.value = value;
      if (bitsOf(value, 0, 2) !== 0) return;
      demand((value & 0x14) === 0x10, 'bxCAN sends by priority and does not retransmit, as it is modelled');
      this.mailboxes.controller.recovers = bitsOf(value, 6) === 1;
      if (this.wasReset) this.mailboxes.controller.switchOn();
      this.wasReset = false;
    };
    btr.write = (value) => {
      demand(isInitialising(), 'the bit timing is set in initialisation mode');
      btr.value = value;
    };
    this.add(0x4, { read: () => Number(isInitialising()), write: (value) => (this.errorFlag &&= !bitsOf(value, 2)) });
    this.add(0x18, { read: () => this.errorStatus(), write: (value) => (this.lastErrorCode = bitsOf(value, 4, 3)) });
    this.chip.addInterruptLine(22, () => this.errorFlag && this.enables(15));
  }

  private errorStatus(): number {
    const { state, transmit, receive } = this.mailboxes.controller.counters;
    const flags = { active: 0, passive: 2, 'bus-off': 6 }[state];
    return flags | (this.lastErrorCode << 4) | ((transmit & 0xff) << 16) | (receive << 24);
  }

  private noteError(kind: keyof typeof ERROR_CODES): void {
    this.lastErrorCode = ERROR_CODES[kind];
    this.errorFlag ||= this.enables(11);
    this.hasNews = true;
  }

  private addSending(): void {
    const status = (): number =>
      this.mailboxes.outcomes.reduce(
        (all, outcome, box) => all | ((outcome ? OUTCOME_FLAGS[outcome] : 0) << (8 * box)),
        0,
      );
    this.add(0x8, {
      read: status,
      write: (value) => {
        for (let mailbox = 0; mailbox < MAILBOXES; mailbox++) {
          if (bitsOf(value, 8 * mailbox)) this.mailboxes.outcomes[mailbox] = undefined;
          if (bitsOf(value, 8 * mailbox + 7)) this.mailboxes.withdraw(mailbox);
        }
      },
    });
    for (let mailbox = 0; mailbox < MAILBOXES; mailbox++) {
      const [length, low, high] = [4, 8, 12].map((offset) => this.add(0x180 + 16 * mailbox + offset));
      const write = (value: number): void => {
        demand((value & 3) === 1 && this.takesPart, 'a data frame is requested, while bxCAN is on the bus');
        const extended = bitsOf(value, 2) === 1;
        const id = value >>> (extended ? 3 : 21);
        this.mailboxes.load(mailbox, { id, extended, dlc: length!.value & 15, low: low!.value, high: high!.value });
      };
      this.add(0x180 + 16 * mailbox, { write });
    }
    this.chip.addInterruptLine(19, () => this.enables(0) && status() !== 0);
  }

  private addReceiving(): void {
    const header = ({ id, extended, remote }: FrameWords): number =>
      (extended ? (id << 3) | 4 : id << 21) | (remote ? 2 : 0);
    this.add(0xc, { read: () => this.fifo.length, write: (value) => bitsOf(value, 5) && this.fifo.shift() });
    this.add(0x1b0, { read: () => header(this.fifo[0]!) });
    this.add(0x1b4, { read: () => this.fifo[0]!.dlc });
    this.add(0x1b8, { read: () => this.fifo[0]!.low });
    this.add(0x1bc, { read: () => this.fifo[0]!.high });
    this.chip.addInterruptLine(20, () => this.enables(1) && this.fifo.length > 0);
  }

  private hear(frame: FrameWords | undefined): void {
    const { state } = this.mailboxes.controller.counters;
    this.hasNews = true;
    if (!frame) {
      this.errorFlag ||= state !== 'active' && this.enables(state === 'passive' ? 9 : 10);
      return;
    }
    const { fmr, fs1r, fa1r, mask } = this.registers;
    if (bitsOf(fmr.value, 0)) return; // nothing is stored while the filters are being set up
    demand((fs1r.value & fa1r.value & 1) === 1 && mask.value === 0, 'filter 0 accepts every frame');
    demand(this.fifo.push(frame) <= FIFO_FRAMES, 'the receive FIFO is read in time');
  }
}
