/** Whether `typed` is within `edits` insertions, omissions, wrong letters or swaps of `meant`. */
function isWithin(edits: number, typed: string, meant: string): boolean {
  if (Math.abs(typed.length - meant.length) > edits) return false;
  if (typed === meant) return true;
  if (edits === 0) return false;
  let same = 0;
  while (typed[same] === meant[same]) same += 1;
  const afterEdit = (typedCount: number, meantCount: number): boolean =>
    isWithin(edits - 1, typed.slice(same + typedCount), meant.slice(same + meantCount));
  const swapped = typed[same] === meant[same + 1] && typed[same + 1] === meant[same];
  return afterEdit(1, 0) || afterEdit(0, 1) || afterEdit(1, 1) || (swapped && afterEdit(2, 2));
}

/** Whether `typed` is probably a misspelling of `meant`. A longer word may have two typos. */
export function resembles(typed: string, meant: string): boolean {
  return isWithin(meant.length > 6 ? 2 : 1, typed.toLowerCase(), meant.toLowerCase());
}

/** Longer names are compared by their start, which bounds the work. */
const MAX_COMPARED_LENGTH = 64;

/** Levenshtein's distance, a row at a time. */
function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i += 1) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j += 1) {
      next.push(Math.min(next[j]! + 1, row[j + 1]! + 1, row[j]! + Number(a[i] !== b[j])));
    }
    row = next;
  }
  return row[b.length]!;
}

/** The name that takes the fewest edits to reach, whatever the letter case; undefined if there are no names. */
export function nearestName(typed: string, names: Iterable<string>): string | undefined {
  const plain = (name: string): string => name.slice(0, MAX_COMPARED_LENGTH).toLowerCase();
  let nearest: string | undefined;
  let least = Infinity;
  for (const name of names) {
    const distance = editDistance(plain(typed), plain(name));
    if (distance < least) [nearest, least] = [name, distance];
  }
  return nearest;
}
