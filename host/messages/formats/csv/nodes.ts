// Matches the rx: columns of a CSV to its senders.
import { InputError } from '../../../input/input-error.js';
import type { ReceiverColumn } from './columns.js';
import type { SetBuilder } from '../../set-builder.js';
import { resembles } from '../../spelling.js';
import { listNames, quote } from '../../wording.js';

/** Gives each column the name of its node as the node column spells it. */
export function matchReceivers(
  columns: ReceiverColumn[],
  senders: string[],
  line: number,
  set: SetBuilder,
): ReceiverColumn[] {
  const matched = new Map<string, ReceiverColumn>();
  for (const column of columns) {
    const alike = senders.includes(column.node) ? [column.node] : senders.filter((name) => isAlike(name, column.node));
    if (alike.length > 1) {
      const problem = `column ${quote(column.heading)} could mean any of ${listNames(alike)}`;
      throw new InputError(set.at(line), problem, 'match the letter case of one');
    }
    const node = alike[0] ?? column.node;
    if (matched.has(node)) throw new InputError(set.at(line), `two rx: columns for node ${quote(node)}`, 'remove one');
    set.addNode(node, line);
    matched.set(node, { ...column, node });
  }
  warnOfSlips([...matched.keys()], senders, line, set);
  return [...matched.values()];
}

function isAlike(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

/** A node may well only listen, so only a name close to that of a sender without a column is suspect. */
function warnOfSlips(receivers: string[], senders: string[], line: number, set: SetBuilder): void {
  const withoutColumn = senders.filter((name) => !receivers.includes(name));
  for (const listener of receivers.filter((name) => !senders.includes(name))) {
    const meant = withoutColumn.find((name) => resembles(listener, name) && !areNumberedApart(listener, name));
    if (meant === undefined) continue;
    const text = `rx:${listener} adds a node that sends nothing; write rx:${meant} if you meant that sender`;
    set.warn('listener', line, text);
  }
}

/** N01 counts as a misspelling of N1. N3 does not: another number means another node. */
function areNumberedApart(a: string, b: string): boolean {
  const stem = (name: string): string => name.replace(/\d/g, '');
  const number = (name: string): number => Number(name.replace(/\D/g, ''));
  return isAlike(stem(a), stem(b)) && number(a) !== number(b);
}
