// From the value that a user gives to the raw value that is sent.
import { InputError, type Place } from '../../input/input-error.js';
import { nearestName } from '../spelling.js';
import { quote } from '../wording.js';
import { hasWholeSteps, physicalOf } from './bits.js';
import { fitsBits, narrowed, type Signal, type SignalValue } from './signal.js';

/** A physical value, or a name from the signal's value table. An integer beyond 2⁵³ may be given as its digits. */
export type SignalInput = SignalValue | string;

/** Databases print the ends of a range rounded, such as 250.996 for 250.99609375. */
const RANGE_PRECISION = 1e-6;

/**
 * The raw value nearest to a physical one, or that of a name. Throws an `InputError` for an unknown name and for a value
 * outside the signal's range or bits. A name may stand for a value outside the range, as "not available" often does.
 * @param signal The signal.
 * @param input The value or the name.
 * @param place Where the user gave it.
 */
export function rawValueOf(signal: Signal, input: SignalInput, place: Place = { file: signal.name }): SignalValue {
  if (typeof input === 'string') return rawOfText(signal, input, place);
  const raw = unscaled(signal, input);
  if (isInRange(signal, Number(input)) && fitsBits(signal, raw)) return raw;
  const [min, max] = limitsOf(signal).map((limit) => (typeof limit === 'number' ? +limit.toPrecision(15) : limit));
  const fix = `give a value from ${min} to ${max}${signal.unit ? ` ${signal.unit}` : ''}`;
  throw new InputError(place, `${input} is out of range for ${signal.name}`, fix);
}

export function startRawOf({ startRaw = 0 }: Signal): SignalValue {
  return typeof startRaw === 'string' ? BigInt(startRaw) : startRaw;
}

function rawOfText(signal: Signal, text: string, place: Place): SignalValue {
  const labels = Object.entries(signal.labels ?? {});
  // Tables are typed by hand, and many a name has a space at its end.
  const [raw] = labels.find(([, label]) => label.trim() === text.trim()) ?? [];
  if (raw !== undefined) return narrowed(BigInt(raw));
  if (/^-?\d{1,20}$/.test(text)) return rawValueOf(signal, narrowed(BigInt(text)), place);
  const nearest = nearestName(text, Object.values(signal.labels ?? {}));
  const fix = nearest === undefined ? 'give a number, since it has no value table' : `the nearest is ${quote(nearest)}`;
  throw new InputError(place, `${signal.name} has no value named ${quote(text)}`, fix);
}

function unscaled(signal: Signal, physical: SignalValue): SignalValue {
  const { type, scale, offset } = signal;
  if (hasWholeSteps(signal) && (typeof physical === 'bigint' || Number.isInteger(physical))) {
    const shifted = BigInt(physical) - BigInt(offset);
    if (shifted % BigInt(scale) === 0n) return narrowed(shifted / BigInt(scale));
  }
  const steps = (Number(physical) - offset) / scale;
  // Adding 0 turns -0 into 0.
  return type === 'float' ? steps : Math.round(steps) + 0;
}

function isInRange({ range, scale }: Signal, physical: number): boolean {
  if (!range) return true;
  const slack = (limit: number): number => Math.min(Math.abs(limit) * RANGE_PRECISION, Math.abs(scale) / 2);
  return physical >= range[0] - slack(range[0]) && physical <= range[1] + slack(range[1]);
}

/** The physical values that both the range and the bits allow. */
function limitsOf(signal: Signal): SignalValue[] {
  const [min, max] = signal.range ?? [-Infinity, Infinity];
  const ends = rawLimitsOf(signal).map((raw) => physicalOf(signal, raw));
  const [least = min, most = max] = signal.scale < 0 ? ends.reverse() : ends;
  return [least > min ? least : min, most < max ? most : max];
}

function rawLimitsOf({ type, lengthBits }: Signal): SignalValue[] {
  const largestFloat = lengthBits === 32 ? (2 - 2 ** -23) * 2 ** 127 : Number.MAX_VALUE;
  if (type === 'float') return [-largestFloat, largestFloat];
  const count = 1n << BigInt(lengthBits);
  const least = type === 'signed' ? -count / 2n : 0n;
  return [least, least + count - 1n].map(narrowed);
}
