// An episode is the recorded frames and faults between the release of a message's worst instance and its end.
import { INTERMISSION_BITS, longestFrameBits } from '../../can/fields.js';
import { MAX_CLASSIC_SIZE, type Frame } from '../../can/frame.js';
import { arbitrationKey } from '../../can/identifier.js';
import { WireFrame } from '../../can/wire-frame.js';
import type { InjectedFault, MessageResult, StateChange } from '../../record/results.js';
import { placeInstance, toInjectorUs, wireIdentifierOf, type EpisodeSource, type Placement } from './instance.js';

/** A longer wait is shown from this many bits before its end. */
export const MOST_BITS = 20_000;
const MOST_FAULTS = 300;
/** The most that an error frame and the intermission take (Davis et al. 2007). */
const ERROR_BITS = 31;
const LONGEST_BITS = longestFrameBits({ extended: true, size: MAX_CLASSIC_SIZE });
/** No two frames start nearer to each other than an error frame is long. */
const SAME_START_BITS = 6;

/** A frame's time on the bus. All times of an episode are on the injector's clock. */
export interface Attempt {
  startUs: number;
  endUs: number;
  /** `unknown` where a fault hit a frame and the monitor cannot say what became of it. */
  outcome: 'sent' | 'broken' | 'unknown';
  /** Of a sent attempt. */
  frame?: Frame;
  message?: MessageResult;
  faults: InjectedFault[];
}

export interface Setback {
  state: StateChange['state'];
  startUs: number;
  endUs: number;
}

export interface Episode {
  message: MessageResult;
  bitUs: number;
  releaseUs: number;
  endUs: number;
  /** Where the explanation starts: at the release, unless the wait is too long to show. */
  fromUs: number;
  attempts: Attempt[];
  faults: InjectedFault[];
  /** When the sender was not error-active, which holds its frames back. */
  setbacks: Setback[];
  /** Whether `attempts` has the monitor's frames. */
  hasFrames: boolean;
  /** A master's schedule decided the order of the frames, so their priorities explain nothing. */
  timeTriggered: boolean;
  /** What the record lacks. */
  gaps: string[];
}

/** Undefined if the message has no measured response, and in a CAN FD run, whose bits have two lengths. */
export function readEpisode(source: EpisodeSource, message: MessageResult): Episode | undefined {
  if (message.measuredUs === null || message.worstReleaseUs === null) return undefined;
  if (source.results.dataBitrate !== undefined) return undefined;
  const placement = placeInstance(source, message);
  const releaseUs = placement.endUs - message.measuredUs;
  return episodeBetween(source, message, { ...placement, releaseUs, fromUs: releaseUs });
}

interface Window extends Placement {
  releaseUs: number;
  fromUs: number;
  /** How much too early the monitor's stamps may place a frame. */
  blurUs?: number;
  /** Corrects the places of the monitor's frames. */
  arrange?: (sent: Attempt[]) => Attempt[];
}

export function episodeBetween(source: EpisodeSource, message: MessageResult, window: Window): Episode {
  const { releaseUs, endUs, monitorAheadUs, blurUs = 0, arrange = (sent) => sent } = window;
  const bitUs = 1e6 / source.results.bitrate;
  const fromUs = Math.max(window.fromUs, endUs - MOST_BITS * bitUs);
  // A frame that began before the release, or a fault in it, can still be in the way.
  const earliestUs = fromUs - (LONGEST_BITS + ERROR_BITS) * bitUs;
  const sent =
    monitorAheadUs === undefined ? [] : arrange(sentAttempts(source, earliestUs - blurUs, endUs, monitorAheadUs));
  // A rest-bus fault disturbs no bit.
  const allFaults = [...source.detail.faults.read(earliestUs, endUs)].filter(({ restBus }) => !restBus);
  const faults = allFaults.slice(-MOST_FAULTS);
  const hasFrames = monitorAheadUs !== undefined;
  const trusted = hasFrames && !hasFinding(source, 'frames-lost') && !source.detail.frames.damaged;
  const attempts = withHitAttempts(source, sent, faults, trusted ? 'broken' : 'unknown').filter(
    (attempt) => attempt.endUs + INTERMISSION_BITS * bitUs > fromUs && attempt.startUs < endUs,
  );
  const startUs = Math.min(fromUs, attempts[0]?.startUs ?? fromUs);
  const gaps = gapsOf(source, hasFrames);
  if (fromUs > window.fromUs) gaps.push(`The wait is too long to draw. These are its last ${MOST_BITS} bit times.`);
  if (allFaults.length > faults.length) gaps.push(`Only the last ${MOST_FAULTS} faults are drawn.`);
  const shownFaults = faults.filter(({ timeUs, lengthBits }) => timeUs + lengthBits * bitUs > startUs - 8 * bitUs);
  const setbacks = setbacksOf(source, message, fromUs, endUs);
  const times = { bitUs, releaseUs, endUs, fromUs };
  const timeTriggered = source.result.timeTriggered === true;
  return { message, ...times, attempts, faults: shownFaults, setbacks, hasFrames, timeTriggered, gaps };
}

