// The exact length of a frame on the wire. `WireFrame` goes bit by bit; for millions of frames this goes byte by byte.
import { crc15Step } from '../can/crc.js';
import { INTERMISSION_BITS, shortestFrameBits, STUFF_RUN_BITS } from '../can/fields.js';
import type { FrameSlot } from './record.js';

/** The ACK slot, its delimiter, EOF and the intermission. */
const TAIL_BITS = 9 + INTERMISSION_BITS;

// A stuffing state is (stuff bits so far << 3) | (length of the run − 1 << 1) | its level.
const RUN_MASK = 7;
const AFTER_IDLE = 1;

function stuffBits(from: number, value: number, lengthBits: number): number {
  let state = from;
  for (let shift = lengthBits - 1; shift >= 0; shift--) {
    const level = (value >>> shift) & 1;
    const runBits = level === (state & 1) ? ((state & RUN_MASK) >> 1) + 2 : 1;
    const count = state & ~RUN_MASK;
    state = runBits === STUFF_RUN_BITS ? count + 8 + (level ^ 1) : count + ((runBits - 1) << 1) + level;
  }
  return state;
}

const STUFF_TABLE = Uint8Array.from({ length: 8 << 8 }, (_, index) => stuffBits(index >> 8, index, 8));
const CRC_TABLE = Uint16Array.from({ length: 256 }, (_, byte) =>
  [7, 6, 5, 4, 3, 2, 1, 0].reduce((register, shift) => crc15Step(register, (byte >> shift) & 1), 0),
);

function stuffByte(state: number, byte: number): number {
  return (state & ~RUN_MASK) + STUFF_TABLE[((state & RUN_MASK) << 8) | (byte & 0xff)]!;
}

function crcByte(register: number, byte: number): number {
  return ((register << 8) & 0x7fff) ^ CRC_TABLE[((register >> 7) ^ byte) & 0xff]!;
}

/** With its stuff bits and the intermission. */
export function classicFrameBits(slot: FrameSlot): number {
  const { id, data, size } = slot;
  const control = (slot.remote ? 0x40 : 0) | slot.dlc;
  // The header is padded in front to whole bytes: with zeros for the CRC, with bits that end recessive for stuffing.
  const first = slot.extended ? id >>> 23 : id >>> 9;
  const rest = slot.extended ? (((id >>> 18) & 0x1f) << 27) | (3 << 25) | ((id & 0x3ffff) << 7) : id << 7;
  let register = crcByte(0, first);
  let state = stuffByte(AFTER_IDLE, first | (slot.extended ? 0x80 : 0xa8));
  for (let shift = slot.extended ? 24 : 8; shift >= 0; shift -= 8) {
    register = crcByte(register, (rest | control) >>> shift);
    state = stuffByte(state, (rest | control) >>> shift);
  }
  for (let index = 0; index < size; index++) {
    register = crcByte(register, data[index]!);
    state = stuffByte(state, data[index]!);
  }
  // A sixteenth bit unlike the fifteenth completes the byte and can complete no run.
  state = stuffByte(stuffByte(state, register >> 7), (register << 1) | (~register & 1));
  return shortestFrameBits(slot) + (state >> 3);
}

/** An ISO CAN FD frame. `dataBits` are those that BRS speeds up. The CRC has fixed stuff bits, so its value does not matter. */
export function fdFrameBits(slot: FrameSlot): { nominalBits: number; dataBits: number } {
  const { id, extended, size } = slot;
  // SOF and the identifier, then RRS, IDE (standard only), FDF and res.
  let state = stuffBits(AFTER_IDLE, extended ? id >>> 18 : id, 12);
  state = extended ? stuffBits(state, (3 << 21) | ((id & 0x3ffff) << 3) | 0b010, 23) : stuffBits(state, 0b0010, 4);
  const headerStuffBits = state >> 3;
  const control = (Number(slot.bitRateSwitch) << 5) | (Number(slot.errorPassive) << 4) | slot.dlc;
  let last = control;
  let lastBits = 6;
  for (let index = 0; index < size; index++) {
    state = stuffBits(state, last, lastBits);
    last = slot.data[index]!;
    lastBits = 8;
  }
  // The first fixed stuff bit takes the place of one that the last data bit would call for.
  state = stuffBits(state, last >> 1, lastBits - 1);
  const checkBits = 4 + (size > 16 ? 21 : 17);
  return {
    nominalBits: (extended ? 36 : 17) + headerStuffBits + TAIL_BITS,
    dataBits: 5 + 8 * size + (state >> 3) - headerStuffBits + checkBits + Math.ceil(checkBits / 4) + 1,
  };
}

export interface BusRates {
  /** The nominal bit rate, in bit/s. */
  bitrate?: number;
  /** The bit rate of the CAN FD data phase. */
  dataBitrate?: number;
}

/** The frame's length counted in nominal bit times. */
export function frameBitTimes(slot: FrameSlot, { bitrate, dataBitrate }: BusRates): number {
  if (!slot.fd) return classicFrameBits(slot);
  const { nominalBits, dataBits } = fdFrameBits(slot);
  return nominalBits + dataBits * (slot.bitRateSwitch && bitrate && dataBitrate ? bitrate / dataBitrate : 1);
}
