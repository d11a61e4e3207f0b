// What a payload means, whichever format of database said so. This is plain data: it can go to a worker or into JSON.
import type { Identifier } from '../../can/identifier.js';

/** A physical or a raw value. It is a `bigint` only if it is an integer that a `number` cannot hold exactly. */
export type SignalValue = number | bigint;

/** A value in a message's payload. */
export interface Signal {
  name: string;
  /**
   * As in a DBC: the least significant bit of a little-endian signal, and the most significant of a big-endian one.
   * Bit 0 is the lowest of byte 0, and bit 8 the lowest of byte 1.
   */
  startBit: number;
  lengthBits: number;
  byteOrder: 'little-endian' | 'big-endian';
  /** A float is IEEE 754, of 32 or 64 bits. */
  type: 'unsigned' | 'signed' | 'float';
  /** The physical value is raw × scale + offset. */
  scale: number;
  offset: number;
  /** The physical values that may be sent, both ends included. */
  range?: [min: number, max: number];
  unit?: string;
  /** The value table: names by raw value, in decimal. */
  labels?: Record<string, string>;
  /** The raw value until another is set; 0 if absent. An integer beyond 2⁵³ is given as its decimal digits. */
  startRaw?: number | string;
  multiplexing?: Multiplexing;
  line?: number;
}

/** A signal is in a frame only if its multiplexer is, with a raw value in one of the ranges. */
export interface Multiplexing {
  multiplexer: string;
  ranges: [first: number, last: number][];
}

/** The signals of one message, with or without a period. */
export interface MessageLayout extends Identifier {
  name: string;
  /** The sender. */
  node: string;
  /** Payload bytes. */
  size: number;
  /** The message is a J1939 parameter group, which any address may send at any priority. */
  j1939?: true;
  /** In the order of the file. */
  signals: Signal[];
}

export function signalNamed({ signals }: MessageLayout, name: string): Signal | undefined {
  return signals.find((signal) => signal.name === name);
}

export function selects({ ranges }: Multiplexing, raw: SignalValue): boolean {
  for (const range of ranges) if (raw >= range[0] && raw <= range[1]) return true;
  return false;
}

export function narrowed(integer: bigint): SignalValue {
  return Number.isSafeInteger(Number(integer)) ? Number(integer) : integer;
}

/** Whether the signal's bits can hold a raw value. */
export function fitsBits({ type, lengthBits }: Signal, raw: SignalValue): boolean {
  if (type === 'float') return lengthBits === 64 || !Number.isFinite(raw) || Number.isFinite(Math.fround(Number(raw)));
  return type === 'signed'
    ? raw >= -(2 ** (lengthBits - 1)) && raw < 2 ** (lengthBits - 1)
    : raw >= 0 && raw < 2 ** lengthBits;
}
