import type { DeviceMessage } from '../bench/device-keys.js';

/** How long a busy host may keep a program from running. */
export const HOST_STALL_US = 250_000;
/** A program that sleeps for its period comes back late each time, and on a busy host it skips cycles. */
export const HOST_SLEEP_US = 2000;
const HOST_SKIPPED_SHARE = 0.25;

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
  /** The device went bus-off, and this message is not yet back in its cycle. Such gaps are not judged. */
  interrupted = false;
  startedInBusOff = false;
  /** The declared jitter, with what the device's tick or the host adds. */
  readonly allowedJitterUs: number;
  readonly shortestPeriodUs: number;
  readonly longestPeriodUs: number;

  private earlyUs = 0;
  private lateUs = 0;
  private bunchUs = 0;
  private steadyGaps = 0;
  private steadyUs = 0;
  private resumptions = 0;
  private framesSinceBusOff = 0;
  private inBacklog = false;

  constructor(
    readonly device: string,
    readonly message: DeviceMessage,
  ) {
    const { periodUs, jitterUs, tolerance, fromSet } = message;
    const { tickUs = 0, hostTimed = false } = fromSet ?? {};
    // Firmware that counts ticks rounds its period to whole ones, up or down.
    const inTicksUs = (round: (ticks: number) => number): number =>
      (tickUs && round(periodUs / tickUs) * tickUs) || periodUs;
    const hostUs = hostTimed ? HOST_SLEEP_US + HOST_SKIPPED_SHARE * periodUs : 0;
    this.shortestPeriodUs = Math.min(periodUs * (1 - tolerance), inTicksUs(Math.floor));
    this.longestPeriodUs = Math.max(periodUs * (1 + tolerance), inTicksUs(Math.ceil)) + hostUs;
    this.allowedJitterUs = jitterUs + tickUs + (hostTimed ? HOST_STALL_US : 0);
  }

  /** The mean of the gaps without an absence, or null if there was none. */
  get periodUs(): number | null {
    return this.steadyGaps > 0 ? this.steadyUs / this.steadyGaps : null;
  }

  /** Whether the mean period is further off than the tolerance and the jitter together explain. */
  offPeriod(resolutionUs: number): boolean {
    const slackUs = ((this.allowedJitterUs + resolutionUs) * (this.absences + this.resumptions + 1)) / this.steadyGaps;
    const { periodUs } = this;
    return (
      periodUs !== null && (periodUs < this.shortestPeriodUs - slackUs || periodUs > this.longestPeriodUs + slackUs)
    );
  }

  /** No frame came for longer than one period and the jitter allow. */
  isSilence(gapUs: number): boolean {
    return gapUs > this.longestPeriodUs + this.allowedJitterUs;
  }

  busOff(): void {
    this.interrupted = true;
    this.startedInBusOff ||= this.frames === 0;
    this.framesSinceBusOff = this.earlyUs = this.lateUs = 0;
  }

  /** `afterEnd` says that the rest bus has stopped, to which an ECU may react as it likes. */
  add(timeUs: number, size: number, afterEnd = false): void {
    const gapUs = timeUs - this.lastUs;
    this.lastUs = timeUs;
    this.longestSize = Math.max(this.longestSize, size);
    if (++this.frames === 1) return void (this.firstUs = timeUs);
    this.bunchUs = Math.max(0, this.bunchUs + this.shortestPeriodUs - gapUs);
    this.bunchingUs = Math.max(this.bunchingUs, this.bunchUs);
    if (afterEnd && this.message.fromSet) return;
    if (this.interrupted) return this.awaitCycle(gapUs);
    this.longestGapUs = Math.max(this.longestGapUs, gapUs);
    // The first frame may have waited since before the case for a node to acknowledge it.
    if (this.frames === 2 && gapUs < this.shortestPeriodUs) return;
    if (this.isSilence(gapUs) && gapUs > 1.5 * this.message.periodUs) {
      this.absences++;
      this.inBacklog = true;
      this.earlyUs = this.lateUs = 0;
      return;
    }
    // Frames that waited through an absence go back to back, which says nothing of the period.
    this.inBacklog &&= gapUs < this.message.periodUs / 2;
    if (this.inBacklog) return;
    this.steadyGaps++;
    this.steadyUs += gapUs;
    this.earlyUs = Math.max(0, this.earlyUs + this.shortestPeriodUs - gapUs);
    this.lateUs = Math.max(0, this.lateUs + gapUs - this.longestPeriodUs);
    this.jitterUs = Math.max(this.jitterUs, this.earlyUs, this.lateUs);
  }

  /** Frames that waited in a mailbox go as soon as the controller is back, and the ECU may hold back longer than that. */
  private awaitCycle(gapUs: number): void {
    if (++this.framesSinceBusOff < 2 || gapUs < this.message.periodUs / 2 || this.isSilence(gapUs)) return;
    this.interrupted = false;
    this.resumptions++;
  }
}
