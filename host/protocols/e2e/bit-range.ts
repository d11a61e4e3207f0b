import type { BitRange } from './rule.js';

/** The place in the payload of a range's bit, counted from its least significant. */
export function positionOf({ lowBit, bigEndian }: BitRange, index: number): number {
  const bit = (lowBit & 7) + index;
  return 8 * ((lowBit >> 3) + (bigEndian ? -(bit >> 3) : bit >> 3)) + (bit & 7);
}

export function fitsIn(range: BitRange, size: number): boolean {
  const highBit = positionOf(range, range.lengthBits - 1);
  return highBit >= 0 && Math.max(highBit, range.lowBit) < 8 * size;
}

/** For a range of at most 31 bits. */
export function readBits(data: Uint8Array, range: BitRange): number {
  let value = 0;
  for (let index = 0; index < range.lengthBits; index++) {
    const position = positionOf(range, index);
    value |= ((data[position >> 3]! >> (position & 7)) & 1) << index;
  }
  return value;
}

/** Bits of the value that do not fit are dropped. A negative one is written as its two's complement. */
export function writeBits(data: Uint8Array, range: BitRange, value: number | bigint): void {
  let pattern = BigInt(value);
  for (let index = 0; index < range.lengthBits; index++, pattern >>= 1n) {
    const position = positionOf(range, index);
    const [byte, mask] = [position >> 3, 1 << (position & 7)];
    data[byte] = pattern & 1n ? data[byte]! | mask : data[byte]! & ~mask;
  }
}
