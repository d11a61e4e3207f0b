const Z_95 = 1.645;

/** One flow's misses over independent draws. They come in bursts, which are what the confidence limit counts. */
export class MissCount {
  frames = 0;
  missed = 0;
  private squares = 0;

  /** Ends a draw. The arguments are the totals over all draws so far. */
  endDraw(frames: number, missed: number): void {
    this.squares += (missed - this.missed) ** 2;
    this.frames = frames;
    this.missed = missed;
  }

  /** A flow that sent no frame gives no evidence of a low miss ratio. */
  get ratio(): number {
    return this.frames > 0 ? this.missed / this.frames : 1;
  }

  /**
   * The one-sided 95 % Poisson limit, in Wilson and Hilferty's form, on bursts of the size that a miss is in on
   * average.
   */
  get ratioAtMost(): number {
    const burst = this.missed > 0 ? this.squares / this.missed : 1;
    const n = this.missed / burst + 1;
    const bursts = n * (1 - 1 / (9 * n) + Z_95 / (3 * Math.sqrt(n))) ** 3;
    return Math.min(1, (bursts * burst) / this.frames);
  }
}
