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
