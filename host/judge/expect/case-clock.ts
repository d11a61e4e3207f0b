// Ties the monitor's stamps to the times that the campaign speaks of, which count from the start pulse.
import type { Stamps } from '../../bench/monitor.js';
import type { Frame } from '../../can/frame.js';
import { arbitrationKey, type Identifier } from '../../can/identifier.js';
import { UNFITTED } from '../trace/monitor-clock.js';
import type { MonitorClock } from '../trace/stretch.js';
import type { Reading } from './check.js';

/** What is assumed of stamps that hold the delays of USB and the host, and of a tie that rests on first frames alone. */
export const ROUGH_ERROR_US = 10_000;
/** Ten times what a cheap crystal is off by. */
const ROUGH_RATE_ERROR = 1e-3;

export interface FirstRelease {
  wire: Identifier;
  /** The first instance is released within the jitter after the offset. */
  offsetUs: number;
  jitterUs: number;
}

/**
 * It goes by the trace check's fit of the monitor's clock. Where there is none, it takes the promptest of the first frames
 * that the nodes sent, whose releases are known.
 */
export class CaseClock {
  stamps: Stamps = { resolutionUs: Infinity };

  private readonly awaited: Map<number, FirstRelease>;
  private fitted: MonitorClock | undefined;
  private rough: MonitorClock | undefined;
  private leastAheadUs = Infinity;

  constructor(releases: FirstRelease[]) {
    this.awaited = new Map(releases.map((release) => [arbitrationKey(release.wire), release]));
  }

  get isTied(): boolean {
    return this.best !== undefined;
  }

  /** The last fit, or else the tie by the first frames. */
  get best(): MonitorClock | undefined {
    return this.fitted ?? this.rough;
  }

  get isHostStamped(): boolean {
    return this.stamps.resolutionUs === Infinity;
  }

  frame(frame: Frame, stampUs: number): void {
    const release = this.awaited.size > 0 ? this.awaited.get(arbitrationKey(frame)) : undefined;
    if (!release || frame.remote) return;
    this.awaited.delete(arbitrationKey(frame));
    const aheadUs = stampUs - release.offsetUs;
    if (aheadUs >= this.leastAheadUs) return;
    this.leastAheadUs = aheadUs;
    this.rough = {
      toBenchUs: (stampUs) => stampUs - aheadUs,
      errorUs: (benchUs) => ROUGH_ERROR_US + release.jitterUs + ROUGH_RATE_ERROR * Math.abs(benchUs),
      rateError: ROUGH_RATE_ERROR,
    };
  }

  /** A stretch that could not be fitted leaves the last fit in force, whose error grows with the distance. */
  refit(clock: MonitorClock): void {
    if (clock.errorUs(0) < Infinity) this.fitted = clock;
  }

  timeOf(stampUs: number): Reading {
    const clock = this.best ?? UNFITTED;
    const us = clock.toBenchUs(stampUs);
    return { us, errorUs: clock.errorUs(us) + this.resolutionUs / 2 };
  }

  spanErrorUs(spanUs: number): number {
    return this.resolutionUs + spanUs * (this.fitted?.rateError ?? ROUGH_RATE_ERROR);
  }

  private get resolutionUs(): number {
    return this.isHostStamped ? ROUGH_ERROR_US : this.stamps.resolutionUs;
  }
}
