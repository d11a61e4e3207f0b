// Turns the entries of `protect` into rules, and refuses one that does not fit its message.
import { z } from 'zod';
import { byPriority, type Identifier } from '../../can/identifier.js';
import { InputError, type Place } from '../../input/input-error.js';
import type { KeySource } from '../../input/key-source.js';
import { YamlFile } from '../../input/yaml-file.js';
import { findMessage, isPeriodic, parseMessageKey } from '../../messages/find-message.js';
import type { MessageSet } from '../../messages/message-set.js';
import { bitPositions } from '../../messages/signals/bits.js';
import { findLayout, findSignalOf } from '../../messages/signals/find.js';
import type { Signal } from '../../messages/signals/signal.js';
import { fitsIn, positionOf } from '../../protocols/e2e/bit-range.js';
import {
  checksumBytes,
  dataIdNibble,
  MAX_COUNTER_BITS,
  usualCounter,
  type AliveCounter,
  type BitRange,
  type Checksum,
  type Protection,
} from '../../protocols/e2e/rule.js';
import { protectKeys, type RuleKeys } from './keys.js';
import type { MessageProtection } from './rest-bus.js';

type Key = keyof RuleKeys;

interface RuleContext extends Identifier {
  size: number;
  signal(key: Key, name: string): Signal;
  error(key: Key, problem: string, fix: string): InputError;
}

const PLAIN: Key[] = ['checksum', 'counterMax', 'start', 'include'];
/** The keys that each profile takes besides `counter`. */
const KEYS_OF: Record<NonNullable<RuleKeys['profile']> | 'none', Key[]> = {
  1: ['checksum', 'dataId', 'dataIdMode'],
  11: ['checksum', 'dataId', 'dataIdMode'],
  2: ['checksum', 'dataIds'],
  5: ['checksum', 'dataId'],
  sum: PLAIN,
  xor: PLAIN,
  none: ['counterMax'],
};

/**
 * Reads the rules under `protect` in a YAML file, such as a campaign. Bad input throws an `InputError`.
 * @param path The file. Its other keys are not read.
 * @param set The messages that the rules name.
 */
export function loadProtection(path: string, set: MessageSet): MessageProtection[] {
  const source = new YamlFile(path);
  const { protect } = source.read(z.looseObject({ protect: protectKeys }, { error: 'give the rules under protect' }));
  return readProtection(protect, set, source);
}

export function readProtection(
  entries: ReadonlyMap<string, RuleKeys>,
  set: MessageSet,
  source: KeySource,
): MessageProtection[] {
  const rules: MessageProtection[] = [];
  for (const [entry, keys] of entries) {
    const placeOf = (...path: Key[]): Place => source.placeOf(['protect', entry, ...path]);
    const message = findMessage(set, parseMessageKey(entry), placeOf());
    const { id, extended, name } = message;
    const size = isPeriodic(message) ? message.size : message.shape?.size;
    if (size === undefined) throw new InputError(placeOf(), `${entry} is no valid frame`, `correct it in ${set.file}`);
    if (rules.some((rule) => byPriority(rule, message) === 0))
      throw new InputError(placeOf(), `${entry} has two rules`, 'keep one');
    const rule = readRule(keys, {
      ...{ id, extended, size },
      signal: (key, signal) => findSignalOf(findLayout(set, { id, extended }, placeOf(key)), signal, placeOf(key)),
      error: (key, problem, fix) => new InputError(placeOf(key), problem, fix),
    });
    rules.push({ id, extended, name, ...rule });
  }
  return rules;
}

export function bitRangeOf(signal: Signal): BitRange {
  const { lengthBits, byteOrder } = signal;
  return { lowBit: bitPositions(signal)[0]!, lengthBits, bigEndian: byteOrder === 'big-endian' };
}

/** The bits of a payload that a rule writes. One that it writes twice is listed twice. */
export function protectedBits(rule: Protection): number[] {
  const { counter, checksum } = rule;
  const checksumRange = checksum && {
    lowBit: 8 * checksum.byte,
    lengthBits: 8 * checksumBytes(checksum),
    bigEndian: false,
  };
  return [counter, dataIdNibble(rule), checksumRange].flatMap((range) =>
    range ? Array.from({ length: range.lengthBits }, (_, index) => positionOf(range, index)) : [],
  );
}

