// Where a signal lies in a payload, and how its raw value is read and written there.
import { narrowed, type Signal, type SignalValue } from './signal.js';

const WORD_BITS = 32;
const floatBytes = new DataView(new ArrayBuffer(8));

/** In both byte orders the bits rise within a byte. They differ in which neighbour holds the next higher bits. */
export class BitField {
  /** The bytes that a payload needs to hold the whole signal. */
  readonly endByte: number;
  private readonly lowByte: number;
  private readonly lowBit: number;
  private readonly step: 1 | -1;
  private readonly lengthBits: number;
  private readonly isSigned: boolean;
  private readonly isFloat: boolean;

  constructor({ startBit, lengthBits, byteOrder, type }: Signal) {
    const isLittle = byteOrder === 'little-endian';
    // XOR with 7 turns a bit's number into its place on the wire, where a big-endian signal is contiguous, and back.
    const lowest = isLittle ? startBit : ((startBit ^ 7) + lengthBits - 1) ^ 7;
    this.lowByte = lowest >> 3;
    this.lowBit = lowest & 7;
    this.step = isLittle ? 1 : -1;
    this.endByte = ((isLittle ? startBit + lengthBits - 1 : lowest) >> 3) + 1;
    this.lengthBits = lengthBits;
    this.isSigned = type === 'signed';
    this.isFloat = type === 'float';
  }

  /** From the least significant bit up. */
  positions(): number[] {
    return Array.from({ length: this.lengthBits }, (_, index) => {
      const bit = this.lowBit + index;
      return 8 * (this.lowByte + this.step * (bit >> 3)) + (bit & 7);
    });
  }

  read(data: Uint8Array): SignalValue {
    if (this.lengthBits > WORD_BITS) return this.readLong(data);
    const word = this.readWord(data, this.lowByte, this.lengthBits, this.isSigned);
    if (!this.isFloat) return word;
    floatBytes.setUint32(0, word);
    return floatBytes.getFloat32(0);
  }

  write(data: Uint8Array, raw: SignalValue): void {
    let pattern = this.isFloat ? this.floatPattern(Number(raw)) : BigInt(raw);
    for (const position of this.positions()) {
      const [byte, mask] = [position >> 3, 1 << (position & 7)];
      data[byte] = pattern & 1n ? data[byte]! | mask : data[byte]! & ~mask;
      pattern >>= 1n;
    }
  }

  private readWord(data: Uint8Array, lowByte: number, lengthBits: number, isSigned: boolean): number {
    let word = data[lowByte]! >> this.lowBit;
    for (let bits = 8 - this.lowBit, byte = lowByte + this.step; bits < lengthBits; bits += 8, byte += this.step) {
      word |= data[byte]! << bits;
    }
    const spareBits = WORD_BITS - lengthBits;
    return isSigned ? (word << spareBits) >> spareBits : (word << spareBits) >>> spareBits;
  }

  private readLong(data: Uint8Array): SignalValue {
    const low = this.readWord(data, this.lowByte, WORD_BITS, false);
    const high = this.readWord(data, this.lowByte + 4 * this.step, this.lengthBits - WORD_BITS, this.isSigned);
    if (this.isFloat) {
      floatBytes.setUint32(0, high);
      floatBytes.setUint32(4, low);
      return floatBytes.getFloat64(0);
    }
    const raw = high * 2 ** WORD_BITS + low;
    return Number.isSafeInteger(raw) ? raw : (BigInt(high) << 32n) + BigInt(low);
  }

  private floatPattern(value: number): bigint {
    if (this.lengthBits === WORD_BITS) {
      floatBytes.setFloat32(0, value);
      return BigInt(floatBytes.getUint32(0));
    }
    floatBytes.setFloat64(0, value);
    return floatBytes.getBigUint64(0);
  }
}

/**
 * The bits of a payload that a signal takes, from its least significant up. Bit `n` is `1 << (n % 8)` of byte `n >> 3`.
 * @param signal A signal of a `MessageLayout`.
 */
export function bitPositions(signal: Signal): number[] {
  return new BitField(signal).positions();
}

/** Whether physical values are integers, which then stay exact beyond 2⁵³. */
export function hasWholeSteps({ type, scale, offset }: Signal): boolean {
  return type !== 'float' && Number.isInteger(scale) && Number.isInteger(offset);
}

export function physicalOf(signal: Signal, raw: SignalValue): SignalValue {
  const physical = Number(raw) * signal.scale + signal.offset;
  const isExact = typeof raw === 'number' && Math.abs(physical) <= Number.MAX_SAFE_INTEGER;
  if (isExact || !hasWholeSteps(signal)) return physical;
  return narrowed(BigInt(raw) * BigInt(signal.scale) + BigInt(signal.offset));
}
