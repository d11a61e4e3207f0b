// The requests of a node that can play a rest bus. REST-BUS.md gives their meaning.
import { formatBytes, MAX_FD_SIZE, parseBytes } from '../host/can/frame.js';
import {
  bytesUpTo,
  flag,
  identifier,
  oneOf,
  optional,
  time,
  u16,
  u32,
  u8,
  unsigned,
  type ValueType,
} from './values.js';

/** In the `caps` of a node that has these requests. */
export const REST_BUS_CAPABILITY = 'restbus';

export const BLOCK_BYTES = 8;
export const ALTERATIONS = ['drop', 'late', 'size', 'checksum', 'counter'] as const;

/** The size of a node's table of alterations, given the `slots` of its greeting. */
export function alterationSlots(slots: number): number {
  return Math.ceil(slots / 4);
}

const block: ValueType<Uint8Array> = {
  format: formatBytes,
  parse: (text) => (text.length === 2 * BLOCK_BYTES ? parseBytes(text) : undefined),
};

function inBlock<T>(read: (view: DataView) => T, write: (view: DataView, value: T) => void): ValueType<T> {
  return {
    format(value) {
      const view = new DataView(new ArrayBuffer(BLOCK_BYTES));
      write(view, value);
      return block.format(new Uint8Array(view.buffer));
    },
    parse(text) {
      const bytes = block.parse(text);
      return bytes && read(new DataView(Uint8Array.from(bytes).buffer));
    },
  };
}

const u64 = inBlock(
  (view) => view.getBigUint64(0, true),
  (view, value) => view.setBigUint64(0, value, true),
);
const double = inBlock(
  (view) => view.getFloat64(0, true),
  (view, value) => view.setFloat64(0, value, true),
);

const bits = { bit: u16, len: unsigned(64, 1), big: flag };
const entry = { i: u16, tx: u16, first: u32 };

export const REST_BUS_COMMANDS = {
  step: { args: { ...entry, ...bits, raw: u64 }, reply: {} },
  ramp: { args: { ...entry, end: u32, ...bits, float: flag, base: double, slope: double }, reply: {} },
  counter: { args: { i: u16, ...bits, modulus: unsigned(0x10000, 1) }, reply: {} },
  checksum: {
    args: {
      i: u16,
      kind: oneOf(['profile-1', 'profile-2', 'profile-5', 'sum', 'xor']),
      byte: u8,
      key: optional(u16),
      mode: optional(oneOf(['both', 'alternating', 'low', 'nibble'])),
      ids0: optional(block),
      ids8: optional(block),
    },
    reply: {},
  },
  alter: { args: { ...entry, end: optional(u32), kind: oneOf(ALTERATIONS), value: optional(time) }, reply: {} },
  set: { args: { i: u16, block: u8, mask: block, data: block }, reply: {} },
  send: {
    args: { n: u32, id: identifier, data: bytesUpTo(MAX_FD_SIZE), fd: optional(flag), brs: optional(flag) },
    reply: { taken: flag },
  },
} as const;
