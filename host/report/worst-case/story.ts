// Explains in words why a message's worst instance waited.
import { INTERMISSION_BITS } from '../../can/fields.js';
import { byPriority } from '../../can/identifier.js';
import type { InjectedFault } from '../../record/results.js';
import { countOf, formatNumber, groupBy, hexOf, labelOf, sumOf } from '../wording.js';
import type { HitBits } from './bits.js';
import type { Attempt, Episode } from './episode.js';
import { wireIdentifierOf } from './instance.js';

export type Role = 'higher' | 'own' | 'lower' | 'other' | 'unidentified';

export function roleOf({ frame, message }: Attempt, episode: Episode): Role {
  const wire = frame ?? (message && wireIdentifierOf(message));
  if (!wire) return 'unidentified';
  const order = byPriority(wire, wireIdentifierOf(episode.message));
  if (order !== 0 && episode.timeTriggered) return 'other';
  return order < 0 ? 'higher' : order > 0 ? 'lower' : 'own';
}

/** Short enough for a box in the timeline. */
export function shortNameOf({ frame, message }: Attempt): string {
  const identifier = message ?? frame;
  return !identifier ? '?' : identifier.extended ? hexOf(identifier) : String(identifier.id);
}

export function describeAttempt({ frame, message, outcome }: Attempt): string {
  const identifier = message ?? frame;
  const name = identifier ? labelOf(identifier) : 'a frame of unknown identifier';
  const fate = { sent: 'sent', broken: 'broken attempt', unknown: 'hit, outcome not recorded' }[outcome];
  return `${name}${message ? ` from ${message.node}` : ''}: ${fate}`;
}

export function describeFault({ node, level, lengthBits, field, bit, wireBit, drive }: InjectedFault): string {
  const path = drive ? 'the line itself' : node === 'bus' ? 'every receive path' : `the receive path of ${node}`;
  const where = field ? `at ${field} bit ${bit}` : wireBit === undefined ? 'on the idle bus' : `at wire bit ${wireBit}`;
  return `${countOf(lengthBits, 'bit')} ${level === 'invert' ? 'inverted' : `forced ${level}`} on ${path}, ${where}`;
}

export interface Share {
  kind: Role | 'broken' | 'rest';
  timeUs: number;
  text: string;
}

/** Where the time went. The shares add up to the part of the response that is shown. */
export function sharesOf(episode: Episode): Share[] {
  const { attempts, fromUs, endUs, bitUs } = episode;
  if (!episode.hasFrames) return [];
  const spent = attempts.map((attempt, index) => {
    const untilUs = Math.min(attempt.endUs + INTERMISSION_BITS * bitUs, attempts[index + 1]?.startUs ?? endUs, endUs);
    return { attempt, timeUs: Math.max(0, untilUs - Math.max(attempt.startUs, fromUs)) };
  });
  const groups = groupBy(spent, ({ attempt }) => (attempt.outcome === 'sent' ? roleOf(attempt, episode) : 'broken'));
  const words: [Exclude<Share['kind'], 'rest'>, (count: number) => string][] = [
    ['lower', (count) => `blocked by ${countOf(count, 'frame')} of lower priority`],
    ['higher', (count) => `behind ${countOf(count, 'frame')} of higher priority`],
    ['other', (count) => `in ${countOf(count, 'other frame')}, the master's triggers included`],
    ['broken', (count) => `lost to ${countOf(count, 'attempt')} that did not get through, with the error frames`],
    ['own', (count) => (count === 1 ? 'in its own frame' : `in ${count} frames of this message`)],
  ];
  const shares: Share[] = words.flatMap(([kind, word]) => {
    const group = groups.get(kind);
    return group ? [{ kind, timeUs: Math.round(sumOf(group, ({ timeUs }) => timeUs)), text: word(group.length) }] : [];
  });
  const restUs = Math.round(endUs - fromUs) - sumOf(shares, ({ timeUs }) => timeUs);
  const rest = episode.timeTriggered
    ? 'with nothing on record, as when it waits for the window in which the master lets it go'
    : 'with nothing on record, such as jitter, a sender held back, or an attempt that failed with no fault in it';
  return restUs > bitUs ? [...shares, { kind: 'rest', timeUs: restUs, text: rest }] : shares;
}

export function describeHit({ attempt, fault, detected }: HitBits): string {
  const found = detected ? ` A receiver on that path finds a ${detected.error} at wire bit ${detected.wireBit}.` : '';
  const fate = attempt.outcome === 'sent' ? 'The monitor logged the frame all the same.' : 'The attempt was broken.';
  const others = attempt.faults.length > 1 ? ` ${countOf(attempt.faults.length - 1, 'other fault')} hit it too.` : '';
  return `Frame ${shortNameOf(attempt)}: ${describeFault(fault)}.${found}${others} ${fate}`;
}

export function describeSetbacks({ setbacks, message }: Episode): string {
  const parts = [...groupBy(setbacks, ({ state }) => state)].map(([state, spans]) => {
    const timeUs = Math.round(sumOf(spans, ({ startUs, endUs }) => endUs - startUs));
    return `${state === 'passive' ? 'error-passive' : state} for ${formatNumber(timeUs)} µs`;
  });
  return parts.length > 0 ? `Meanwhile its sender ${message.node} was ${parts.join(' and ')}.` : '';
}

export function describeResponse({ message }: Episode): string {
  const { worstReleaseUs, measuredUs, boundUs, deadlineUs, delivery } = message;
  const limit = (name: string, limitUs: number, timeUs: number): string =>
    `${formatNumber(Math.abs(limitUs - timeUs))} µs ${timeUs > limitUs ? 'over' : 'under'} its ${name}`;
  const limits = [
    ...(boundUs === null ? [] : [limit('bound', boundUs, measuredUs!)]),
    ...(delivery ? [] : [limit('deadline', deadlineUs, measuredUs!)]),
  ];
  const released = `The instance released at ${(worstReleaseUs! / 1e6).toFixed(6)} s`;
  const response = `${released} took ${formatNumber(measuredUs)} µs${limits.length > 0 ? ': ' : ''}${limits.join(' and ')}.`;
  if (!delivery || delivery.measuredUs === null) return response;
  const slowest = `the slowest took ${formatNumber(delivery.measuredUs)} µs: ${limit('deadline', deadlineUs, delivery.measuredUs)}`;
  return `${response} That is its data frame alone. Of the message's deliveries, ${slowest}.`;
}
