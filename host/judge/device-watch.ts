import type { DeviceMessage } from '../bench/device-keys.js';

/**
 * Holds one third-party message against its promise as its frames arrive, in constant memory.
 *
 * The promise is that any two frames n periods apart are so to within the jitter, for a period anywhere inside the
 * tolerance. `early` and `late` are the largest breach over all pairs that end with the last frame.
 */
export class DeviceWatch {
  frames = 0;
  firstUs = NaN;
  lastUs = NaN;
  longestSize = 0;
  longestGapUs = 0;
  /** Gaps that had room for a frame which did not come. */
  absences = 0;
  jitterUs = 0;
  /** The jitter that covers every frame that came early, the first included. A bound needs no more. */
  bunchingUs = 0;
  readonly shortestPeriodUs: number;
  readonly longestPeriodUs: number;

  private earlyUs = 0;
  private lateUs = 0;
  private bunchUs = 0;
  private steadyGaps = 0;
  private steadyUs = 0;

  constructor(
    readonly device: string,
    readonly message: DeviceMessage,
  ) {
    this.shortestPeriodUs = message.periodUs * (1 - message.tolerance);
    this.longestPeriodUs = message.periodUs * (1 + message.tolerance);
  }

  /** The mean of the gaps without an absence, or null if there was none. */
  get periodUs(): number | null {
    return this.steadyGaps > 0 ? this.steadyUs / this.steadyGaps : null;
  }

  /** Whether the mean period is further off than the tolerance and the jitter together explain. */
  offPeriod(resolutionUs: number): boolean {
    const slackUs = ((this.message.jitterUs + resolutionUs) * (this.absences + 1)) / this.steadyGaps;
    const { periodUs } = this;
    return (
      periodUs !== null && (periodUs < this.shortestPeriodUs - slackUs || periodUs > this.longestPeriodUs + slackUs)
    );
  }

  /** No frame came for longer than one period and the jitter allow. */
  isSilence(gapUs: number): boolean {
    return gapUs > this.longestPeriodUs + this.message.jitterUs;
  }

  add(timeUs: number, size: number): void {
    const gapUs = timeUs - this.lastUs;
    this.lastUs = timeUs;
    this.longestSize = Math.max(this.longestSize, size);
    if (++this.frames === 1) return void (this.firstUs = timeUs);
    this.longestGapUs = Math.max(this.longestGapUs, gapUs);
    this.bunchUs = Math.max(0, this.bunchUs + this.shortestPeriodUs - gapUs);
    this.bunchingUs = Math.max(this.bunchingUs, this.bunchUs);
    // The first frame may have waited since before the case for a node to acknowledge it.
    if (this.frames === 2 && gapUs < this.shortestPeriodUs) return;
    if (this.isSilence(gapUs) && gapUs > 1.5 * this.message.periodUs) {
      this.absences++;
      this.earlyUs = this.lateUs = 0;
      return;
    }
    this.steadyGaps++;
    this.steadyUs += gapUs;
    this.earlyUs = Math.max(0, this.earlyUs + this.shortestPeriodUs - gapUs);
    this.lateUs = Math.max(0, this.lateUs + gapUs - this.longestPeriodUs);
    this.jitterUs = Math.max(this.jitterUs, this.earlyUs, this.lateUs);
  }
}
