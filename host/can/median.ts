/** Of an even count it gives the upper of the two middle values, so that the median is always one that was measured. */
export function median(values: readonly number[]): number {
  return Float64Array.from(values).sort()[values.length >> 1]!;
}
