// Turns one entry of `faults` into a typed fault, and refuses one that could never do what it says.
import { fieldLengthBits, longestFdFrameBits, longestFrameBits, type FrameShape } from '../can/fields.js';
import { MAX_CLASSIC_SIZE } from '../can/frame.js';
import { MAX_STANDARD_ID, type Identifier } from '../can/identifier.js';
import { formatTime } from '../can/units.js';
import { findMessage, findPeriodicMessage, isPeriodic, type MessageKey } from '../messages/find-message.js';
import { listNames } from '../messages/wording.js';
import type { FaultContext, FaultKey as Key } from './fault-context.js';
import { AMOUNT_KEYS, readRestBusFault } from './rest-bus/read-fault.js';
import { REST_BUS_EFFECTS } from './rest-bus/rest-bus.js';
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

const DISTURBING: Key[] = ['level', 'length', 'at', 'until', 'drive'];
const AIMING: Key[] = [...DISTURBING, 'id', 'extended', 'repeat', 'holdoff'];

type Kind = [marker: Key, others: Key[], read: (keys: FaultKeys, context: FaultContext) => Fault];

/** The key that marks each kind of fault, with the other keys that the kind takes. The first that is present decides. */
const KINDS: Kind[] = [
  ...REST_BUS_EFFECTS.map((effect): Kind => [
    effect,
    ['extended', 'at', 'until', 'for', ...(AMOUNT_KEYS[effect] ? [AMOUNT_KEYS[effect]] : [])],
    (keys, context) => readRestBusFault(effect, keys, context),
  ]),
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
  checkNode(keys, fault, context);
  checkDrive(keys, context);
  checkWindow(fault, context);
  return fault;
}

function checkDrive({ drive, node = WHOLE_BUS, level = 'dominant' }: FaultKeys, { error }: FaultContext): void {
  if (drive && node !== WHOLE_BUS)
    throw error('node', 'drive pulls the line that all nodes share', `use node: ${WHOLE_BUS}, and aim with id`);
  if (drive && level !== 'dominant') throw error('level', 'a line can only be driven dominant', 'leave level out');
}

function checkNode(keys: FaultKeys, { node, kind }: Fault, { set, error }: FaultContext): void {
  if (kind === 'rest-bus') {
    if (keys.node === undefined || keys.node === node) return;
    throw error('node', `${node} sends this message, not ${keys.node}`, 'leave node out');
  }
  if (keys.node === undefined && !keys.drive) throw error('node', 'node is missing', "give a node's name");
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

function readDisturbing(keys: FaultKeys): Disturbing {
  const { node = WHOLE_BUS, drive, level = drive ? 'dominant' : 'invert', length = [1, 1], at = 0, until } = keys;
  return { node, level, lengthBits: length, fromUs: at, untilUs: until, ...(drive && { drive }) };
}

function readCrash({ node = WHOLE_BUS, crash, restart }: FaultKeys): CrashFault {
  return { kind: 'crash', node, fromUs: crash!, untilUs: restart };
}

function readBabble(keys: FaultKeys, { set, error }: FaultContext): BabbleFault {
  const { node = WHOLE_BUS, id = 0, at = 0, until, babble } = keys;
  if (typeof id === 'string')
    throw error('id', `id cannot be "${id}"`, 'give the babbling frames a number of their own');
  const { extended = id > MAX_STANDARD_ID, size: [size = MAX_CLASSIC_SIZE, ...otherSizes] = [] } = keys;
  if (size > MAX_CLASSIC_SIZE || otherSizes.length > 0)
    throw error('size', `size cannot be ${keys.size?.join(', ')}`, `give a whole number from 0 to ${MAX_CLASSIC_SIZE}`);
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
  const message = keys.id === undefined ? undefined : findTarget(keys.id, keys, context);
  if ((field === 'sof' || wireBit === 0) && keys.at === undefined) {
    const problem = 'at the start of a frame an injector cannot know which frame it is';
    throw context.error(field ? 'field' : 'wireBit', problem, 'give a time with at');
  }
  checkBitExists(keys, bit, message ? [message] : context.set.messages, context);
  const target = message && { id: message.id, extended: message.extended };
  return { kind: 'aimed', ...readDisturbing(keys), target, field, bit, repeat, holdoffUs: holdoff };
}

/** A device may also send a message that has no period, such as an answer, and only the line reaches a sealed one. */
function findTarget(key: MessageKey, keys: FaultKeys, { set, placeOf }: FaultContext): Identifier & FrameShape {
  const message = findMessage(set, key, placeOf('id'), keys.extended);
  if (keys.drive && !isPeriodic(message) && message.shape) return { ...message, ...message.shape };
  return findPeriodicMessage(set, key, placeOf('id'), keys.extended);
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
