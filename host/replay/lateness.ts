export interface Lateness {
  medianUs: number;
  p99Us: number;
  maxUs: number;
}

/** Keeps three digits of each value, rounded up, so that an endless replay needs no more memory than a short one. */
export class LatenessHistogram {
  private readonly counts = new Map<number, number>();
  private total = 0;
  private maxUs = 0;

  add(lateUs: number): void {
    const wholeUs = Math.max(0, Math.round(lateUs));
    let stepUs = 1;
    while (wholeUs >= 1000 * stepUs) stepUs *= 10;
    const binUs = Math.ceil(wholeUs / stepUs) * stepUs;
    this.counts.set(binUs, (this.counts.get(binUs) ?? 0) + 1);
    this.total++;
    this.maxUs = Math.max(this.maxUs, wholeUs);
  }

  summary(): Lateness | undefined {
    if (this.total === 0) return undefined;
    return { medianUs: this.percentile(50), p99Us: this.percentile(99), maxUs: this.maxUs };
  }

  /** By nearest rank. */
  private percentile(percent: number): number {
    let left = Math.ceil((this.total * percent) / 100);
    const [binUs] = [...this.counts].sort(([a], [b]) => a - b).find(([, count]) => (left -= count) <= 0)!;
    return Math.min(binUs, this.maxUs);
  }
}