function setbacksOf(source: EpisodeSource, message: MessageResult, fromUs: number, untilUs: number): Setback[] {
  let changes: Omit<Setback, 'endUs'>[] = [];
  for (const { node, state, timeUs } of source.detail.states.read()) {
    if (node !== message.node) continue;
    const startUs = toInjectorUs(source, message, timeUs);
    if (startUs >= untilUs) break;
    if (startUs <= fromUs) changes = [];
    changes.push({ state, startUs: Math.max(startUs, fromUs) });
  }
  return changes
    .map((change, index) => ({ ...change, endUs: changes[index + 1]?.startUs ?? untilUs }))
    .filter(({ state }) => state !== 'active');
}

function hasFinding({ result }: EpisodeSource, kind: string): boolean {
  return result.findings.some((finding) => finding.kind === kind);
}

function gapsOf(source: EpisodeSource, hasFrames: boolean): string[] {
  const { frames, faults } = source.detail;
  const noFrames = frames.exists
    ? "The instance is not to be found in frames.log, so the monitor's clock cannot be related to the boards'"
    : 'The case has no frames.log (capture: false, or no monitor)';
  return [
    !hasFrames && `${noFrames}. Only the faults and the frames that they hit are drawn.`,
    hasFinding(source, 'frames-lost') && 'The monitor lost frames, so some may be missing here.',
    hasFinding(source, 'events-lost') && 'Events were lost on the serial lines, so faults may be missing here.',
    frames.damaged && 'Lines of frames.log could not be read.',
    faults.damaged && 'Lines of faults.jsonl could not be read.',
    !faults.exists && 'faults.jsonl is missing.',
  ].filter((gap) => gap !== false);
}

export function sentAttempts(source: EpisodeSource, fromUs: number, untilUs: number, aheadUs: number): Attempt[] {
  const bitUs = 1e6 / source.results.bitrate;
  const byWire = new Map(source.result.messages.map((one) => [arbitrationKey(wireIdentifierOf(one)), one]));
  const wire = new WireFrame();
  const logged = source.detail.frames.read(fromUs + aheadUs, untilUs + aheadUs + LONGEST_BITS * bitUs);
  return [...logged].map(({ timeUs, frame }) => {
    const endUs = timeUs - aheadUs + bitUs;
    const startUs = endUs - wire.load(frame).length * bitUs;
    return { startUs, endUs, outcome: 'sent', frame, message: byWire.get(arbitrationKey(frame)), faults: [] };
  });
}

/** A fault's bit number gives the start of the frame that it hit. If the monitor has no such frame, it was broken. */
function withHitAttempts(
  { results, result }: EpisodeSource,
  sent: Attempt[],
  faults: InjectedFault[],
  unlogged: Attempt['outcome'],
): Attempt[] {
  const bitUs = 1e6 / results.bitrate;
  const attempts = [...sent];
  for (const fault of faults) {
    if (fault.wireBit === undefined) continue;
    const startUs = fault.timeUs - fault.wireBit * bitUs;
    let attempt = attempts.find((other) => Math.abs(other.startUs - startUs) < SAME_START_BITS * bitUs);
    if (!attempt) attempts.push((attempt = { startUs, endUs: startUs, outcome: unlogged, faults: [] }));
    attempt.message ??= result.messages.find(({ id, extended }) => id === fault.id && extended === fault.extended);
    attempt.faults.push(fault);
  }
  attempts.sort((a, b) => a.startUs - b.startUs);
  attempts.forEach((attempt, index) => {
    if (attempt.outcome === 'sent') return;
    // It lasted until the next frame if that came at once. Otherwise all that is known is that it reached its last
    // fault.
    const last = attempt.faults.at(-1)!;
    const faultEndUs = last.timeUs + last.lengthBits * bitUs;
    const nextUs = attempts[index + 1]?.startUs ?? Infinity;
    const latestUs = Math.max(attempt.startUs + LONGEST_BITS * bitUs, faultEndUs) + ERROR_BITS * bitUs;
    const followed = attempt.outcome === 'broken' && nextUs <= latestUs;
    attempt.endUs = followed ? nextUs - INTERMISSION_BITS * bitUs : Math.min(faultEndUs, nextUs);
  });
  return attempts;
}
