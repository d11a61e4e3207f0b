// The bound of a campaign: the analysis of Davis et al. (2007) with the faults that were really injected as its error
// term, and with what that paper leaves out. docs/verdicts.md gives the argument for each term.
import { ERROR_RECOVERY_BITS } from './analyze.js';
import { responseTimesUs, type ErrorTerm, type Stream } from './response-time.js';

/** The boards' timers count whole microseconds. */
const TIMER_RESOLUTION_US = 1;

/** What the injector and the nodes report of a run's disturbances. */
export interface Disturbance {
  faults: number;
  longestFaultBits: number;
  /** The shortest span that held 2 faults, then 3, and so on, as far as they are known. */
  spansUs: readonly number[];
  crashes: number;
  /** An MRMC gate could silence a node. */
  gated: boolean;
  /** The most by which two clocks of the bench differ, as a fraction. */
  clockSpread: number;
}

/** The most faults that began in any window of the given length. */
export function faultsInWindow({ faults, spansUs }: Pick<Disturbance, 'faults' | 'spansUs'>, windowUs: number): number {
  const within = (lengthUs: number): number => 1 + spansUs.findLastIndex((spanUs) => spanUs <= lengthUs) + 1;
  const widestUs = spansUs.at(-1) ?? 0;
  if (windowUs < widestUs) return Math.min(faults, within(windowUs));
  if (widestUs === 0) return faults;
  // Past the last known span, cut the window into pieces that are each too short for that many faults.
  return Math.min(faults, Math.floor(windowUs / widestUs) * spansUs.length + within(windowUs % widestUs));
}

/**
 * The most bus time that one fault wastes. It may destroy a frame at its last bit, or make a sender yield to a frame of
 * any priority, so `longestFrameBits` is that of the whole set. A gate's silence interval can let in one frame more.
 */
export function faultCostBits(longestFrameBits: number, faultBits: number, gated: boolean): number {
  return (gated ? 2 : 1) * (longestFrameBits + ERROR_RECOVERY_BITS) + (faultBits - 1);
}

function errorTerm(disturbance: Disturbance, longestFrameUs: number, bitUs: number): ErrorTerm {
  const { longestFaultBits, gated, crashes, clockSpread } = disturbance;
  const costUs = faultCostBits(longestFrameUs / bitUs, Math.max(1, longestFaultBits), gated) * bitUs;
  return {
    overheadUs(windowUs) {
      // A fault that began before the window may still take bus time within it.
      const reachUs = (windowUs + costUs) * (1 + clockSpread) + TIMER_RESOLUTION_US;
      // A crash can break one frame, and the restart can miss one arbitration.
      return (faultsInWindow(disturbance, reachUs) + 2 * crashes) * costUs;
    },
    load: () => 0,
  };
}

/**
 * Bounds in whole microseconds for streams in priority order, or null where the level is overloaded. They hold while
 * every node is error-active and somebody is there to acknowledge. Release latency belongs in the streams' jitter.
 */
export function boundsUnderFaultsUs(
  streams: readonly Stream[],
  bitrate: number,
  disturbance: Disturbance,
): (number | null)[] {
  // Seen from any one clock, the bus may be this much slower and the others' releases this much more frequent.
  const stretch = 1 + disturbance.clockSpread;
  const bitUs = (1e6 / bitrate) * stretch;
  const stretched = streams.map(({ frameUs, periodUs, jitterUs }) => ({
    frameUs: frameUs * stretch,
    periodUs: periodUs / stretch,
    jitterUs: jitterUs * stretch,
  }));
  const longestFrameUs = stretched.reduce((longest, { frameUs }) => Math.max(longest, frameUs), 0);
  const boundsUs = responseTimesUs(stretched, bitUs, errorTerm(disturbance, longestFrameUs, bitUs));
  return boundsUs.map((boundUs) => boundUs && Math.ceil(boundUs));
}
