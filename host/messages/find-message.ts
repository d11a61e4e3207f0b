// Finds the message that a user means by a name or an id.
import { formatIdentifier } from '../can/identifier.js';
import { InputError, type Place } from '../input/input-error.js';
import type { LeftOutMessage, Message, MessageSet } from './message-set.js';
import { nearestName } from './spelling.js';
import { listNames, quote } from './wording.js';

/** A name, or an id. */
export type MessageKey = string | number;

type Messages = Pick<MessageSet, 'file' | 'messages' | 'leftOut'>;

/**
 * The message of a name or an id, with or without a period. Throws an `InputError` that gives the nearest name.
 * @param set The message set.
 * @param key The name or the id.
 * @param place Where the user gave it.
 * @param extended Chooses between a standard and an extended id of one number.
 */
export function findMessage(
  set: Messages,
  key: MessageKey,
  place: Place,
  extended?: boolean,
): Message | LeftOutMessage {
  const all = [...set.messages, ...set.leftOut];
  const matches = all.filter(
    (message) =>
      (typeof key === 'number' ? message.id : message.name) === key &&
      message.extended === (extended ?? message.extended),
  );
  const periodic = matches.filter(isPeriodic);
  const [found, ...others] = periodic.length > 0 ? periodic : matches;
  if (found && others.length === 0) return found;
  if (typeof key === 'number') {
    if (found) throw new InputError(place, `id ${key} is both standard and extended`, 'add extended: true or false');
    throw noPeriodicMessage(set, key, place);
  }
  if (found) {
    const ids = [found, ...others].map((message) => `0x${formatIdentifier(message)}`);
    throw new InputError(place, `several messages are named ${quote(key)}`, `give one of ${listNames(ids)}`);
  }
  const nearest = nearestName(
    key,
    all.flatMap(({ name }) => name ?? []),
  );
  const fix = nearest === undefined ? `give an id, since ${set.file} has no names` : `the nearest is ${nearest}`;
  throw new InputError(place, `unknown message ${quote(key)}`, fix);
}

/** The same, for a message that the nodes send. */
export function findPeriodicMessage(set: Messages, key: MessageKey, place: Place, extended?: boolean): Message {
  const message = findMessage(set, key, place, extended);
  if (isPeriodic(message)) return message;
  if (typeof key === 'number') throw noPeriodicMessage(set, key, place);
  const fix = message.shape ? `give it a period in ${set.file}, or set minGap under messages` : 'choose another';
  throw new InputError(place, `${key} is not sent: ${message.reason}`, fix);
}

export function isPeriodic(message: Message | LeftOutMessage): message is Message {
  return 'periodUs' in message;
}

function noPeriodicMessage({ messages }: Messages, id: number, place: Place): InputError {
  const fix = `use one of ${listNames(messages.map((message) => String(message.id)))} (write hex as 0x1A0)`;
  return new InputError(place, `no periodic message has id ${id}`, fix);
}

/** Text that reads as a whole number is an id. */
export function parseMessageKey(text: string): MessageKey {
  return /^(\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : text;
}
