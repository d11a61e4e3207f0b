// A message set that describes a capture.
import { formatIdentifier, type Identifier } from '../can/identifier.js';
import { InputError } from '../input/input-error.js';
import { formatCsv } from '../messages/formats/csv/csv.js';
import { MAX_MESSAGES, MAX_TIME_US } from '../messages/limits.js';
import { STAND_IN_NODE, type Message } from '../messages/message-set.js';
import { formatCount, listNames } from '../messages/wording.js';
import type { BusClock } from './bus-clock.js';
import { tooManyIds, type Observation, type ObservedId } from './observe.js';
import { activeShareOf, type Pattern } from './pattern.js';
import { describeLosses } from './stats.js';

export interface InferredMessage extends Message {
  pattern: Pattern;
  frames: number;
}

/** The messages that describe a capture. */
export interface Inference {
  /** Highest priority first, in whole microseconds. */
  messages: InferredMessage[];
  /** What was approximated or left out. */
  notes: string[];
}

export interface InferOptions {
  /** A sporadic message's period: its shortest gap, which an analysis needs, or its mean gap, which keeps the load. */
  sporadic: 'shortest' | 'mean';
  senderOf?(identifier: Identifier): string | undefined;
}

const MIN_LIKELY_GAP_US = 1000;
const PERIOD_ERROR = 0.005;

export function hexId(identifier: Identifier): string {
  return `0x${formatIdentifier(identifier)}`;
}

/** A note about some identifiers, or none if there are none. */
export function noteOn(ids: readonly Identifier[], text: string): string[] {
  return ids.length > 0 ? [`${text}: ${listNames(ids.map(hexId))}`] : [];
}

export function inferMessages(observation: Observation, options: InferOptions): Inference {
  const { file, clockProblem, bus, ids } = observation;
  const refuse = (problem: string): InputError =>
    new InputError(
      { file },
      `no period can be inferred: ${problem}`,
      'use a capture of some seconds with valid time stamps',
    );
  if (ids.length > MAX_MESSAGES) throw tooManyIds(file, `the capture has ${formatCount(ids.length)} identifiers`);
  if (clockProblem) throw refuse(clockProblem.text);
  if (!ids.some(({ tally }) => tally.gaps.count > 0)) throw refuse('no identifier has two data frames');
  const messages = ids.map((observed) => messageOf(observed, bus.clock, options));
  return { messages, notes: notesOn(observation, messages, options) };
}

export function messageOf(observed: ObservedId, clock: BusClock, options: InferOptions): InferredMessage {
  const { id, extended, tally, pattern } = observed;
  return {
    id,
    extended,
    node: options.senderOf?.(observed) ?? STAND_IN_NODE,
    size: observed.sizes.at(-1)!,
    fd: tally.fdFrames > 0,
    // A frame that does not switch takes longer, so a single one decides.
    bitRateSwitch: tally.fdFrames > 0 && tally.switchingFrames === tally.fdFrames,
    ...timingOf(observed, clock, options),
    sporadic: pattern === 'sporadic',
    data: observed.payload || undefined,
    receptions: new Map(),
    pattern,
    frames: tally.gaps.count + 1,
  };
}

type Timing = Pick<Message, 'periodUs' | 'deadlineUs' | 'jitterUs' | 'offsetUs'>;

function timingOf({ grid, tally: { gaps } }: ObservedId, clock: BusClock, options: InferOptions): Timing {
  const spanUs = clock.lastUs - clock.firstUs;
  const aloneUs = Math.max(gaps.firstUs - clock.firstUs, clock.lastUs - gaps.lastUs);
  const shortestUs = gaps.count === 0 ? aloneUs : gaps.shortestUs || clock.resolutionUs;
  const exactUs = grid?.periodUs ?? (options.sporadic === 'mean' ? spanUs / (gaps.count + 1) : shortestUs);
  const periodUs = Math.min(Math.max(Math.round(exactUs), 1), MAX_TIME_US / 2);
  // The fit leaves rounding noise, which must not become a microsecond of jitter.
  const jitterUs = Math.min(Math.max(Math.ceil((grid?.releaseJitterUs ?? 0) - 1e-3), 0), MAX_TIME_US / 2);
  const latenessUs = Math.min(Math.ceil(grid?.latenessUs ?? 0), MAX_TIME_US / 2);
  const phaseUs = Math.round((grid?.originUs ?? gaps.firstUs) - clock.firstUs);
  return {
    periodUs,
    deadlineUs: latenessUs > periodUs / 2 ? periodUs + latenessUs : periodUs,
    jitterUs,
    offsetUs: ((phaseUs % periodUs) + periodUs) % periodUs,
  };
}