function readRule(keys: RuleKeys, context: RuleContext): Protection {
  const { error, size } = context;
  const { profile } = keys;
  const allowed: Key[] = ['counter', ...KEYS_OF[profile ?? 'none']];
  const stray = (Object.keys(keys) as Key[]).find((key) => key !== 'profile' && !allowed.includes(key));
  if (profile === undefined && (stray || keys.counter === undefined))
    throw error('profile', 'profile is missing', 'use one of 1, 2, 5, 11, sum, xor, or give only a counter');
  if (stray) throw error(stray, `${stray} does not go with profile ${profile}`, `it takes ${allowed.join(', ')}`);
  const checksum = readChecksum(keys, context);
  if (checksum && checksum.byte + checksumBytes(checksum) > size)
    throw error('checksum', `the checksum does not fit the message's ${size} bytes`, 'count the bytes from 0');
  const rule = { checksum, counter: readCounter(keys, checksum && usualCounter(checksum), context) };
  const bits = protectedBits(rule);
  if (new Set(bits).size < bits.length) throw error('counter', 'the counter and the checksum overlap', 'move one');
  return rule;
}

function readChecksum(keys: RuleKeys, context: RuleContext): Checksum | undefined {
  const { profile, dataIdMode: mode = 'both' } = keys;
  if (profile === undefined) return undefined;
  const needed = <T>(key: Key, value: T | undefined): T => {
    if (value === undefined) throw context.error(key, `${key} is missing`, `profile ${profile} needs it`);
    return value;
  };
  if (profile === 'sum' || profile === 'xor') {
    const byte = byteOf(needed('checksum', keys.checksum), 1, context);
    return { kind: profile, byte, start: startOf(profile, keys, context) };
  }
  const byte = byteOf(keys.checksum ?? { byte: 0 }, profile === '5' ? 2 : 1, context);
  if (profile === '2') return { kind: 'profile-2', byte, dataIds: needed('dataIds', keys.dataIds) };
  const dataId = needed('dataId', keys.dataId);
  if (profile === '5') return { kind: 'profile-5', byte, dataId };
  if (profile === '11' && mode !== 'both' && mode !== 'nibble')
    throw context.error('dataIdMode', `profile 11 has no mode ${mode}`, 'use both or nibble, or profile 1');
  if (mode === 'nibble' && dataId > 0xfff)
    throw context.error('dataId', 'the mode nibble has 12 bits for the data id', 'give at most 0xFFF');
  return { kind: 'profile-1', byte, dataId, mode };
}

/** The identifier and the length are the same in every frame, so they only change where the sum starts. */
function startOf(kind: 'sum' | 'xor', { start = 0, include = [] }: RuleKeys, { id, size }: RuleContext): number {
  const idBytes = include.includes('id') ? [0, 8, 16, 24].map((shift) => id >>> shift) : [];
  const bytes = [...idBytes, ...(include.includes('length') ? [size] : [])];
  return bytes.reduce((sum, byte) => (kind === 'sum' ? sum + byte : sum ^ byte) & 0xff, start);
}

function byteOf(place: NonNullable<RuleKeys['checksum']>, bytes: number, context: RuleContext): number {
  if (typeof place !== 'string') return place.byte;
  const { lowBit, lengthBits, bigEndian } = bitRangeOf(context.signal('checksum', place));
  if (lowBit % 8 === 0 && lengthBits === 8 * bytes && (bytes === 1 || !bigEndian)) return lowBit / 8;
  const shape = bytes === 1 ? 'one whole byte' : 'two whole bytes with the low one first';
  throw context.error('checksum', `${place} is not ${shape}`, "name the checksum's signal, or give { byte: 0 }");
}

function readCounter(keys: RuleKeys, usual: AliveCounter | undefined, context: RuleContext): AliveCounter | undefined {
  const { error, size } = context;
  const { counter: place, counterMax, profile } = keys;
  const given =
    typeof place === 'string'
      ? bitRangeOf(context.signal('counter', place))
      : place && { lowBit: place.bit, lengthBits: place.length, bigEndian: false };
  const range = given ?? usual;
  if (!range && counterMax !== undefined) throw error('counterMax', 'counterMax needs a counter', 'add counter');
  if (!range) return undefined;
  const { lengthBits } = range;
  if (!fitsIn(range, size))
    throw error('counter', `the counter does not fit the message's ${size} bytes`, 'say where it is');
  if (usual && (lengthBits !== usual.lengthBits || range.lowBit % lengthBits !== 0)) {
    const problem = `the counter of profile ${profile} is ${usual.lengthBits === 4 ? 'one half of a byte' : 'one whole byte'}`;
    throw error('counter', problem, "name the counter's signal, or leave counter out");
  }
  if (lengthBits > MAX_COUNTER_BITS)
    throw error('counter', `the counter has ${lengthBits} bits`, `use one of at most ${MAX_COUNTER_BITS}`);
  const modulus = usual?.modulus ?? (counterMax === undefined ? 2 ** lengthBits : counterMax + 1);
  if (modulus > 2 ** lengthBits)
    throw error('counterMax', `${counterMax} does not fit ${lengthBits} bits`, `give at most ${2 ** lengthBits - 1}`);
  return { ...range, modulus };
}
