// A Cortex-M with its interrupt controller. Code takes no time here: cycles.ts counts it, and timed-line.ts lets it pass.
import { readFileSync } from 'node:fs';
import { unicorn, type Access } from './unicorn.js';

export const FLASH = 0x08000000;
export const RAM = 0x20000000;
/** SysTick's number among the interrupts. */
export const SYSTICK = -1;

/** What RAM holds before the start-up code has run. */
const UNTOUCHED = 0xa5;
const WFI = 0xbf30;
const TRACE_BLOCKS = 1 << 16;
const MAX_INTERRUPTS_IN_A_ROW = 1000;

export interface Register {
  value: number;
  read?(): number;
  /** Called in place of storing the value. */
  write?(value: number): void;
  /** Whether the peripheral's clock is on. */
  clocked?(): boolean;
}

export interface ChipShape {
  cortex: 0 | 3 | 4;
  flashBytes: number;
  ramBytes: number;
  /** Makes each instruction a block of the trace. That is slower, but gives each access its cycle. */
  stepwise?: boolean | undefined;
}

export function hex(value: number): string {
  return `0x${(value >>> 0).toString(16)}`;
}

export function bitsOf(value: number, shift: number, width = 1): number {
  return (value >>> shift) & (2 ** width - 1);
}

/** The firmware has done what the real chip does not allow, or what this model does not know. */
export function demand(condition: boolean, rule: string): asserts condition {
  if (!condition) throw new Error(`the image breaks a rule: ${rule}`);
}

export class Chip {
  timeUs = 0;
  readonly flash: Buffer;
  readonly ram: Buffer;
  /** The address and size of each block of the last run. */
  readonly trace = new Uint32Array(2 * TRACE_BLOCKS);
  /** Called after each run of a handler, or of the main loop, with the blocks in `trace`. */
  onRun: ((irq: number | undefined, blocks: number) => void) | undefined;
  /** Called before the code reads or writes a register, with the blocks that have begun. */
  onAccess: ((blocks: number) => void) | undefined;
  /** The registers that the code has read or written in its last run. */
  accessed: number[] = [];
  /** The main loop's last turn ended in a WFI. */
  sleeps = false;

  hasOwnVectors = (): boolean => true;

  private readonly registers = new Map<number, Register>();
  private readonly lines: { irq: number; isHigh(): boolean }[] = [];
  private readonly enabled = new Set([SYSTICK]);
  private readonly pending = new Set<number>();
  private readonly core: object;

  constructor(
    readonly shape: ChipShape,
    binary: string,
  ) {
    this.flash = Buffer.alloc(shape.flashBytes, 0xff);
    this.flash.set(readFileSync(binary));
    this.ram = Buffer.alloc(shape.ramBytes, UNTOUCHED);
    const access: Access = (blocks, address, value) => {
      this.accessed.push(address);
      this.onAccess?.(blocks);
      return this.access(address, value);
    };
    this.core = unicorn().create(shape.cortex, this.flash, this.ram, this.trace, access, shape.stepwise ? 1 : 0);
    this.addInterruptController();
  }

  /** The stack lies at the bottom of RAM. */
  get stack(): { usedBytes: number; sizeBytes: number } {
    const sizeBytes = this.flash.readUInt32LE(0) - RAM;
    return { usedBytes: sizeBytes - this.ram.findIndex((byte) => byte !== UNTOUCHED), sizeBytes };
  }

  readonly access = (address: number, value?: number): number => {
    const register = this.registers.get(address);
    if (!register) throw new Error(`the image uses ${hex(address)}, which is no register that is modelled`);
    if (register.clocked?.() === false) throw new Error(`the image uses ${hex(address)} while its clock is off`);
    if (value === undefined) return (register.read?.() ?? register.value) >>> 0;
    if (register.write) register.write(value);
    else register.value = value;
    return 0;
  };

  add(address: number, behaviour: Partial<Register> = {}): Register {
    const register = { value: 0, read: undefined, write: undefined, clocked: undefined, ...behaviour };
    this.registers.set(address, register);
    return register;
  }

  addInterruptLine(irq: number, isHigh: () => boolean): void {
    this.lines.push({ irq, isHigh });
  }

  raise(irq: number): void {
    this.pending.add(irq);
  }

  /** Runs handlers and the main loop until the chip sleeps with nothing pending. */
  settle(): void {
    this.serveInterrupts();
    do this.run(undefined);
    while (this.serveInterrupts());
  }

  /** Returns whether there were any. */
  serveInterrupts(): boolean {
    for (let count = 0; count < MAX_INTERRUPTS_IN_A_ROW; count++) {
      for (const { irq, isHigh } of this.lines) if (isHigh()) this.pending.add(irq);
      const irq = this.pending.size === 0 ? undefined : [...this.pending].find((number) => this.enabled.has(number));
      if (irq === undefined) return count > 0;
      this.pending.delete(irq);
      this.run(irq);
    }
    throw new Error('an interrupt never ends');
  }

  run(irq: number | undefined): void {
    this.accessed = [];
    if (irq !== undefined && !this.enabled.has(irq)) throw new Error(`interrupt ${irq} is needed and not enabled`);
    demand(irq === undefined || this.hasOwnVectors(), 'interrupts go to its own vectors');
    const blocks =
      irq === undefined
        ? unicorn().wake(this.core)
        : unicorn().interrupt(this.core, this.flash.readUInt32LE(4 * (16 + irq)));
    if (irq === undefined && blocks <= TRACE_BLOCKS) this.sleeps = this.lastHalfwordOf(blocks - 1) === WFI;
    this.onRun?.(irq, blocks);
  }

  close(): void {
    unicorn().destroy(this.core);
  }

  private lastHalfwordOf(block: number): number {
    const [address = 0, size = 0] = this.trace.subarray(2 * block);
    return this.flash.readUInt16LE(address + size - 2 - FLASH);
  }

  private addInterruptController(): void {
    for (const word of [0, 1]) {
      const each = (action: (irq: number) => void): Partial<Register> => ({
        write(mask) {
          for (let bit = 0; bit < 32; bit++) if (bitsOf(mask, bit)) action(32 * word + bit);
        },
      });
      const actions = {
        0xe000e100: (irq: number) => this.enabled.add(irq),
        0xe000e200: (irq: number) => this.pending.add(irq),
        0xe000e280: (irq: number) => this.pending.delete(irq),
      };
      for (const [address, action] of Object.entries(actions)) this.add(Number(address) + 4 * word, each(action));
    }
    // Priorities are kept but have no effect, since no handler is ever interrupted here.
    for (let word = 0; word < 10; word++) this.add(0xe000e400 + 4 * word);
    this.add(0xe000ed20);
  }
}
