import { median } from '../can/median.js';
import { Random } from '../can/random.js';
import { sum } from '../can/sum.js';

const SAMPLE_SIZE = 256;

export function near(gapsUs: readonly number[], centreUs: number, share: number): number[] {
  return gapsUs.filter((gapUs) => Math.abs(gapUs - centreUs) <= share * centreUs);
}

/** The mean of the gaps near the median, which leaves dropouts out. Undefined if too few gaps are near it. */
export function usualGapUs(gapsUs: readonly number[]): number | undefined {
  const usual = near(gapsUs, median(gapsUs), 0.25);
  const others = gapsUs.length - usual.length;
  // Pauses that come often and fill most of the time are no dropouts: they lie between bursts.
  const inBursts = others >= Math.max(3, gapsUs.length / 50) && sum(usual) < sum(gapsUs) / 2;
  return inBursts || others > 0.3 * gapsUs.length ? undefined : sum(usual) / usual.length;
}

/** A gap this much longer than the last is a rise. */
const RISE = 1.35;

/**
 * Detects whether the gaps rise at even intervals. They do when the period is no multiple of the sender's or the logger's
 * tick, as 10, 10, 10, 20 for 12.5. Dropouts are not so regular.
 */
class TickDetector {
  private rises = 0;
  private evenRises = 0;
  private lastGapUs = Infinity;
  private sinceRise = 0;
  private interval = NaN;
  private evenGaps = 0;

  add(gapUs: number): void {
    this.sinceRise++;
    if (gapUs > RISE * this.lastGapUs) this.rise();
    this.lastGapUs = gapUs;
  }

  holdsFor(gapCount: number): boolean {
    return this.evenRises >= Math.max(4, 0.8 * (this.rises - 2)) && this.evenGaps >= gapCount / 2;
  }

  private rise(): void {
    this.rises++;
    if (Math.abs(this.sinceRise - this.interval) <= 1) {
      this.evenRises++;
      this.evenGaps += this.sinceRise;
    }
    [this.interval, this.sinceRise] = [this.sinceRise, 0];
  }
}

/** The gaps between the frames of one identifier, in constant memory. */
export class Gaps {
  count = 0;
  /** Gaps of 0, which no bus can make. */
  ties = 0;
  firstUs = NaN;
  lastUs = NaN;
  shortestUs = Infinity;
  longestUs = 0;
  /** A uniform random sample of the gaps (reservoir sampling). */
  readonly sample: number[] = [];

  // Squares are summed about the first gap, or rounding would swamp a small jitter.
  private originUs = NaN;
  private squares = 0;
  private readonly tickDetector = new TickDetector();
  private readonly random = new Random(1);

  add(timeUs: number): void {
    const gapUs = timeUs - this.lastUs;
    this.lastUs = timeUs;
    if (Number.isNaN(gapUs)) return void (this.firstUs = timeUs);
    if (this.count++ === 0) this.originUs = gapUs;
    if (gapUs === 0) this.ties++;
    this.tickDetector.add(gapUs);
    if (gapUs < this.shortestUs) this.shortestUs = gapUs;
    if (gapUs > this.longestUs) this.longestUs = gapUs;
    this.squares += (gapUs - this.originUs) * (gapUs - this.originUs);
    const place = this.count <= SAMPLE_SIZE ? this.count - 1 : Math.floor(this.random.fraction() * this.count);
    if (place < SAMPLE_SIZE) this.sample[place] = gapUs;
  }

  get meanUs(): number {
    return (this.lastUs - this.firstUs) / this.count;
  }

  get deviationUs(): number {
    return Math.sqrt(Math.max(this.squares / this.count - (this.meanUs - this.originUs) ** 2, 0));
  }

  get showTick(): boolean {
    return this.tickDetector.holdsFor(this.count);
  }

  get periodUs(): number {
    const usualUs = usualGapUs(this.sample);
    const hasOutliers = usualUs && (this.longestUs > 1.5 * usualUs || this.shortestUs < 0.5 * usualUs);
    return hasOutliers && !this.showTick ? usualUs : this.meanUs;
  }
}
