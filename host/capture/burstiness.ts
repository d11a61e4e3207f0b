/** A period and a jitter that allow for every burst of frames that was seen. */
export interface Envelope {
  periodUs: number;
  jitterUs: number;
}

const PERIODS_US = [1e3, 4e3, 16e3, 64e3, 256e3, 1024e3, 4096e3];

/** For several trial periods, the jitter that one identifier's frames would need: the peak level of a leaky bucket. */
export class Burstiness {
  private lastUs = -Infinity;
  private readonly buckets = PERIODS_US.map((periodUs) => ({ periodUs, aheadUs: 0, jitterUs: 0 }));

  add(timeUs: number): void {
    for (const bucket of this.buckets) {
      bucket.aheadUs = Math.max(bucket.aheadUs + bucket.periodUs - (timeUs - this.lastUs), 0);
      bucket.jitterUs = Math.max(bucket.jitterUs, bucket.aheadUs);
    }
    this.lastUs = timeUs;
  }

  /** Of its envelopes and `other`, the one that allows the fewest frames in a window of this length. */
  tightest(windowUs: number, other: Envelope): Envelope {
    const frames = ({ periodUs, jitterUs }: Envelope): number => (windowUs + jitterUs) / periodUs;
    const { periodUs, jitterUs } = this.buckets.reduce(
      (best, next) => (frames(next) < frames(best) ? next : best),
      other,
    );
    return { periodUs, jitterUs };
  }
}
