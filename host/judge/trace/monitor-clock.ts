// Ties the monitor's clock to the bench's. A physical monitor sees no sync wire, so its offset and its rate come from the
// frames that started on an idle bus: each of those had just been released.
import { median } from '../../can/median.js';
import type { Releases } from './instances.js';
import { startToleranceUs } from './plan.js';
import { gapBeforeUs, type MonitorClock, type TraceStretch } from './stretch.js';

/** A monitor that the start pulse sets to 0, as the simulated one. */
export const SYNCHRONISED: MonitorClock = { toBenchUs: (stampUs) => stampUs, errorUs: () => 0, rateError: 0 };

/** Without a fit, the monitor's rate is trusted to 2 %, which is beyond what CAN allows a controller. */
export const UNFITTED: MonitorClock = { toBenchUs: (stampUs) => stampUs, errorUs: () => Infinity, rateError: 0.02 };

/** A line goes through the medians of the first and the last third of its points, so that a few late frames do no harm. */
const MIN_POINTS = 9;
/** A point is not used if a fault struck within so many of the longest frames, since that may have made the gap. */
const CLEAR_FRAMES = 4;
const MIN_SHARE_ON_LINE = 0.5;

interface Point {
  releaseUs: number;
  /** The stamp's start, less the release. */
  aheadUs: number;
  /** How far that may be from the clocks' true difference, either way. */
  errorUs: number;
}

interface Line {
  first: Point;
  last: Point;
  slope: number;
  slopeError: number;
  points: Point[];
}

/** `stretch.startUs` holds the monitor's own times. */
export function fitMonitorClock(stretch: TraceStretch, releases: Releases): MonitorClock {
  const lines = promptStarts(stretch, releases).flatMap((points) => lineThrough(points) ?? []);
  if (lines.length === 0) return UNFITTED;
  const chosen = referenceLine(lines);
  const points = lines
    .filter((line) => agrees(line, chosen))
    .flatMap((line) => line.points)
    .sort((a, b) => a.releaseUs - b.releaseUs);
  const pooled = lineThrough(points)!;
  const line = pooled.slopeError < chosen.slopeError ? pooled : chosen;
  const onLine = line.points.filter((point) => isOnLine(line, point)).length;
  return onLine < MIN_SHARE_ON_LINE * line.points.length ? UNFITTED : clockOf(line, stretch.plan.wander);
}

/** By node, the frames that started on an undisturbed, idle bus. */
function promptStarts(stretch: TraceStretch, { earliestUs, latestUs }: Releases): Point[][] {
  const { plan, frames, messages, disturbances, nodeClocks, stampErrorUs, startUs } = stretch;
  const toleranceUs = startToleranceUs(plan);
  const clearUs = CLEAR_FRAMES * plan.longestFrameUs;
  const points = plan.nodes.map((): Point[] => []);
  for (let frame = 0; frame < frames.count; frame++) {
    const releaseUs = latestUs[frame]!;
    if (releaseUs !== earliestUs[frame] || gapBeforeUs(stretch, frame) <= 2 * toleranceUs) continue;
    const { node } = messages[frames.message[frame]!]!;
    const { excused, passive } = disturbances.nodes[node]!;
    const { lagUs } = plan.nodes[node]!;
    const [fromUs, toUs] = [releaseUs - clearUs, releaseUs + lagUs + clearUs];
    if (excused.overlaps(fromUs, toUs) || passive.overlaps(fromUs, toUs)) continue;
    const halfDelayUs = (lagUs + toleranceUs) / 2;
    const errorUs = halfDelayUs + stampErrorUs + nodeClocks[node]!.errorUs(releaseUs) + 1;
    points[node]!.push({ releaseUs, aheadUs: startUs[frame]! - releaseUs - halfDelayUs, errorUs });
  }
  return points;
}

function lineThrough(points: Point[]): Line | undefined {
  if (points.length < MIN_POINTS) return undefined;
  const third = Math.floor(points.length / 3);
  const [early, late] = [points.slice(0, third), points.slice(-third)];
  // A steep line would make the median the middle point, however late that is, so the rough slope is taken out first.
  const rough = slopeBetween(medianPoint(early, 0), medianPoint(late, 0));
  const [first, last] = [medianPoint(early, rough), medianPoint(late, rough)];
  const spanUs = last.releaseUs - first.releaseUs;
  if (!(spanUs > 0)) return undefined;
  return { first, last, slope: slopeBetween(first, last), slopeError: (first.errorUs + last.errorUs) / spanUs, points };
}

function slopeBetween(first: Point, last: Point): number {
  return last.releaseUs > first.releaseUs ? (last.aheadUs - first.aheadUs) / (last.releaseUs - first.releaseUs) : 0;
}

function medianPoint(points: Point[], slope: number): Point {
  const heights = points.map(({ releaseUs, aheadUs }) => aheadUs - slope * releaseUs);
  return points[heights.indexOf(median(heights))]!;
}

/**
 * Where nodes disagree, the one whose rate most of them share is believed, with the monitor's own crystal as one more
 * vote. Of those that share it, a tie goes to the prompter, since firmware is late far more often than early.
 */
function referenceLine(lines: Line[]): Line {
  const votes = ({ slope, slopeError }: Line): number =>
    lines.filter((other) => Math.abs(other.slope - slope) <= slopeError + other.slopeError).length;
  const byRate = lines.toSorted((a, b) => votes(b) - votes(a) || Math.abs(a.slope) - Math.abs(b.slope))[0]!;
  const atUs = (byRate.first.releaseUs + byRate.last.releaseUs) / 2;
  const alike = lines.filter(
    ({ slope, slopeError }) => Math.abs(slope - byRate.slope) <= slopeError + byRate.slopeError,
  );
  return alike.sort((a, b) => heightAt(a, atUs) - heightAt(b, atUs))[(alike.length - 1) >> 1]!;
}

function heightAt({ first, slope }: Line, releaseUs: number): number {
  return first.aheadUs + slope * (releaseUs - first.releaseUs);
}

function errorAt({ first, last, slopeError }: Line, releaseUs: number): number {
  const outsideUs = Math.max(0, first.releaseUs - releaseUs, releaseUs - last.releaseUs);
  return Math.max(first.errorUs, last.errorUs) + slopeError * outsideUs;
}

function isOnLine(line: Line, { releaseUs, aheadUs, errorUs }: Point): boolean {
  return Math.abs(aheadUs - heightAt(line, releaseUs)) <= errorUs + errorAt(line, releaseUs);
}

function agrees(line: Line, reference: Line): boolean {
  return isOnLine(reference, line.first) && isOnLine(reference, line.last);
}

function clockOf(line: Line, wander: number): MonitorClock {
  const { first, last, slope, slopeError } = line;
  const toKnownUs = (benchUs: number): number =>
    Math.min(Math.abs(benchUs - first.releaseUs), Math.abs(benchUs - last.releaseUs));
  return {
    toBenchUs: (stampUs) => first.releaseUs + (stampUs - first.releaseUs - first.aheadUs) / (1 + slope),
    errorUs: (benchUs) => errorAt(line, benchUs) + wander * toKnownUs(benchUs),
    rateError: slopeError + wander,
  };
}
