// Turns one entry of `faults` into a typed fault, and refuses one that could never do what it says.
import { fieldLengthBits, longestFdFrameBits, longestFrameBits, type FrameShape } from '../can/fields.js';
import { MAX_CLASSIC_SIZE } from '../can/frame.js';
import { MAX_STANDARD_ID } from '../can/identifier.js';
import { formatTime } from '../can/units.js';
import type { InputError } from '../input/input-error.js';
import type { Message, MessageSet } from '../messages/message-set.js';
import { listNames } from '../messages/wording.js';
import type { FaultKeys } from './schema.js';
import {
  WHOLE_BUS,
  type AimedFault,
  type Arrivals,
  type BabbleFault,
  type CrashFault,
  type Disturbing,
  type Fault,
  type TimedFault,
} from './campaign.js';

type Key = keyof FaultKeys;

export interface FaultContext {
  set: MessageSet;
  durationUs: number;
  /** Every frame is extended on the wire, whatever the set says. */
  allExtended: boolean;
  error(key: Key, problem: string, fix: string): InputError;
}

const DISTURBING: Key[] = ['level', 'length', 'at', 'until'];
const AIMING: Key[] = [...DISTURBING, 'id', 'extended', 'repeat', 'holdoff'];

/** The key that marks each kind of fault, with the other keys that the kind takes. The first that is present decides. */
const KINDS: [marker: Key, others: Key[], read: (keys: FaultKeys, context: FaultContext) => Fault][] = [
  ['crash', ['restart'], readCrash],
  ['babble', ['id', 'extended', 'size', 'at', 'until'], readBabble],
  ['rate', [...DISTURBING, 'burst'], readTimed],
  ['ber', DISTURBING, readTimed],
  ['every', [...DISTURBING, 'burst'], readTimed],
  ['field', [...AIMING, 'bit'], readAimed],
  ['wireBit', AIMING, readAimed],
  ['at', [...DISTURBING, 'burst'], readTimed],
];

/** An error frame after the last bit of a frame is still within an injector's reach. */
const ERROR_FRAME_BITS = 20;

export function readFault(keys: FaultKeys, context: FaultContext): Fault {
  const kind = KINDS.find(([marker]) => keys[marker] !== undefined);
  if (!kind) {
    const fix = `add one of ${KINDS.map(([marker]) => marker).join(', ')}`;
    throw context.error('node', 'this fault does not say where or when it strikes', fix);
  }
  const [marker, others, read] = kind;
  const stray = (Object.keys(keys) as Key[]).find((key) => key !== 'node' && key !== marker && !others.includes(key));
  if (stray)
    throw context.error(stray, `${stray} does not go with ${marker}`, `such a fault takes ${others.join(', ')}`);
  const fault = read(keys, context);
  checkNode(fault, context);
  checkWindow(fault, context);
  return fault;
}

function checkNode({ node, kind }: Fault, { set, error }: FaultContext): void {
  const names = kind === 'crash' || kind === 'babble' ? set.nodes : [WHOLE_BUS, ...set.nodes];
  if (!names.includes(node)) throw error('node', `unknown node ${node}`, `use one of ${listNames(names)}`);
}

function checkWindow({ kind, fromUs, untilUs }: Fault, { durationUs, error }: FaultContext): void {
  const [from, until]: [Key, Key] = kind === 'crash' ? ['crash', 'restart'] : ['at', 'until'];
  if (fromUs >= durationUs) {
    throw error(from, `${formatTime(fromUs)} is past the run's end`, `give a time below ${formatTime(durationUs)}`);
  }
  if (kind === 'crash' && untilUs !== undefined && untilUs >= durationUs) {
    throw error(until, `${formatTime(untilUs)} is past the run's end`, 'leave restart out if the node is to stay down');
  }
  if (untilUs !== undefined && untilUs <= fromUs) {
    throw error(until, `${until} is not after ${from}`, 'both count from the start of the run');
  }
}

function readDisturbing({ node, level = 'invert', length = [1, 1], at = 0, until }: FaultKeys): Disturbing {
  return { node, level, lengthBits: length, fromUs: at, untilUs: until };
}

