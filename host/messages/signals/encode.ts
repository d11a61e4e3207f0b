import { InputError, type Place } from '../../input/input-error.js';
import { listNames } from '../wording.js';
import { BitField } from './bits.js';
import { findSignalOf } from './find.js';
import { rawValueOf, startRawOf, type SignalInput } from './raw-value.js';
import { selects, signalNamed, type MessageLayout, type Signal, type SignalValue } from './signal.js';

type RawValues = Map<Signal, SignalValue>;

/**
 * A payload with the given values, and start values in all other signals. A multiplexer that is not given takes a value
 * that selects the signals that are. Throws an `InputError` for an unknown name, a value out of range, or signals that
 * no one frame holds.
 * @param layout The message.
 * @param values Physical values or value-table names, by signal name.
 * @param place Where the user gave them.
 */
export function encodeSignals(
  layout: MessageLayout,
  values: Readonly<Record<string, SignalInput>> = {},
  place: Place = { file: layout.name },
): Uint8Array {
  const given: RawValues = new Map();
  for (const [name, value] of Object.entries(values)) {
    const signal = findSignalOf(layout, name, place);
    given.set(signal, rawValueOf(signal, value, place));
  }
  chooseMultiplexers(layout, given, place);
  // J1939 sends the bits that no signal takes as ones.
  const data = new Uint8Array(layout.size).fill(layout.j1939 ? 0xff : 0);
  for (const signal of layout.signals) {
    if (isSelected(layout, signal, given)) writeRaw(signal, data, startRawOf(signal));
  }
  // These come last, since signals may overlap.
  for (const [signal, raw] of given) writeRaw(signal, data, raw);
  return data;
}

/**
 * Sets one signal's bits in a payload, with no regard to its range or its multiplexer.
 * @param signal The signal.
 * @param data A payload of the message's size.
 * @param raw The raw value. Bits that do not fit are dropped, so that a counter wraps.
 */
export function writeRaw(signal: Signal, data: Uint8Array, raw: SignalValue): void {
  new BitField(signal).write(data, raw);
}

function multiplexerOf(layout: MessageLayout, { multiplexing }: Signal): Signal | undefined {
  return multiplexing && signalNamed(layout, multiplexing.multiplexer);
}

function isSelected(layout: MessageLayout, signal: Signal, given: RawValues): boolean {
  const multiplexer = multiplexerOf(layout, signal);
  if (!multiplexer) return true;
  const raw = given.get(multiplexer) ?? startRawOf(multiplexer);
  return selects(signal.multiplexing!, raw) && isSelected(layout, multiplexer, given);
}

/** Adds to `given` the multiplexers that its signals depend on. */
function chooseMultiplexers(layout: MessageLayout, given: RawValues, place: Place): void {
  const dependants = new Map<Signal, Signal[]>();
  // A set's loop also visits what is added on the way: here, the multiplexers of multiplexers.
  const needed = new Set(given.keys());
  for (const signal of needed) {
    const multiplexer = multiplexerOf(layout, signal);
    if (!multiplexer) continue;
    needed.add(multiplexer);
    dependants.set(multiplexer, [...(dependants.get(multiplexer) ?? []), signal]);
  }
  for (const [multiplexer, signals] of dependants) {
    const conditions = signals.flatMap(({ multiplexing }) => multiplexing ?? []);
    const firsts = conditions.flatMap(({ ranges }) => ranges.map(([first]) => first));
    const fixed = given.get(multiplexer);
    const candidates = fixed === undefined ? [startRawOf(multiplexer), ...firsts] : [fixed];
    const raw = candidates.find((candidate) => conditions.every((condition) => selects(condition, candidate)));
    if (raw === undefined) {
      const names = listNames(signals.map(({ name }) => name));
      const problem = `no frame holds ${names} with ${fixed === undefined ? 'one' : 'this'} value of ${multiplexer.name}`;
      throw new InputError(place, problem, `give only signals that one value of ${multiplexer.name} selects`);
    }
    given.set(multiplexer, raw);
  }
}
