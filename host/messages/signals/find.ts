// Finds messages and signals by the names that a user typed.
import { formatIdentifier, type Identifier } from '../../can/identifier.js';
import { InputError, type Place } from '../../input/input-error.js';
import type { MessageSet } from '../message-set.js';
import { nearestName } from '../spelling.js';
import { listNames, quote } from '../wording.js';
import { signalNamed, type MessageLayout, type Signal } from './signal.js';

export type SignalSource = Pick<MessageSet, 'file' | 'layouts'>;

/** A signal, and the message that holds it. */
export interface FoundSignal {
  layout: MessageLayout;
  signal: Signal;
}

const ID_TEXT = /^(\d+|0x[\da-f]+)$/i;

function hexOf(identifier: Identifier): string {
  return `0x${formatIdentifier(identifier)}`;
}

/** Throws an `InputError` if the set has no signal at all. */
export function layoutsOf({ file, layouts = [] }: SignalSource, place: Place): MessageLayout[] {
  if (layouts.some(({ signals }) => signals.length > 0)) return layouts;
  throw new InputError(place, `${place.file === file ? 'the file' : file} defines no signals`, 'use a DBC that does');
}

/**
 * The message of a name or an id, with or without a period. Throws an `InputError` that gives the nearest name.
 * @param set A message set with signals.
 * @param key A name, an identifier, or an id as a number or as text. Text with eight hex digits means an extended id.
 * @param place Where the user named it.
 */
export function findLayout(
  set: SignalSource,
  key: string | number | Identifier,
  place: Place = { file: set.file },
): MessageLayout {
  const layouts = layoutsOf(set, place);
  const text = typeof key === 'object' ? hexOf(key) : String(key);
  const named = layouts.filter(({ name }) => name === key);
  const [found, ...others] = named.length > 0 ? named : withId(layouts, typeof key === 'object' ? key : text);
  if (found && others.length === 0) return found;
  if (found) {
    const fix = `give one of ${listNames([found, ...others].map(hexOf))}`;
    throw new InputError(place, `several messages go by ${quote(text)}`, fix);
  }
  if (ID_TEXT.test(text)) {
    throw new InputError(place, `no message has the id ${text}`, `use an id of ${set.file}, with 0x if it is hex`);
  }
  const names = layouts.map(({ name }) => name);
  throw new InputError(place, `unknown message ${quote(text)}`, `the nearest is ${nearestName(text, names)}`);
}

function withId(layouts: MessageLayout[], key: string | Identifier): MessageLayout[] {
  if (typeof key === 'object') return layouts.filter(({ id, extended }) => id === key.id && extended === key.extended);
  const alike = ID_TEXT.test(key) ? layouts.filter(({ id }) => id === Number(key)) : [];
  const spelt = alike.filter((layout) => hexOf(layout).toLowerCase() === key.toLowerCase());
  return spelt.length > 0 ? spelt : alike;
}

export function findSignalOf(layout: MessageLayout, name: string, place: Place): Signal {
  const signal = signalNamed(layout, name);
  if (signal) return signal;
  const names = layout.signals.map((each) => each.name);
  const fix = names.length > 0 ? `the nearest is ${layout.name}.${nearestName(name, names)}` : 'it has none';
  throw new InputError(place, `${layout.name} has no signal ${quote(name)}`, fix);
}

/** The signal `Message.Signal`, or all the signals of a bare name. There is at least one. */
export function findSignals(set: SignalSource, path: string, place: Place): FoundSignal[] {
  const all = layoutsOf(set, place).flatMap((layout) => layout.signals.map((signal) => ({ layout, signal })));
  const named = all.filter(({ signal }) => signal.name === path);
  if (named.length > 0) return named;
  const dot = path.indexOf('.');
  if (dot < 0) {
    const names = all.map(({ signal }) => signal.name);
    throw new InputError(place, `unknown signal ${quote(path)}`, `the nearest is ${nearestName(path, names)}`);
  }
  const layout = findLayout(set, path.slice(0, dot), place);
  return [{ layout, signal: findSignalOf(layout, path.slice(dot + 1), place) }];
}

/**
 * A signal and its message. Throws an `InputError` that gives the nearest name.
 * @param set A message set with signals.
 * @param path `Message.Signal`, with the message's name or id; or the signal's name alone, if only one message has it.
 * @param place Where the user named it.
 */
export function findSignal(set: SignalSource, path: string, place: Place = { file: set.file }): FoundSignal {
  const found = findSignals(set, path, place);
  if (found.length === 1) return found[0]!;
  const paths = found.map(({ layout, signal }) => `${layout.name}.${signal.name}`);
  throw new InputError(place, `several messages have a signal ${quote(path)}`, `give one of ${listNames(paths)}`);
}
