// End-to-end protection of one message: where its alive counter and checksum lie, and how they are made. Plain data.

/** Bit `n` is `1 << (n % 8)` of byte `n >> 3`. Bits rise within a byte in both byte orders. */
export interface BitRange {
  /** The least significant bit. */
  lowBit: number;
  lengthBits: number;
  /** The higher bits are in the byte before, not the one after. */
  bigEndian: boolean;
}

/** It counts from 0 to `modulus` − 1, by one in each frame. It has at most `MAX_COUNTER_BITS`. */
export interface AliveCounter extends BitRange {
  modulus: number;
}

export const MAX_COUNTER_BITS = 16;

/** How the 16-bit data id of profiles 1 and 11 enters their 8-bit CRC. */
export const DATA_ID_MODES = ['both', 'alternating', 'low', 'nibble'] as const;
export type DataIdMode = (typeof DATA_ID_MODES)[number];

/** Each covers the whole payload but its own bytes, which start at `byte`. Profile 11 sends what profile 1 does. */
export type Checksum = { byte: number } & (
  | { kind: 'profile-1'; dataId: number; mode: DataIdMode }
  | { kind: 'profile-2'; dataIds: number[] }
  | { kind: 'profile-5'; dataId: number }
  | { kind: 'sum' | 'xor'; start: number }
);

/** It has at least one of the two. An AUTOSAR checksum needs the counter. */
export interface Protection {
  counter?: AliveCounter;
  checksum?: Checksum;
}

/** Profile 2 has a data id for each value of its counter. */
export const PROFILE_2_DATA_IDS = 16;

export function checksumBytes({ kind }: Checksum): number {
  return kind === 'profile-5' ? 2 : 1;
}

/** The counter of a profile's usual layout, which follows the checksum. */
export function usualCounter(checksum: Checksum): AliveCounter | undefined {
  const place = { lowBit: 8 * (checksum.byte + checksumBytes(checksum)), bigEndian: false };
  if (checksum.kind === 'profile-1') return { ...place, lengthBits: 4, modulus: 15 };
  if (checksum.kind === 'profile-2') return { ...place, lengthBits: 4, modulus: 16 };
  return checksum.kind === 'profile-5' ? { ...place, lengthBits: 8, modulus: 256 } : undefined;
}

/** In the mode `nibble`, bits 8 to 11 of the data id travel in the other half of the counter's byte. */
export function dataIdNibble({ counter, checksum }: Protection): (BitRange & { value: number }) | undefined {
  if (!counter || checksum?.kind !== 'profile-1' || checksum.mode !== 'nibble') return undefined;
  return { lowBit: (counter.lowBit & ~3) ^ 4, lengthBits: 4, bigEndian: false, value: (checksum.dataId >> 8) & 0xf };
}
