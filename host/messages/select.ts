// Narrows or widens a loaded message set, as a campaign or a flag asks.
import { MAX_STANDARD_ID } from '../can/identifier.js';
import { InputError, type Place } from '../input/input-error.js';
import { MAX_MESSAGES, MAX_TIME_US, MIN_PERIOD_US } from './limits.js';
import type { Message, MessageSet } from './message-set.js';
import { describeId, formatCount, listNames, quote } from './wording.js';

export interface Exclusions {
  nodes: string[];
  /** Each stands for the standard and the extended frame of that number. */
  ids: number[];
}

/**
 * A copy of a set without some nodes, all that they send, and some ids.
 * @param set The whole set.
 * @param exclusions The nodes and ids to drop.
 * @param place Where an unknown node or id is reported.
 */
export function excludeMessages(set: MessageSet, exclusions: Exclusions, place: Place): MessageSet {
  checkExclusions(set, exclusions, place);
  const nodes = new Set(exclusions.nodes);
  const ids = new Set(exclusions.ids);
  const stays = ({ node, id }: Pick<Message, 'node' | 'id'>): boolean => !nodes.has(node) && !ids.has(id);
  return {
    ...set,
    nodes: set.nodes.filter((node) => !nodes.has(node)),
    messages: set.messages.filter(stays).map((message) => ({
      ...message,
      receptions: new Map([...message.receptions].filter(([receiver]) => !nodes.has(receiver))),
    })),
    leftOut: set.leftOut.filter(stays),
    layouts: set.layouts?.filter(stays),
  };
}

function checkExclusions(set: MessageSet, { nodes, ids }: Exclusions, place: Place): void {
  const node = nodes.find((name) => !set.nodes.includes(name));
  if (node !== undefined) {
    throw new InputError(place, `unknown node ${quote(node)}`, `${set.file} has ${listNames(set.nodes)}`);
  }
  const known = new Set([...set.messages, ...set.leftOut].map((message) => message.id));
  const id = ids.find((candidate) => !known.has(candidate));
  if (id !== undefined) {
    const problem = `unknown ${describeId({ id, extended: id > MAX_STANDARD_ID })}`;
    throw new InputError(place, problem, `use an id of ${set.file}, with 0x if it is hex`);
  }
}

/**
 * A copy of a set in which the messages that lack only a period are timed too.
 * @param set The set, with such messages under `leftOut`.
 * @param gapUs Their period and deadline.
 */
export function assumeMinimumGap(set: MessageSet, gapUs: number): MessageSet {
  const place = { file: set.file };
  if (!(gapUs >= MIN_PERIOD_US && gapUs <= MAX_TIME_US)) {
    throw new InputError(place, `a minimum gap of ${gapUs} µs cannot be assumed`, 'give one from 1 µs to 24 h');
  }
  const timing = { periodUs: gapUs, deadlineUs: gapUs, jitterUs: 0 };
  const sporadic = set.leftOut.flatMap(({ id, extended, name, node, receivers, line, shape }): Message[] =>
    shape ? [{ id, extended, name, node, ...shape, ...timing, receptions: new Map(), receivers, line }] : [],
  );
  const messages = [...set.messages, ...sporadic].sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
  if (messages.length > MAX_MESSAGES) {
    const problem = `a minimum gap makes ${formatCount(messages.length)} messages to time, over the limit of ${formatCount(MAX_MESSAGES)}`;
    throw new InputError(place, problem, 'exclude some, or leave the minimum gap out');
  }
  return { ...set, messages, leftOut: set.leftOut.filter(({ shape }) => !shape) };
}
