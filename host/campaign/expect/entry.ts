import type { InputError, Place } from '../../input/input-error.js';
import type { KeySource } from '../../input/key-source.js';
import { findMessage, isPeriodic, parseMessageKey } from '../../messages/find-message.js';
import type { MessageSet } from '../../messages/message-set.js';
import { nearestName } from '../../messages/spelling.js';
import { quote } from '../../messages/wording.js';
import type { NamedMessage, TimeWindow } from './expectation.js';
import type { ExpectKeys } from './schema.js';

export type Key = keyof ExpectKeys;

/** One entry of `expect`, with the database in which its names are looked up. */
export class Entry {
  constructor(
    readonly keys: ExpectKeys,
    readonly set: MessageSet,
    /** The set's nodes, and the devices that have a diagnostic address. */
    private readonly nodes: string[],
    private readonly source: KeySource,
    private readonly index: number,
  ) {}

  placeOf(key: Key): Place {
    return this.source.placeOf(['expect', this.index, key]);
  }

  error(key: Key, problem: string, fix: string): InputError {
    return this.source.error(['expect', this.index, key], problem, fix);
  }

  required<K extends Key>(key: K, fix: string): NonNullable<ExpectKeys[K]> {
    const value = this.keys[key];
    if (value === undefined) throw this.error(key, `${key} is missing`, fix);
    return value;
  }

  window(): TimeWindow {
    const { at = 0, until } = this.keys;
    if (until !== undefined && until <= at)
      throw this.error('until', 'until is not after at', 'both count from the start of the run');
    return { fromUs: at, untilUs: until };
  }

  device(): string {
    const name = this.required('device', 'name the node that this is expected of');
    if (this.nodes.includes(name)) return name;
    throw this.error('device', `unknown node ${quote(name)}`, `the nearest is ${nearestName(name, this.nodes)}`);
  }

  /** With its period, if it has one. */
  message(): { message: NamedMessage; periodUs?: number } {
    const key = this.required('message', "give a message's name or id");
    const found = findMessage(this.set, parseMessageKey(key), this.placeOf('message'));
    const { id, extended, name, node } = found;
    return { message: { id, extended, name, node }, periodUs: isPeriodic(found) ? found.periodUs : undefined };
  }
}
