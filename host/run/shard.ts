import { InputError } from '../input/input-error.js';
import type { Shard } from '../record/inputs.js';

/** Shards take the cases in turn, which spreads a sweep's slow end over all of them. */
export function casesOfShard<T>(cases: readonly T[], shard: Shard | undefined): T[] {
  if (!shard) return [...cases];
  const { index, count } = shard;
  if (!Number.isInteger(index) || !Number.isInteger(count) || index < 1 || index > count) {
    throw new InputError({ file: '--shard' }, `there is no shard ${index}/${count}`, 'count from 1, as in 1/4');
  }
  if (count > cases.length) {
    throw new InputError(
      { file: '--shard' },
      `${count} shards would leave one without a case`,
      `use at most ${cases.length}`,
    );
  }
  return cases.filter((_, position) => position % count === index - 1);
}
