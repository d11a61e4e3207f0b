// Turns the instructions that ran into cycles, by the timings in Arm's technical reference manuals. Where they give a
// range, or where the chip may hide a delay, the slow case is taken.
import { runTool } from '../toolchain.js';
import { FLASH, type Chip } from './chip.js';

interface Timings {
  /** From the request to the handler's first instruction, with the wait for the vector. */
  entry: number;
  /** Added for a taken branch: the pipeline's refill, and the flash's wait states, since its prefetch is lost. */
  branch: number;
  /** Added for a constant that is loaded from flash. */
  literal: number;
  /** What the flash delivers to straight code, and what its prefetch buffer holds. */
  fetch: { bytesPerCycle: number; bufferBytes: number };
  /** Added for an access to a register, by its bus. A bridge takes two of its APB's cycles, and must meet its clock. */
  bus: { apb1: number; apb2: number; other: number };
  load: number;
  store: number;
}

const TIMINGS: Record<0 | 3 | 4, Timings> = {
  0: {
    entry: 16 + 2,
    branch: 2 + 1,
    literal: 1,
    load: 2,
    store: 2,
    fetch: { bytesPerCycle: 4 / 2, bufferBytes: 12 },
    bus: { apb1: 2, apb2: 2, other: 1 },
  },
  3: {
    entry: 12 + 2,
    branch: 2 + 2,
    literal: 2,
    load: 2,
    store: 1,
    fetch: { bytesPerCycle: 8 / 3, bufferBytes: 16 },
    bus: { apb1: 6, apb2: 3, other: 2 },
  },
  // The F407's instruction cache is taken to hide all but one of its five wait states.
  4: {
    entry: 12 + 5,
    branch: 2 + 1,
    literal: 1,
    load: 2,
    store: 1,
    fetch: { bytesPerCycle: 4, bufferBytes: 16 },
    bus: { apb1: 12, apb2: 8, other: 8 },
  },
};

function busOf(address: number): keyof Timings['bus'] {
  return address >>> 16 === 0x4000 ? 'apb1' : address >>> 16 === 0x4001 ? 'apb2' : 'other';
}

export interface Cost {
  instructions: number;
  cycles: number;
  /** The cycles up to the last place that the source marks as `DECIDED`, or 0. */
  decidedCycles: number;
}

interface Instruction {
  size: number;
  cycles: number;
  symbol: string;
  decides?: boolean;
}

const NOP = { size: 2, cycles: 1 };

function cyclesOf(mnemonic: string, operands: string, cortex: 0 | 3 | 4): number {
  const { load, store, literal } = TIMINGS[cortex];
  // A Cortex-M0 takes one more for a call or for a return by POP.
  const slowJump = cortex === 0 && (mnemonic === 'bl' || /pc\}/.test(operands)) ? 1 : 0;
  if (/^(push|pop|ldm|stm)/.test(mnemonic)) return 1 + /\{(.*)\}/.exec(operands)![1]!.split(',').length + slowJump;
  if (/^(ldrd|strd)/.test(mnemonic)) return 3;
  if (/^(ldr|tb[bh])/.test(mnemonic)) return load + (operands.includes('[pc') ? literal : 0);
  if (mnemonic.startsWith('str')) return store;
  if (/^[us]div/.test(mnemonic)) return 12;
  if (/^[us]m(ull|lal)/.test(mnemonic)) return cortex === 3 ? 7 : 1;
  return /^(ml[as]|mrs|msr|cps|isb)/.test(mnemonic) ? 2 : 1 + slowJump;
}

export class CycleCounter {
  /** Blocks that have been counted, by address and size. */
  private readonly blocks = new Map<number, Cost>();
  private readonly code = new Map<number, Instruction>();
  private readonly hasRun = new Set<number>();

  constructor(
    elf: string,
    private readonly cortex: 0 | 3 | 4,
  ) {
    let symbol = '';
    let last: Instruction | undefined;
    for (const line of runTool('arm-none-eabi-objdump', ['-d', elf]).split('\n')) {
      const label = /^\w+ <(.*)>:$/.exec(line)?.[1];
      if (label?.startsWith('decided_')) last!.decides = true;
      else symbol = label ?? symbol;
      const [address, encoding, mnemonic, operands = ''] = line.split('\t');
      if (!mnemonic || mnemonic.startsWith('.') || mnemonic === 'nop') continue;
      const size = encoding!.replaceAll(' ', '').length / 2;
      last = { size, cycles: cyclesOf(mnemonic, operands, cortex), symbol };
      this.code.set(parseInt(address!, 16), last);
    }
  }

  /** Of the chip's last run, as a handler, or of as much of it as has run. */
  costOf({ trace, accessed }: Chip, blocks: number, isOver = true): Cost {
    const { entry, branch, bus } = TIMINGS[this.cortex];
    const waitCycles = accessed.reduce((sum, address) => sum + bus[busOf(address)], 0);
    const total = { instructions: 0, cycles: entry + waitCycles, decidedCycles: 0 };
    for (let index = 0; index < 2 * blocks && trace[index]! < 2 * FLASH; index += 2) {
      const [address, size] = [trace[index]!, trace[index + 1]!];
      const { instructions, cycles, decidedCycles } = this.blockAt(address, size);
      if (decidedCycles > 0) total.decidedCycles = total.cycles + decidedCycles;
      total.instructions += instructions;
      const goesStraightOn = index + 2 < 2 * blocks ? trace[index + 2] === address + size : !isOver;
      total.cycles += cycles + (goesStraightOn ? 0 : branch);
    }
    return total;
  }

  /** The share of the instructions that have been counted, in the functions of which any has. */
  get coverage(): number {
    const symbols = new Set([...this.hasRun].map((address) => this.code.get(address)!.symbol));
    return this.hasRun.size / [...this.code.values()].filter(({ symbol }) => symbols.has(symbol)).length;
  }

  private blockAt(start: number, size: number): Cost {
    const key = (start - FLASH) * 4096 + size;
    let cost = this.blocks.get(key);
    if (cost) return cost;
    cost = { instructions: 0, cycles: 0, decidedCycles: 0 };
    const { bytesPerCycle, bufferBytes } = TIMINGS[this.cortex].fetch;
    let fetchedBytes = 4; // the first instruction, which the branch here has paid for
    for (let address = start; address < start + size;) {
      const instruction = this.code.get(address);
      if (instruction) this.hasRun.add(address);
      cost.instructions++;
      const { cycles, size: bytes } = instruction ?? NOP;
      cost.cycles += cycles + Math.max(0, bytes - fetchedBytes) / bytesPerCycle;
      fetchedBytes = Math.min(bufferBytes, Math.max(0, fetchedBytes - bytes) + cycles * bytesPerCycle);
      if (instruction?.decides) cost.decidedCycles = Math.ceil(cost.cycles);
      address += bytes;
    }
    cost.cycles = Math.ceil(cost.cycles);
    this.blocks.set(key, cost);
    return cost;
  }
}
