// What each instance of a rest-bus message carries. REST-BUS.md, "An instance".
import type { Args } from '../../../firmware-protocol/commands.js';
import { writePayload } from '../../../firmware-protocol/payload.js';
import { BLOCK_BYTES } from '../../../firmware-protocol/rest-bus.js';
import { writeBits } from '../../protocols/e2e/bit-range.js';
import { readChecksum, writeChecksum } from '../../protocols/e2e/checksum.js';
import { protect } from '../../protocols/e2e/protect.js';
import type { BitRange, Protection } from '../../protocols/e2e/rule.js';

export type SignalChange = Args<'step'> | Args<'ramp'>;

/** What the rest bus's tables say of one message, each list in its table's order. */
export interface RestEntries {
  changes: SignalChange[];
  alterations: Args<'alter'>[];
  protection: Protection;
}

export const NO_ENTRIES: RestEntries = { changes: [], alterations: [], protection: {} };

const floatBytes = new DataView(new ArrayBuffer(8));

export function bitRangeOf({ bit, len, big }: Pick<SignalChange, 'bit' | 'len' | 'big'>): BitRange {
  return { lowBit: bit, lengthBits: len, bigEndian: big };
}

export function covers({ first, end = Infinity }: { first: number; end?: number }, instance: number): boolean {
  return first <= instance && instance < end;
}

export class RestPayload {
  /** The bits that `set` has taken over, and their values. */
  private readonly setMask: Uint8Array;
  private readonly setData: Uint8Array;

  constructor(
    private readonly message: Args<'tx'>,
    private entries: RestEntries,
  ) {
    this.setMask = new Uint8Array(message.size);
    this.setData = new Uint8Array(message.size);
  }

  set({ block, mask, data }: Args<'set'>): void {
    for (const [index, bits] of mask.entries()) {
      const byte = BLOCK_BYTES * block + index;
      if (byte >= this.message.size) break;
      this.setMask[byte]! |= bits;
      this.setData[byte] = (this.setData[byte]! & ~bits) | (data[index]! & bits);
    }
  }

  /** Returns all of the message's alterations, in the order of `first`. */
  alter(alteration: Args<'alter'>): Args<'alter'>[] {
    const alterations = [...this.entries.alterations, alteration].sort((a, b) => a.first - b.first);
    this.entries = { ...this.entries, alterations };
    return alterations;
  }

  of(instance: number): Uint8Array {
    const { protection, alterations } = this.entries;
    const data = this.signalsOf(instance);
    protect(protection, data, this.countOf(instance));
    const active = alterations.filter((alteration) => covers(alteration, instance));
    const { checksum } = protection;
    if (checksum && active.some(({ kind }) => kind === 'checksum'))
      writeChecksum(checksum, data, ~readChecksum(checksum, data));
    const resizing = active.findLast(({ kind }) => kind === 'size');
    return resizing ? Uint8Array.from({ length: resizing.value ?? 0 }, (_, index) => data[index] ?? 0) : data;
  }

  private signalsOf(instance: number): Uint8Array {
    const { message, setMask, setData } = this;
    const data = new Uint8Array(message.size);
    if (message.data) data.set(message.data);
    else writePayload(data, message.seed | 0, instance);
    for (const change of this.entries.changes) {
      if (!covers(change, instance)) continue;
      writeBits(data, bitRangeOf(change), 'raw' in change ? change.raw : rampPattern(change, instance));
    }
    return data.map((byte, index) => (byte & ~setMask[index]!) | setData[index]!);
  }

  /** Each instance that a `counter` alteration covers moves the counter by the alteration's value, and not by 1. */
  private countOf(instance: number): number {
    const modulus = this.entries.protection.counter?.modulus ?? 1;
    return this.entries.alterations.reduce((count, { kind, first, end = Infinity, value = 0 }) => {
      if (kind !== 'counter' || instance < first) return count;
      return count + ((Math.min(instance + 1, end) - first) % modulus) * (value + modulus - 1);
    }, instance);
  }
}

function rampPattern({ first, base, slope, float, len }: Args<'ramp'>, instance: number): number | bigint {
  const value = base + slope * (instance - first);
  if (!float) return Math.abs(value) < 2 ** 53 ? Math.floor(value + 0.5) : 0;
  if (len === 32) floatBytes.setFloat32(0, value);
  else floatBytes.setFloat64(0, value);
  return len === 32 ? floatBytes.getUint32(0) : floatBytes.getBigUint64(0);
}
