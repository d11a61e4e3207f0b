// The rules that a signal must meet to be decoded, which are the same for every file format.
import { BitField } from './bits.js';
import type { MessageLayout, Signal } from './signal.js';

const MAX_LENGTH_BITS = 64;
const MAX_MULTIPLEXER_DEPTH = 16;

/** The signals that can be decoded. Each of the others goes to `leaveOut`, with the reason. */
export function usableSignals(layout: MessageLayout, leaveOut: (signal: Signal, reason: string) => void): Signal[] {
  const sound = new Map<string, Signal>();
  for (const signal of layout.signals) {
    const reason = sound.has(signal.name) ? 'has the name of an earlier signal' : problemOf(signal, layout.size);
    if (reason) leaveOut(signal, reason);
    else sound.set(signal.name, signal);
  }
  return [...sound.values()].filter((signal) => {
    const reason = multiplexingProblemOf(signal, sound);
    if (reason) leaveOut(signal, reason);
    return !reason;
  });
}

function problemOf(signal: Signal, size: number): string | undefined {
  const { startBit, lengthBits, type, scale, offset } = signal;
  if (lengthBits < 1 || lengthBits > MAX_LENGTH_BITS) return `has ${lengthBits} bits, not 1 to ${MAX_LENGTH_BITS}`;
  if (type === 'float' && lengthBits !== 32 && lengthBits !== 64)
    return `is a float of ${lengthBits} bits, not 32 or 64`;
  if (startBit >= 8 * size || new BitField(signal).endByte > size) return `does not fit the message's ${size} bytes`;
  if (scale === 0) return 'has a scale of 0';
  return Number.isFinite(scale) && Number.isFinite(offset) ? undefined : 'has a scale or an offset that is no number';
}

function multiplexingProblemOf(signal: Signal, sound: Map<string, Signal>): string | undefined {
  let { multiplexing } = signal;
  for (let depth = 0; multiplexing; depth += 1) {
    if (depth === MAX_MULTIPLEXER_DEPTH) return `has multiplexers in a circle, or over ${MAX_MULTIPLEXER_DEPTH} deep`;
    const multiplexer = sound.get(multiplexing.multiplexer);
    if (!multiplexer) return 'is multiplexed, but its multiplexer is missing, broken or one of several';
    multiplexing = multiplexer.multiplexing;
  }
  return undefined;
}
