// Tells periodic messages from sporadic ones.
import { median } from '../can/median.js';
import { near, type Gaps } from './gaps.js';
import type { Fits, Grid } from './grid.js';

/** `bursts` keep a grid on average, but come in groups. */
export type Pattern = 'periodic' | 'bursts' | 'sporadic';

export interface Sending {
  pattern: Pattern;
  /** The likelier of the fits. Absent for a sporadic message. */
  grid?: Grid;
}

export function classifySending(fits: Fits, gaps: Gaps, captureUs: number): Sending {
  const grid = likelyGrid(fits, gaps);
  const pattern = grid && !isShortTransfer(grid, gaps, captureUs) ? patternOf(grid, gaps) : 'sporadic';
  return pattern === 'sporadic' ? { pattern } : { pattern, grid };
}

/** The share of the capture during which a message was being sent. */
export function activeShareOf(grid: Grid, gaps: Gaps, captureUs: number): number {
  return (gaps.lastUs - gaps.firstUs + 2 * grid.periodUs) / captureUs;
}

/** A short run of evenly spaced frames is one event, such as a segmented transfer. */
function isShortTransfer(grid: Grid, gaps: Gaps, captureUs: number): boolean {
  return activeShareOf(grid, gaps, captureUs) < 0.1 && (gaps.count < 50 || gaps.lastUs - gaps.firstUs < 2e6);
}

/**
 * Chooses between the two fits. Apparent dropouts are no real ones if they recur evenly, as with a sender's tick, or
 * if extra frames make up for them. Either way all frames must lie close to one grid.
 */
function likelyGrid({ broken, unbroken }: Fits, gaps: Gaps): Grid | undefined {
  if (!broken || !unbroken || broken.dropouts + broken.extras === 0) return broken;
  // Leaving out a true dropout makes the band half a period narrower, or more.
  if (unbroken.latenessUs < broken.latenessUs + broken.periodUs / 4 && broken.latenessUs > broken.periodUs / 2)
    return unbroken;
  const cancelOut = broken.missed >= 2 && Math.abs(broken.missed - broken.extras) <= 1;
  const isNarrow = unbroken.latenessUs <= 1.5 * Math.max(broken.periodUs, unbroken.periodUs);
  return isNarrow && (gaps.showTick || cancelOut) ? unbroken : broken;
}

/** Whether the lateness built up over many gaps. A delay from a fixed grid would show in a single gap. */
export function wanders({ latenessUs }: Grid, gaps: Gaps): boolean {
  return latenessUs > gaps.longestUs - gaps.shortestUs;
}

/** A sender that times each frame from the last keeps even gaps, and wanders no further than a random walk does. */
function isSelfTimed({ periodUs, latenessUs, stretchLength }: Grid, gaps: Gaps): boolean {
  const isEven = near(gaps.sample, periodUs, 0.1).length >= 0.98 * gaps.sample.length;
  return isEven && latenessUs <= 2.5 * gaps.deviationUs * Math.sqrt(stretchLength);
}

/** Few frames can fall near a grid by chance, so they must fit it closely. */
function patternOf(grid: Grid, gaps: Gaps): Pattern {
  const { periodUs, latenessUs, dropouts, extras } = grid;
  if (gaps.count < 12) {
    const fits = gaps.count - 3 * dropouts >= 2 && extras === 0 && latenessUs <= (periodUs * gaps.count) / 50;
    return fits ? 'periodic' : 'sporadic';
  }
  const inGroups = median(gaps.sample) < periodUs / 2;
  // Nothing comes before the first frame of a capture, so if it is late, the next looks like an extra one.
  const mayStartLate = latenessUs > periodUs / 3;
  const allowedExtras = gaps.count / 100 + (inGroups ? 8 : Number(mayStartLate));
  // Any gaps can be cut into short runs that lie near some grid, so with frequent dropouts they must lie close.
  const allowedDropouts = gaps.count / (latenessUs <= periodUs * Math.min(0.5, gaps.count / 100) ? 4 : 50);
  const keepsGrid = dropouts <= allowedDropouts && extras <= allowedExtras && grid.unsteadiness < 0.1;
  const leavesGrid = latenessUs > periodUs / 2 && wanders(grid, gaps) && !isSelfTimed(grid, gaps);
  if (!keepsGrid || leavesGrid) return 'sporadic';
  if (!inGroups) return 'periodic';
  return dropouts <= gaps.count / 50 && gaps.count >= 50 ? 'bursts' : 'sporadic';
}