function readCrash({ node, crash, restart }: FaultKeys): CrashFault {
  return { kind: 'crash', node, fromUs: crash!, untilUs: restart };
}

function readBabble(keys: FaultKeys, { set, error }: FaultContext): BabbleFault {
  const { node, id = 0, extended = id > MAX_STANDARD_ID, size = MAX_CLASSIC_SIZE, at = 0, until, babble } = keys;
  if (!extended && id > MAX_STANDARD_ID) throw error('id', `id ${id} needs 29 bits`, 'set extended: true');
  if (set.messages.some((message) => message.id === id && message.extended === extended)) {
    throw error('id', `id ${id} belongs to a message of the set`, 'give the babbling frames an id of their own');
  }
  return { kind: 'babble', node, id, extended, size, periodUs: babble!, fromUs: at, untilUs: until };
}

function readArrivals({ rate, ber, every }: FaultKeys): Arrivals {
  if (rate) return { kind: 'rate', values: rate };
  if (ber) return { kind: 'ber', values: ber };
  return every === undefined ? { kind: 'once' } : { kind: 'periodic', everyUs: every };
}

function readTimed(keys: FaultKeys, { error }: FaultContext): TimedFault {
  const { count, gap } = keys.burst ?? { count: 1, gap: 0 };
  if ((count - 1) * gap >= (keys.every ?? Infinity)) {
    throw error('burst', 'a burst lasts until the next one starts', 'shorten it, or raise every');
  }
  if (keys.rate?.some((rate) => (count - 1) * gap * rate >= 1e6)) {
    throw error('burst', 'bursts of this length do not fit at this rate', 'shorten them, or lower the rate');
  }
  return { kind: 'timed', ...readDisturbing(keys), arrivals: readArrivals(keys), burst: { count, gapUs: gap } };
}

function readAimed(keys: FaultKeys, context: FaultContext): AimedFault {
  const { field, wireBit, bit = wireBit ?? 0, repeat = 1, holdoff } = keys;
  const message = keys.id === undefined ? undefined : findMessage(keys, context);
  if ((field === 'sof' || wireBit === 0) && keys.at === undefined) {
    const problem = 'at the start of a frame an injector cannot know which frame it is';
    throw context.error(field ? 'field' : 'wireBit', problem, 'give a time with at');
  }
  checkBitExists(keys, bit, message ? [message] : context.set.messages, context);
  const target = message && { id: message.id, extended: message.extended };
  return { kind: 'aimed', ...readDisturbing(keys), target, field, bit, repeat, holdoffUs: holdoff };
}

function findMessage({ id, extended }: FaultKeys, { set, error }: FaultContext): Message {
  const matches = set.messages.filter(
    (message) => message.id === id && message.extended === (extended ?? message.extended),
  );
  if (matches.length > 1) throw error('id', `id ${id} is both standard and extended`, 'add extended: true or false');
  if (matches[0]) return matches[0];
  const fix = `use one of ${listNames(set.messages.map((message) => String(message.id)))} (write hex as 0x1A0)`;
  throw error('id', `no periodic message has id ${id}`, fix);
}

function checkBitExists({ field }: FaultKeys, bit: number, frames: FrameShape[], context: FaultContext): void {
  const lengthBits = frames.reduce((longest, { size, extended, fd }) => {
    const shape = { size, extended: extended || context.allExtended, fd };
    const frameBits = fd ? longestFdFrameBits(shape) : longestFrameBits(shape);
    return Math.max(longest, field ? fieldLengthBits(field, shape) : frameBits + ERROR_FRAME_BITS);
  }, 0);
  if (bit < lengthBits) return;
  if (lengthBits === 0) throw context.error('field', 'the frame has no data', 'aim at another field');
  const problem = `bit ${bit} is past the end of ${field ? `the ${field} field` : 'the frame'}`;
  throw context.error(field ? 'bit' : 'wireBit', problem, `count from 0 to ${lengthBits - 1}`);
}
