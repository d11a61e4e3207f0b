// Every request, reply and event, with its fields. SPEC.md and FD.md give their meaning.
import { FIELDS } from '../host/can/fields.js';
import { MAX_CLASSIC_SIZE, MAX_FD_SIZE } from '../host/can/frame.js';
import { BROADCAST_COMMANDS, BROADCAST_EVENTS } from './broadcast.js';
import { EVENTS_COMMANDS, EVENTS_EVENTS } from './events.js';
import { FTT_COMMANDS } from './ftt.js';
import { REST_BUS_COMMANDS } from './rest-bus.js';
import {
  bytes,
  bytesUpTo,
  flag,
  identifier,
  listOf,
  oneOf,
  optional,
  time,
  u16,
  u32,
  u8,
  unsigned,
  word,
  type Values,
} from './values.js';

export const ROLES = ['node', 'injector', 'gate'] as const;
export const BOARD_STATES = ['idle', 'armed', 'running', 'done', 'stopped', 'aborted'] as const;
export const NODE_STATES = ['active', 'passive', 'bus-off', 'crashed'] as const;
export const LEVELS = ['invert', 'dominant', 'recessive'] as const;
export const ERROR_CODES = ['command', 'field', 'state', 'full'] as const;

export type Role = (typeof ROLES)[number];
export type BoardState = (typeof BOARD_STATES)[number];
export type NodeState = (typeof NODE_STATES)[number];
export type Level = (typeof LEVELS)[number];
export type ErrorCode = (typeof ERROR_CODES)[number];

/** The channel that stands for every node's receive path. */
export const ALL_CHANNELS = 255;
/** An injector reports the shortest span that held k faults for k from 2 to this. */
export const MAX_SPAN_FAULTS = 64;
export const MAX_CRASHES = 16;
export const MAX_FAULT_BITS = 0xffff;
/** In a greeting's `caps`: the board does what FD.md says. */
export const FD_CAPABILITY = 'fd';
/** In an injector's `caps`: it can pull the line itself dominant. */
export const DRIVE_CAPABILITY = 'drive';
/** In the `caps` of an injector or a node: it takes further faults while it runs. */
export const LIVE_CAPABILITY = 'live';

const slot = { i: u16 };
const size = unsigned(MAX_CLASSIC_SIZE);
const format = { size: unsigned(MAX_FD_SIZE), fd: optional(flag) };
const nodeState = oneOf(NODE_STATES);
const faultLength = unsigned(MAX_FAULT_BITS, 1);
const fault = {
  ...slot,
  ch: u8,
  level: oneOf([...LEVELS, 'drive']),
  len: faultLength,
  maxlen: faultLength,
  seed: u32,
  from: time,
  until: optional(time),
};

export const COMMANDS = {
  hello: {
    args: {},
    reply: {
      role: oneOf(ROLES),
      uid: word,
      proto: u8,
      fw: word,
      boots: u32,
      rate: u32,
      slots: u16,
      channels: optional(u8),
      lag: optional(u32),
      caps: listOf(word),
    },
  },
  reset: { args: {}, reply: {} },
  arm: {
    args: { run: u32, rate: unsigned(0xffffffff, 1), duration: time, drain: time, watchdog: u32, drate: optional(u32) },
    reply: {},
  },
  ping: {
    args: {},
    reply: { state: oneOf(BOARD_STATES), run: u32, boots: u32, t: time, events: u32, mark: optional(time) },
  },
  stop: { args: {}, reply: {} },

  mode: { args: { single: flag, recover: flag }, reply: {} },
  standby: { args: { rate: u32 }, reply: {} },
  tx: {
    args: {
      ...slot,
      id: identifier,
      ...format,
      brs: optional(flag),
      period: time,
      offset: time,
      deadline: time,
      jitter: time,
      seed: u32,
      retries: optional(u16),
      data: optional(bytes),
      until: optional(time),
    },
    reply: {},
  },
  rx: {
    args: {
      ...slot,
      id: identifier,
      ...format,
      period: time,
      offset: time,
      seed: u32,
      data: optional(bytes),
      any: optional(flag),
    },
    reply: {},
  },
  payload: { args: { ...slot, table: oneOf(['tx', 'rx']), data: bytesUpTo(MAX_FD_SIZE) }, reply: {} },
  crash: { args: { ...slot, at: time, restart: optional(time) }, reply: {} },
  txstat: {
    args: slot,
    reply: {
      released: u32,
      sent: u32,
      retries: u32,
      dropped: u32,
      wiped: u32,
      waiting: u32,
      missed: u32,
      worst: optional(time),
      at: optional(time),
      best: optional(time),
    },
  },
  hist: { args: { ...slot, from: u8 }, reply: { first: u8, counts: listOf(u32) } },
  rxstat: { args: slot, reply: { frames: u32, distinct: u32, corrupt: u32 } },
  nodestat: {
    args: {},
    reply: { state: nodeState, tec: u16, rec: u16, maxtec: u16, maxrec: u16, busoffs: u32, crashes: u32 },
  },
  errstat: { args: {}, reply: { bit: u32, stuff: u32, crc: u32, form: u32, ack: u32, overload: u32 } },

  aim: {
    args: {
      ...fault,
      id: optional(identifier),
      field: optional(oneOf(FIELDS)),
      bit: u16,
      repeat: unsigned(0xffffffff, 1),
      holdoff: optional(time),
    },
    reply: {},
  },
  timed: {
    args: {
      ...fault,
      every: optional(unsigned(0xffffffff, 1)),
      mean: optional(unsigned(Number.MAX_SAFE_INTEGER, 1)),
      burst: unsigned(0xffff, 1),
      gap: u32,
      window: optional(unsigned(0xffffffff, 1)),
    },
    reply: {},
  },
  start: { args: { run: u32 }, reply: {} },
  faultstat: { args: slot, reply: { count: u32, longest: u16 } },
  span: { args: { k: unsigned(MAX_SPAN_FAULTS, 2) }, reply: { us: optional(time) } },

  layout: { args: { extended: flag, count: u32 }, reply: {} },
  gate: { args: { ...slot, rid: u32, extended: flag, size, allow: u16 }, reply: {} },
  gatestat: { args: slot, reply: { gated: u32, passed: u32 } },

  ...FTT_COMMANDS,
  ...BROADCAST_COMMANDS,
  ...EVENTS_COMMANDS,
  ...REST_BUS_COMMANDS,
} as const;

export const REFUSAL = { code: oneOf(ERROR_CODES), key: optional(word) } as const;

export const EVENTS = {
  state: { t: time, state: nodeState, tec: u16, rec: u16 },
  ...BROADCAST_EVENTS,
  ...EVENTS_EVENTS,
  fault: {
    t: time,
    ...slot,
    len: u16,
    id: optional(identifier),
    wire: optional(u32),
    field: optional(oneOf(FIELDS)),
    bit: optional(u16),
  },
} as const;

export type Verb = keyof typeof COMMANDS;
export type Args<V extends Verb> = Values<(typeof COMMANDS)[V]['args']>;
export type Reply<V extends Verb> = Values<(typeof COMMANDS)[V]['reply']>;
export type EventName = keyof typeof EVENTS;
export type EventValues<N extends EventName> = Values<(typeof EVENTS)[N]>;
export type BoardEvent = { [N in EventName]: { name: N; values: EventValues<N> } }[EventName];
export type Greeting = Reply<'hello'>;
