// The pattern in a node's late or early starts, which tells their cause.
import { median } from '../../can/median.js';
import { formatTime } from '../../can/units.js';
import type { NodeEvidence } from './evidence.js';
import type { IdleBus, WrongInstance } from './violation.js';

export interface Cause {
  /** A word for programs. docs/trace-check.md lists them. */
  defect: string;
  text: string;
}

/** A pattern counts if this share of the starts follows it. */
const MOST = 0.8;
export const MIN_FOR_PATTERN = 3;
/** The median of so many starts is sharper than one stamp. */
const MIN_FOR_MEDIAN = 20;
const TICKS_US = [10_000, 5000, 2000, 1000, 500, 250];

interface Start {
  message: { offsetUs: number };
  releaseUs: number;
  startUs: number;
}

export function causeOfLateStarts(idles: IdleBus[], evidence: NodeEvidence, blurUs: number): Cause {
  // Only an instance that ended the idle time itself shows how late it was.
  const starts = idles.filter(({ atUs, startUs }) => startUs - atUs <= blurUs);
  const longestUs = Math.max(...idles.map(({ waitedUs }) => waitedUs));
  const isRare = evidence.count('idle') + evidence.count('inversion') < evidence.startsFromIdle / 20;
  return (
    wrongPeriod(starts, blurUs) ??
    gapAfterOwnFrames(idles, blurUs) ??
    servedOnTick(starts, blurUs) ??
    (isRare ? undefined : constantDelay(starts, blurUs)) ?? {
      defect: 'sometimes-late',
      text: `${isRare ? 'now and then it' : 'it often'} releases late, once by ${span(longestUs)} or more`,
    }
  );
}

export function causeOfEarlyStarts(early: WrongInstance[], blurUs: number): Cause {
  return wrongPeriod(early, blurUs) ?? { defect: 'early', text: 'it ignores an offset or the seeded jitter' };
}

function gapAfterOwnFrames(idles: IdleBus[], blurUs: number): Cause | undefined {
  const gapUs = median(idles.map(({ sinceOwnFrameUs }) => sinceOwnFrameUs));
  if (!most(idles, ({ sinceOwnFrameUs }) => Math.abs(sinceOwnFrameUs - gapUs) <= blurUs)) return undefined;
  // One message that is always as late, behind the same frame of the node, would look the same.
  const alwaysAsLate = idles.every((idle) => Math.abs(idle.waitedUs - idles[0]!.waitedUs) <= blurUs);
  const wasWaiting = most(idles, ({ waitedUs, sinceOwnFrameUs }) => waitedUs > sinceOwnFrameUs + blurUs);
  if (alwaysAsLate && !wasWaiting) return undefined;
  return { defect: 'gap', text: `it pauses for ${span(gapUs)} after a frame of its own before it offers the next` };
}

function wrongPeriod(starts: Start[], blurUs: number): Cause | undefined {
  const later = starts.filter(({ releaseUs }) => releaseUs > 0);
  if (later.length < MIN_FOR_PATTERN) return undefined;
  const third = Math.floor(later.length / 3);
  const [first, last] = [middleOf(later.slice(0, third)), middleOf(later.slice(-third))];
  const growthUs = last.lateUs - first.lateUs;
  const ratio = growthUs / (last.releaseUs - first.releaseUs);
  const grows = Math.abs(growthUs) > (third >= MIN_FOR_MEDIAN ? blurUs / 4 : 2 * blurUs);
  // The error adds up from a message's first release.
  const fits = (start: Start): boolean =>
    Math.abs(latenessUs(start) - ratio * (start.releaseUs - start.message.offsetUs)) <=
    blurUs + 0.2 * Math.abs(latenessUs(start));
  if (!grows || !most(later, fits)) return undefined;
  const percent = Number((100 * Math.abs(ratio)).toPrecision(1));
  return {
    defect: 'period',
    text: `its periods are about ${percent} % too ${ratio > 0 ? 'long' : 'short'} by its own clock`,
  };
}

function middleOf(starts: Start[]): { releaseUs: number; lateUs: number } {
  return { releaseUs: median(starts.map(({ releaseUs }) => releaseUs)), lateUs: median(starts.map(latenessUs)) };
}

function servedOnTick(starts: IdleBus[], blurUs: number): Cause | undefined {
  if (starts.length < MIN_FOR_PATTERN || constantDelay(starts, blurUs)) return undefined;
  const tickUs = TICKS_US.findLast((candidateUs) => starts.every((start) => latenessUs(start) <= candidateUs + blurUs));
  if (tickUs === undefined || tickUs < 8 * blurUs) return undefined;
  const onTick = ({ startOnNodeUs }: IdleBus): boolean => {
    const phaseUs = Math.abs(startOnNodeUs - starts[0]!.startOnNodeUs) % tickUs;
    return Math.min(phaseUs, tickUs - phaseUs) <= blurUs;
  };
  if (!most(starts, onTick)) return undefined;
  return { defect: 'tick', text: `it serves its queue only on a ${span(tickUs)} tick` };
}

function constantDelay(starts: Start[], blurUs: number): Cause | undefined {
  if (starts.length < MIN_FOR_PATTERN) return undefined;
  const lateUs = median(starts.map(latenessUs));
  if (!most(starts, (start) => Math.abs(latenessUs(start) - lateUs) <= blurUs)) return undefined;
  const late = span(Number(lateUs.toPrecision(2)));
  // Stamps as coarse as the delay would show a tick, or any other short delay, in the same way.
  const isSharp = lateUs > 2 * blurUs;
  const text = isSharp ? `it releases ${late} late` : `it releases roughly ${late} late, as far as the stamps tell`;
  return { defect: 'late', text };
}

function latenessUs({ startUs, releaseUs }: Start): number {
  return startUs - releaseUs;
}

function most<T>(items: T[], holds: (item: T) => boolean): boolean {
  return items.filter(holds).length >= MOST * items.length;
}

function span(timeUs: number): string {
  return formatTime(Math.round(timeUs));
}
