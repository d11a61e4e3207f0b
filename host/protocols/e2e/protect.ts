// The sender's and the receiver's side of a protection rule.
import { fitsIn, readBits, writeBits } from './bit-range.js';
import { checksumOf, readChecksum, writeChecksum } from './checksum.js';
import { checksumBytes, dataIdNibble, type Protection } from './rule.js';

/** Whether a payload of this size has room for the counter and the checksum. */
export function holdsProtection({ counter, checksum }: Protection, size: number): boolean {
  return (!counter || fitsIn(counter, size)) && (!checksum || checksum.byte + checksumBytes(checksum) <= size);
}

/** Writes the counter and then the checksum into a payload. `count` is the number of frames before this one. */
export function protect(rule: Protection, data: Uint8Array, count: number): void {
  const { counter, checksum } = rule;
  const value = counter ? count % counter.modulus : 0;
  const nibble = dataIdNibble(rule);
  if (counter) writeBits(data, counter, value);
  if (nibble) writeBits(data, nibble, nibble.value);
  if (checksum) writeChecksum(checksum, data, checksumOf(checksum, data, value));
}

/** What is wrong with a frame. A counter has `jumped` if it is anything but the last or the next. */
export type ProtectionError =
  | { kind: 'too-short'; found: number }
  | { kind: 'wrong-checksum' | 'wrong-data-id' | 'repeated' | 'jumped'; found: number; expected: number };

/** Checks the frames of one message, in the order of the bus. */
export class ProtectionCheck {
  private lastCounter: number | undefined;

  constructor(readonly rule: Protection) {}

  /** Undefined for a good frame. */
  check(data: Uint8Array): ProtectionError | undefined {
    const { counter } = this.rule;
    const last = this.lastCounter;
    // The counter of a damaged frame cannot be trusted, so the next frame starts afresh and one fault counts once.
    this.lastCounter = undefined;
    if (!holdsProtection(this.rule, data.length)) return { kind: 'too-short', found: data.length };
    const found = counter ? readBits(data, counter) : 0;
    const damage = this.damageOf(data, found);
    if (damage || !counter) return damage;
    if (found < counter.modulus) this.lastCounter = found;
    const expected = last === undefined ? found % counter.modulus : (last + 1) % counter.modulus;
    return found === expected ? undefined : { kind: found === last ? 'repeated' : 'jumped', found, expected };
  }

  /** Frames may have been missed, as after a loss in the log or a bus-off, so the next counter may be any. */
  resynchronise(): void {
    this.lastCounter = undefined;
  }

  private damageOf(data: Uint8Array, counter: number): ProtectionError | undefined {
    const { checksum } = this.rule;
    if (!checksum) return undefined;
    const [found, expected] = [readChecksum(checksum, data), checksumOf(checksum, data, counter)];
    if (found !== expected) return { kind: 'wrong-checksum', found, expected };
    const nibble = dataIdNibble(this.rule);
    if (!nibble || readBits(data, nibble) === nibble.value) return undefined;
    return { kind: 'wrong-data-id', found: readBits(data, nibble), expected: nibble.value };
  }
}

/** For a finding, such as "checksum 0x3A, not 0x91". */
export function describeProtectionError(error: ProtectionError): string {
  const hex = (value: number): string => `0x${value.toString(16).toUpperCase().padStart(2, '0')}`;
  switch (error.kind) {
    case 'too-short':
      return `${error.found} bytes, too few for its counter and checksum`;
    case 'wrong-checksum':
      return `checksum ${hex(error.found)}, not ${hex(error.expected)}`;
    case 'wrong-data-id':
      return `data id nibble ${error.found}, not ${error.expected}`;
    case 'repeated':
      return `counter ${error.found} again`;
    case 'jumped':
      return `counter ${error.found}, not ${error.expected}`;
  }
}
