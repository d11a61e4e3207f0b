// The episode round the first instance that broke a rule of the trace check.
import { INTERMISSION_BITS } from '../../can/fields.js';
import { byPriority } from '../../can/identifier.js';
import type { Finding, Moment } from '../../record/results.js';
import { episodeBetween, MOST_BITS, sentAttempts, type Attempt, type Episode } from './episode.js';
import type { EpisodeSource } from './instance.js';

/** Stamps that hide a start this late also misplace the frames of a picture. */
const COARSE_BITS = 50;
const MARGIN_BITS = 20;

export interface MomentEpisode extends Episode {
  finding: Finding;
  moment: Moment;
  /** The instance's frame, or the next of its message if it never came. Absent if the wait is too long to draw. */
  own?: Attempt;
  /** The lower priority that went first. */
  overtaker?: Attempt;
  /** When the bus was idle during the wait. */
  idle: { startUs: number; endUs: number }[];
}

/** Undefined if the record does not place the finding's frame, and in a CAN FD run. */
export function readMoment(source: EpisodeSource, finding: Finding): MomentEpisode | undefined {
  const { results, result, detail } = source;
  const { moment } = finding;
  if (!moment?.frame || results.dataBitrate !== undefined) return undefined;
  const message = result.messages.find((each) => byPriority(each, moment) === 0);
  if (!message || !detail.frames.exists) return undefined;
  const bitUs = 1e6 / results.bitrate;
  const { startUs, monitorStartUs } = moment.frame;
  const monitorAheadUs = monitorStartUs - startUs;
  const isOwn = (attempt: Attempt): boolean => attempt.message === message && Math.abs(attempt.startUs - startUs) < 2;
  const logged = sentAttempts(source, startUs, startUs, monitorAheadUs).find(isOwn);
  if (!logged) return undefined;

  const { releaseUs, timeUs } = moment;
  const endUs = Math.min(Math.max(logged.endUs, releaseUs), timeUs + (MOST_BITS / 2) * bitUs) + MARGIN_BITS * bitUs;
  const latenessUs = result.trace?.visibleLatenessUs ?? Infinity;
  const isCoarse = latenessUs > COARSE_BITS * bitUs;
  const episode = episodeBetween(source, message, {
    releaseUs,
    fromUs: Math.min(releaseUs, startUs),
    endUs,
    monitorAheadUs,
    blurUs: isCoarse ? Math.min(latenessUs, MOST_BITS * bitUs) : 0,
    arrange: (sent) => {
      const ownIndex = sent.findIndex(isOwn);
      return separated(isCoarse ? anchored(sent, ownIndex, moment) : sent, ownIndex, bitUs);
    },
  });
  if (isCoarse)
    episode.gaps.push("The frames are in their true order, but the monitor's stamps place them only roughly.");
  const { attempts } = episode;
  const own = attempts.find(isOwn);
  const idle = finding.kind === 'late-start' ? idleStretches(episode, Math.min(startUs, endUs)) : [];
  const overtaker = finding.kind === 'priority-inversion' ? overtakerOf(moment, attempts, own) : undefined;
  return { ...episode, finding, moment, own, overtaker, idle };
}

function moved(attempt: Attempt, byUs: number): Attempt {
  return { ...attempt, startUs: attempt.startUs + byUs, endUs: attempt.endUs + byUs };
}

/** The order of the frames proves that the overtaker started no earlier than the moment, whatever its stamp says. */
function anchored(sent: Attempt[], ownIndex: number, moment: Moment): Attempt[] {
  const overtaker = moment.overtakenBy && overtakerOf(moment, sent.slice(0, Math.max(0, ownIndex)));
  const byUs = overtaker ? Math.max(0, moment.timeUs - overtaker.startUs) : 0;
  return sent.map((attempt, index) => (index < ownIndex ? moved(attempt, byUs) : attempt));
}

/** Coarse stamps make frames overlap. Those before the instance's frame move back, and those after it move on. */
function separated(sent: Attempt[], ownIndex: number, bitUs: number): Attempt[] {
  const gapUs = INTERMISSION_BITS * bitUs;
  const overlapUs = (first: Attempt, second: Attempt): number => Math.max(0, first.endUs + gapUs - second.startUs);
  const placed = [...sent];
  for (let index = ownIndex - 1; index >= 0; index--) {
    placed[index] = moved(placed[index]!, -overlapUs(placed[index]!, placed[index + 1]!));
  }
  for (let index = Math.max(0, ownIndex) + 1; index < placed.length; index++) {
    placed[index] = moved(placed[index]!, overlapUs(placed[index - 1]!, placed[index]!));
  }
  return placed;
}

/** Of the frames before the instance's that may be meant, the one that started nearest to the moment. */
function overtakerOf({ timeUs, overtakenBy }: Moment, attempts: Attempt[], own?: Attempt): Attempt | undefined {
  const isMeant = ({ message, frame, startUs }: Attempt): boolean =>
    frame !== undefined &&
    startUs < (own?.startUs ?? Infinity) &&
    (!overtakenBy || byPriority(message ?? frame, overtakenBy) === 0);
  return attempts.filter(isMeant).sort((a, b) => Math.abs(a.startUs - timeUs) - Math.abs(b.startUs - timeUs))[0];
}

function idleStretches({ attempts, fromUs, bitUs }: Episode, untilUs: number): MomentEpisode['idle'] {
  const before = attempts.filter(({ startUs }) => startUs < untilUs - bitUs);
  const freeFromUs = [fromUs, ...before.map(({ endUs }) => Math.max(fromUs, endUs + INTERMISSION_BITS * bitUs))];
  return freeFromUs
    .map((startUs, index) => ({ startUs, endUs: before[index]?.startUs ?? untilUs }))
    .filter(({ startUs, endUs }) => endUs - startUs > bitUs);
}
