export interface Estimate {
  mean: number;
  /** Half the width of the 95 % confidence interval. */
  margin: number;
}

export function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** The 97.5 % points of Student's t for 1 to 10 degrees of freedom. */
const SMALL_SAMPLE_T = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228];
const Z = 1.959964;

function studentT(freedom: number): number {
  // Beyond the table, Fisher's expansion round the normal quantile is right to three digits.
  const expansion = Z + (Z ** 3 + Z) / (4 * freedom) + (5 * Z ** 5 + 16 * Z ** 3 + 3 * Z) / (96 * freedom ** 2);
  return SMALL_SAMPLE_T[freedom - 1] ?? expansion;
}

/** The mean of two or more independent samples. */
export function estimate(samples: readonly number[]): Estimate {
  const centre = mean(samples);
  const freedom = samples.length - 1;
  const variance = samples.reduce((sum, sample) => sum + (sample - centre) ** 2, 0) / freedom;
  return { mean: centre, margin: studentT(freedom) * Math.sqrt(variance / samples.length) };
}

/** A figure that is proportional to a count of independent events, whose variance is therefore the count. */
export function estimateFromCount(value: number, count: number): Estimate {
  return { mean: value, margin: count > 0 ? (Z * value) / Math.sqrt(count) : 0 };
}

/**
 * The share of trials in which something rare happens, from independent repeats. Repeats that all saw nothing have no
 * spread, so the margin is at least 3 in all the trials: the 95 % limit for a count of 0.
 */
export function estimateRareShare(repeats: readonly { count: number; trials: number }[]): Estimate {
  const { mean: share, margin } = estimate(repeats.map(({ count, trials }) => count / trials));
  const allTrials = repeats.reduce((sum, { trials }) => sum + trials, 0);
  return { mean: share, margin: Math.max(margin, 3 / allTrials) };
}

export function scaled({ mean: centre, margin }: Estimate, factor: number): Estimate {
  return { mean: centre * factor, margin: margin * factor };
}
