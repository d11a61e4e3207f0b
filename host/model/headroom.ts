// How much margin a message set has, by the analysis of `analyze`.
import { byPriority, type Identifier } from '../can/identifier.js';
import { MAX_BITRATE, MIN_BITRATE } from '../can/units.js';
import { MAX_TIME_US } from '../messages/limits.js';
import type { Message } from '../messages/message-set.js';
import { periodicErrors, streamOf, type AnalysisOptions, type ErrorRate } from './analyze.js';
import { meetsDeadlines, responseBelowUs, type DueStream, type ErrorTerm } from './response-time.js';

export interface RankedMessage extends Identifier {
  name?: string;
  node: string;
  deadlineUs: number;
  /** In the new order. */
  wcrtUs: number;
}

/** How many more errors, or how much less bit rate, a message set can bear. */
export interface Headroom {
  /** The shortest interval at which the given count of errors, or else one, may come. Null if at none. */
  maxErrors: (ErrorRate & { perS: number }) | null;
  /** With the given errors. Null if even the highest bit rate of CAN is too low. */
  minBitrate: number | null;
  /** The data bit rate that goes with it, which keeps its ratio to the nominal one. */
  minDataBitrate?: number;
  /** Highest first. Absent if the given order meets every deadline, and null if no order does. */
  priorityOrder?: RankedMessage[] | null;
}

/**
 * Finds the highest error rate and the lowest bit rate that keep every deadline, and a priority order if the given one
 * fails.
 * @param messages All the messages of the bus, in any order.
 * @param options The bit rates and the errors to start from.
 */
export function headroomOf(messages: readonly Message[], options: AnalysisOptions): Headroom {
  const ordered = messages.toSorted(byPriority);
  const count = options.errors?.count || 1;
  const intervalUs = leastThatHolds(1, MAX_TIME_US, (intervalUs) =>
    isSchedulable(ordered, { ...options, errors: { count, intervalUs } }),
  );
  const at = (bitrate: number): AnalysisOptions => ({
    ...options,
    bitrate,
    dataBitrate: options.dataBitrate && Math.ceil((options.dataBitrate * bitrate) / options.bitrate),
  });
  const minBitrate = leastThatHolds(MIN_BITRATE, MAX_BITRATE, (bitrate) => isSchedulable(ordered, at(bitrate)));
  return {
    // Rounded down, since the set may not bear more.
    maxErrors: intervalUs === null ? null : { count, intervalUs, perS: Math.floor((count * 1e9) / intervalUs) / 1000 },
    minBitrate,
    minDataBitrate: minBitrate === null ? undefined : at(minBitrate).dataBitrate,
    priorityOrder: isSchedulable(ordered, options) ? undefined : feasibleOrder(ordered, options),
  };
}

/** The least whole number in a range of which `holds` is true, given that it stays true above that. */
function leastThatHolds(least: number, most: number, holds: (value: number) => boolean): number | null {
  if (!holds(most)) return null;
  let [low, high] = [least, most];
  while (low < high) {
    // The geometric mean, since the range spans many powers of ten.
    const middle = Math.min(high - 1, Math.max(low, Math.floor(Math.sqrt(low * high))));
    if (holds(middle)) high = middle;
    else low = middle + 1;
  }
  return high;
}

function timingOf({ bitrate, errors }: AnalysisOptions): [bitUs: number, errors: ErrorTerm | undefined] {
  return [1e6 / bitrate, errors && periodicErrors(errors, 1e6 / bitrate)];
}

function isSchedulable(ordered: readonly Message[], options: AnalysisOptions): boolean {
  return meetsDeadlines(
    ordered.map((message) => streamOf(message, options)),
    ...timingOf(options),
  );
}

/**
 * Audsley's algorithm (1991), which Davis et al. (2007) show to be optimal for CAN: fill the levels from the lowest up,
 * each with any message that meets its deadline there. The lowest in the given order is tried first, so few move.
 */
export function feasibleOrder(messages: readonly Message[], options: AnalysisOptions): RankedMessage[] | null {
  const unplaced = messages.toSorted(byPriority);
  const streams = unplaced.map((message) => streamOf(message, options));
  const order: RankedMessage[] = [];
  let blockingUs = 0;
  while (unplaced.length > 0) {
    const fit = lowestThatFits(streams, blockingUs, options);
    if (!fit) return null;
    const { id, extended, name, node, deadlineUs } = unplaced.splice(fit.index, 1)[0]!;
    blockingUs = Math.max(blockingUs, streams.splice(fit.index, 1)[0]!.frameUs);
    order.push({ id, extended, name, node, deadlineUs, wcrtUs: fit.wcrtUs });
  }
  return order.reverse();
}

function lowestThatFits(
  streams: DueStream[],
  blockingUs: number,
  options: AnalysisOptions,
): { index: number; wcrtUs: number } | undefined {
  // The lowest priority waits for one frame of every other message. That rules out most candidates without an analysis.
  const leastUs = streams.reduce((sum, { frameUs }) => sum + frameUs, blockingUs) * (1 - 1e-9);
  for (let index = streams.length - 1; index >= 0; index--) {
    const stream = streams[index]!;
    if (stream.jitterUs + leastUs > stream.deadlineUs) continue;
    const wcrtUs = responseBelowUs(stream, { higher: streams.toSpliced(index, 1), blockingUs }, ...timingOf(options));
    // An overload is the same for every candidate.
    if (wcrtUs === null) return undefined;
    if (wcrtUs <= stream.deadlineUs) return { index, wcrtUs };
  }
  return undefined;
}
