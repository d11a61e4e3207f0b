// The exact one-sided test of Mann and Whitney (1947). It assumes no distribution, which suits maxima.

const tails = new Map<string, number[]>();

/** For each d, the share of the orderings of n and m values in which at most d pairs are the wrong way round. */
function lowerTail(n: number, m: number): number[] {
  // The counts are the coefficients of the Gaussian binomial Π (1 − q^(m+i)) / (1 − q^i), for i from 1 to n.
  const counts = Array.from({ length: n * m + 1 }, (_, d): bigint => (d === 0 ? 1n : 0n));
  for (let i = 1; i <= n; i++) {
    for (let d = n * m; d >= m + i; d--) counts[d]! -= counts[d - m - i]!;
    for (let d = i; d <= n * m; d++) counts[d]! += counts[d - i]!;
  }
  const orderings = Number(counts.reduce((sum, count) => sum + count));
  let below = 0n;
  return counts.map((count) => Number((below += count)) / orderings);
}

/** The chance of so few pairs against "larger" if both samples come from one source. A tie counts against it. */
export function chanceOfBeingLarger(sample: readonly number[], reference: readonly number[]): number {
  const against = sample.reduce((pairs, value) => pairs + reference.filter((other) => value <= other).length, 0);
  return tailOf(sample.length, reference.length)[against]!;
}

/** The least chance that samples of these sizes can give. */
export function leastChance(n: number, m: number): number {
  return tailOf(n, m)[0]!;
}

function tailOf(n: number, m: number): number[] {
  const key = `${n} ${m}`;
  if (!tails.has(key)) tails.set(key, lowerTail(n, m));
  return tails.get(key)!;
}
