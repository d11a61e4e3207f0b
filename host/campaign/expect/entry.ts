import type { InputError, Place } from '../../input/input-error.js';
import type { KeySource } from '../../input/key-source.js';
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
    if (this.set.nodes.includes(name)) return name;
    throw this.error('device', `unknown node ${quote(name)}`, `the nearest is ${nearestName(name, this.set.nodes)}`);
  }

  /** With its period, if it has one. */
  message(): { message: NamedMessage; periodUs?: number } {
    const key = this.required('message', "give a message's name or id");
    const all = [...this.set.messages, ...this.set.leftOut];
    const found = all.find(({ name }) => name === key) ?? all.find(({ id }) => id === Number(key));
    if (!found) {
      const nearest = nearestName(
        key,
        all.flatMap(({ name }) => name ?? []),
      );
      const fix = nearest && Number.isNaN(Number(key)) ? `the nearest is ${nearest}` : `use an id of ${this.set.file}`;
      throw this.error('message', `unknown message ${quote(key)}`, fix);
    }
    const { id, extended, name, node } = found;
    return { message: { id, extended, name, node }, periodUs: 'periodUs' in found ? found.periodUs : undefined };
  }
}
