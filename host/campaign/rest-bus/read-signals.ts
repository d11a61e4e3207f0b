// Turns a campaign's `signals` into payloads, steps and ramps, and refuses what the rest bus could not send.
import { formatBytes } from '../../can/frame.js';
import { byPriority } from '../../can/identifier.js';
import { formatTime } from '../../can/units.js';
import { InputError, type Place } from '../../input/input-error.js';
import type { KeySource } from '../../input/key-source.js';
import { findPeriodicMessage } from '../../messages/find-message.js';
import type { MessageSet } from '../../messages/message-set.js';
import { bitPositions } from '../../messages/signals/bits.js';
import { encodeSignals, writeRaw } from '../../messages/signals/encode.js';
import { findSignal } from '../../messages/signals/find.js';
import { rawValueOf, startRawOf, type SignalInput } from '../../messages/signals/raw-value.js';
import type { MessageLayout, Signal, SignalValue } from '../../messages/signals/signal.js';
import type { ChangeKeys } from './keys.js';
import { bitRangeOf, protectedBits } from './read-protection.js';
import type { MessageProtection, MessageSignals } from './rest-bus.js';

type Given = NonNullable<ChangeKeys['value']>;

interface Setting {
  key: string;
  signal: Signal;
  /** One of the values that the user gave. */
  someValue: SignalInput;
  startRaw: SignalValue;
  changes: MessageSignals['changes'];
}

export function readSignals(
  entries: ReadonlyMap<string, ChangeKeys[]>,
  set: MessageSet,
  protection: readonly MessageProtection[],
  source: KeySource,
): MessageSignals[] {
  const byLayout = new Map<MessageLayout, Setting[]>();
  for (const [key, changes] of entries) {
    const place = source.placeOf(['signals', key]);
    const { layout, signal } = findSignal(set, key, place);
    const earlier = byLayout.get(layout) ?? [];
    if (!set.messages.some((message) => byPriority(message, layout) === 0))
      findPeriodicMessage(set, layout.name, place, layout.extended);
    if (earlier.some((setting) => setting.signal === signal))
      throw new InputError(place, `${signal.name} is given twice`, 'keep one');
    refuseProtected(signal, protection.find((rule) => byPriority(rule, layout) === 0) ?? {}, place);
    const setting = readSetting(key, signal, changes, source);
    if (setting.changes.length > 0 && layout.signals.some((other) => other.multiplexing?.multiplexer === signal.name)) {
      const problem = `${signal.name} is a multiplexer, and the rest bus sends one page of a message`;
      throw new InputError(place, problem, 'give it one value');
    }
    byLayout.set(layout, [...earlier, setting]);
  }
  return [...byLayout].map(([layout, settings]) => messageSignals(layout, settings, source));
}

export function refuseProtected(signal: Signal, rule: Parameters<typeof protectedBits>[0], place: Place): void {
  const taken = protectedBits(rule);
  if (!bitPositions(signal).some((position) => taken.includes(position))) return;
  const problem = `${signal.name} has bits of the counter or the checksum, which protect makes`;
  throw new InputError(place, problem, 'leave it out, or spoil them with a fault');
}

function messageSignals(layout: MessageLayout, settings: Setting[], source: KeySource): MessageSignals {
  const { key } = settings[0]!;
  // Naming every signal chooses the multiplexer's value, also for a signal whose first step comes later.
  const named = Object.fromEntries(settings.map(({ signal, someValue }) => [signal.name, someValue]));
  const data = encodeSignals(layout, named, source.placeOf(['signals', settings.at(-1)!.key]));
  for (const { signal, startRaw } of settings) writeRaw(signal, data, startRaw);
  const changes = settings.flatMap((setting) => setting.changes);
  return { id: layout.id, extended: layout.extended, key, data: formatBytes(data), changes };
}

function readSetting(key: string, signal: Signal, entries: ChangeKeys[], source: KeySource): Setting {
  const bits = bitRangeOf(signal);
  const setting = { key, signal, startRaw: startRawOf(signal), changes: [] as Setting['changes'] };
  let [raw, freeFromUs] = [setting.startRaw, 0];
  let someValue: SignalInput = 0;
  for (const [index, entry] of entries.entries()) {
    const placeOf = (name: string): Place =>
      source.placeOf(['signals', key, ...(entries.length > 1 ? [index] : []), name]);
    const rawOf = (name: string, given: Given): SignalValue =>
      rawValueOf(signal, inputOf(given, signal), placeOf(name));
    const { at, until, from } = entry;
    const [name, given] = targetOf(entry, placeOf);
    if (at < freeFromUs) {
      const fix = 'list the steps and ramps in the order of time';
      throw new InputError(placeOf('at'), `${formatTime(at)} is before the end of the entry above`, fix);
    }
    const fromRaw = from === undefined ? raw : rawOf('from', from);
    [raw, someValue] = [rawOf(name, given), inputOf(given, signal)];
    if (until !== undefined) {
      if (typeof raw === 'bigint' || typeof fromRaw === 'bigint')
        throw new InputError(placeOf('to'), 'a ramp cannot reach a raw value beyond 2⁵³', 'use steps');
      setting.changes.push({ bits, atUs: at, untilUs: until, from: fromRaw, to: raw, float: signal.type === 'float' });
    }
    const atUs = until ?? at;
    if (atUs === 0) setting.startRaw = raw;
    else setting.changes.push({ bits, atUs, pattern: patternOf(signal, raw) });
    freeFromUs = until ?? at;
  }
  return { ...setting, someValue };
}

/** The key of the value that an entry ends at, and that value. */
function targetOf({ at, value, until, from, to }: ChangeKeys, placeOf: (key: string) => Place): [string, Given] {
  if (value !== undefined && (until ?? from ?? to) === undefined) return ['value', value];
  if (value !== undefined || until === undefined || to === undefined) {
    const fix = 'write a step as { at: 1s, value: 5 }, and a ramp as { at: 1s, until: 2s, to: 9 }';
    throw new InputError(placeOf('at'), 'this is neither a step nor a ramp', fix);
  }
  if (until <= at)
    throw new InputError(placeOf('until'), 'until is not after at', 'both count from the start of the run');
  return ['to', to];
}

/** YAML reads a value table's `True` as a boolean. */
function inputOf(given: Given, { labels = {} }: Signal): SignalInput {
  if (typeof given !== 'boolean') return given;
  return Object.values(labels).find((label) => label.trim().toLowerCase() === String(given)) ?? Number(given);
}

function patternOf(signal: Signal, raw: SignalValue): string {
  const bytes = new Uint8Array(8);
  writeRaw({ ...signal, startBit: 0, byteOrder: 'little-endian' }, bytes, raw);
  return String(new DataView(bytes.buffer).getBigUint64(0, true));
}
