// A capture does not say who sent a frame, so the user does.
import { MAX_EXTENDED_ID, type Identifier } from '../can/identifier.js';
import { InputError, type Place } from '../input/input-error.js';
import { SetBuilder } from '../messages/set-builder.js';
import { quote } from '../messages/wording.js';
import { hexId } from './infer.js';

/** Both ends are included. It stands for standard and extended frames alike. */
export interface IdRange {
  least: number;
  most: number;
}

export const ID_RANGE_FIX = 'give ids such as 291 or 0x123, or ranges such as 0x100-0x1FF';

/** Decimal, or hex with 0x, as in a message set. */
export function parseIdRange(text: string): IdRange | undefined {
  const [, first, last = first] =
    /^(0x[0-9a-f]+|[1-9]\d*|0)(?:\s*-\s*(0x[0-9a-f]+|[1-9]\d*))?$/i.exec(text.trim()) ?? [];
  const [least, most] = [Number(first), Number(last)];
  return least <= most && most <= MAX_EXTENDED_ID ? { least, most } : undefined;
}

export function inRanges({ id }: Identifier, ranges: readonly IdRange[]): boolean {
  return ranges.some(({ least, most }) => id >= least && id <= most);
}

/** Refuses a name that no node may have, a range that matches nothing, and an id with two senders. */
export function assignSenders(
  senders: ReadonlyMap<string, readonly IdRange[]>,
  ids: readonly Identifier[],
  placeOf: (node: string) => Place,
): (identifier: Identifier) => string | undefined {
  const nodeOf = new Map<number, string>();
  for (const [node, ranges] of senders) {
    const place = placeOf(node);
    new SetBuilder(place.file).addNode(node, place.line);
    const empty = ranges.find((range) => !ids.some((id) => inRanges(id, [range])));
    if (empty) {
      const what = [...new Set([empty.least, empty.most])].map((id) => `0x${id.toString(16).toUpperCase()}`).join('-');
      throw new InputError(
        place,
        `the capture has no data frame with id ${what}`,
        'name ids that it has, and write hex ones with 0x',
      );
    }
    for (const identifier of ids.filter((id) => inRanges(id, ranges))) {
      const other = nodeOf.get(identifier.id) ?? node;
      if (other !== node) {
        throw new InputError(
          place,
          `${hexId(identifier)} is already sent by ${quote(other)}`,
          'give each id one sender',
        );
      }
      nodeOf.set(identifier.id, node);
    }
  }
  return ({ id }) => nodeOf.get(id);
}