function notesOn(
  { ids, bus, summary }: Observation,
  messages: InferredMessage[],
  { sporadic }: InferOptions,
): string[] {
  const where = (test: (id: ObservedId) => unknown, text: string): string[] => noteOn(ids.filter(test), text);
  const gap = sporadic === 'mean' ? 'sent evenly at their mean rate' : 'with their shortest gap as the period';
  const once =
    sporadic === 'mean'
      ? 'sent once in each length of the capture'
      : 'with the time that they stayed away as the period';
  const remote = bus.ids.filter(({ remoteFrames }) => remoteFrames > 0);
  const crowded = messages.filter(({ pattern, periodUs }) => pattern === 'sporadic' && periodUs <= MIN_LIKELY_GAP_US);
  const relaxed = messages.filter(({ deadlineUs, periodUs }) => deadlineUs > periodUs);
  return [
    ...(bus.losses > 0 ? [describeLosses(bus)] : []),
    ...(summary.bad > 0 ? [`unreadable lines left out: ${summary.bad}`] : []),
    ...(bus.errorFrames > 0 ? [`error frames left out: ${bus.errorFrames}`] : []),
    ...noteOn(remote, 'remote frames left out'),
    ...where(({ grid, tally }) => !grid && tally.gaps.count > 0, `sporadic, ${gap}`),
    ...where(({ tally }) => tally.gaps.count === 0, `seen once, ${once}`),
    ...where(({ tally }) => !bus.clock.resolves(tally.gaps), 'too fast for the clock, so their timing is rough'),
    ...where(({ pattern }) => pattern === 'bursts', 'sent in bursts, described by their mean gap and a long jitter'),
    ...noteOn(relaxed, 'seen over half a period late, so the deadline is the period plus that lateness'),
    ...noteOn(
      crowded,
      `${MIN_LIKELY_GAP_US / 1000} ms apart or less, which as a period can overload the bus; consider their mean gap`,
    ),
    ...where(
      ({ grid, tally }) => grid && activeShareOf(grid, tally.gaps, bus.clock.lastUs - bus.clock.firstUs) < 0.9,
      'periodic in only a part of the capture, and taken to be so throughout',
    ),
    ...where(
      ({ grid, tally }) => grid && grid.latenessUs > PERIOD_ERROR * tally.gaps.count * grid.periodUs,
      `seen too few times for their jitter, so the period may be off by over ${100 * PERIOD_ERROR} %`,
    ),
    ...where(
      ({ grid, fits, tally }) => grid && grid === fits.unbroken && fits.broken?.dropouts && tally.gaps.showTick,
      "with long gaps in a rhythm, taken for a sender's tick, though frames lost at even intervals look the same",
    ),
    ...where(({ grid }) => grid?.dropouts, 'periodic with dropouts, which are filled in'),
    ...where(
      ({ grid, pattern }) => pattern === 'periodic' && grid?.extras,
      'periodic with a few extra frames, which are left out',
    ),
    ...where(({ sizes }) => sizes.length > 1, 'of several sizes, of which the longest is taken'),
  ];
}

/**
 * Writes inferred messages as a CSV message set, as `canrig capture infer` prints it.
 * @param messages From `inferCapture`.
 * @param exact Adds each message's phase and commonest payload, which a campaign otherwise draws from its seed.
 */
export function formatInferredCsv(messages: InferredMessage[], exact = false): string {
  const shown = exact ? messages : messages.map((message) => ({ ...message, offsetUs: undefined, data: undefined }));
  return formatCsv<InferredMessage>(
    { nodes: [], messages: shown },
    {
      hexIds: true,
      more: [
        ['#pattern', ({ pattern }) => pattern],
        ['#frames', ({ frames }) => frames],
      ],
    },
  );
}
