// Joins a message's SG_ lines with what later statements say of them.
import type { SetBuilder } from '../../set-builder.js';
import { fitsBits, narrowed, type Multiplexing, type Signal, type SignalValue } from '../../signals/signal.js';
import { quote } from '../../wording.js';
import type { Definition } from './database.js';
import type { SignalDetails, SignalStatements } from './signal-statements.js';

export function signalsOf(
  { rawId, signals: lines }: Definition,
  statements: SignalStatements,
  set: SetBuilder,
): Signal[] {
  const wholeName = (name: string): string => statements.detailsOf(rawId, name).longName || name;
  const [top, ...others] = lines.filter(({ isMultiplexer, selectedBy }) => isMultiplexer && selectedBy === undefined);
  // With no such signal, or several, only SG_MUL_VAL_ can say which is meant. No signal has the empty name.
  const onlyMultiplexer = top && others.length === 0 ? top.signal.name : '';
  return lines.map(({ signal: written, selectedBy }) => {
    const details = statements.detailsOf(rawId, written.name);
    const simple: Multiplexing | undefined =
      selectedBy === undefined ? undefined : { multiplexer: onlyMultiplexer, ranges: [[selectedBy, selectedBy]] };
    const multiplexing = details.multiplexing ?? simple;
    const signal: Signal = {
      ...written,
      name: wholeName(written.name),
      type: details.isFloat ? 'float' : written.type,
    };
    return {
      ...signal,
      labels: details.labels && labelsOf(signal, details.labels),
      startRaw: startOf(signal, details, statements.defaultStart, set),
      multiplexing: multiplexing && { ...multiplexing, multiplexer: wholeName(multiplexing.multiplexer) },
    };
  });
}

/** A name for a value that the signal cannot take is dropped: one table often serves signals of several lengths. */
function labelsOf(signal: Signal, written: [string, string][]): Signal['labels'] {
  const labels: Record<string, string> = {};
  // The names of values that needed no change of sign come last, and so win.
  const isPlain = ([text]: [string, string]): number => Number(fitsBits(signal, Number(text)));
  for (const [text, label] of written.toSorted((a, b) => isPlain(a) - isPlain(b))) {
    const raw = parseRaw(signal, text);
    if (typeof raw === 'bigint' || Number.isSafeInteger(raw)) labels[String(raw)] = label;
  }
  return labels;
}

function startOf(signal: Signal, { start }: SignalDetails, byDefault = '0', set: SetBuilder): Signal['startRaw'] {
  const raw = parseRaw(signal, start?.text ?? byDefault);
  if (raw === undefined && start) {
    set.warn(
      'start value',
      start.line,
      `${signal.name} cannot hold the raw start value ${quote(start.text)}; 0 is used`,
    );
  }
  return typeof raw === 'bigint' ? String(raw) : raw || undefined;
}

/** Editors write a raw value with either sign: 255 for a signed byte's -1, and -1 for an unsigned word of all ones. */
function parseRaw(signal: Signal, text: string): SignalValue | undefined {
  const { type, lengthBits } = signal;
  const number = Number(text);
  if (type === 'float') return Number.isFinite(number) ? number : undefined;
  if (!Number.isInteger(number) || lengthBits > 64) return undefined;
  const integer = BigInt(/^-?\d+$/.test(text) ? text : number);
  if (integer < -(2 ** (lengthBits - 1)) || integer >= 2 ** lengthBits) return undefined;
  return narrowed(type === 'signed' ? BigInt.asIntN(lengthBits, integer) : BigInt.asUintN(lengthBits, integer));
}
