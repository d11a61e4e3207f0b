import { byPriority, type Identifier } from '../can/identifier.js';
import type { Message } from '../messages/message-set.js';
import { frameTimeUs, type Bitrates } from './frame-time.js';
import { arrivalsIn, responseBounds, type DueStream, type ErrorTerm, type ResponseBound } from './response-time.js';

/** At most `count` · ⌈t / `intervalUs`⌉ errors in any window t. */
export interface ErrorRate {
  count: number;
  intervalUs: number;
}

export interface AnalysisOptions extends Bitrates {
  /** The errors to allow for. The default is none. */
  errors?: ErrorRate;
}

export interface MessageAnalysis extends Identifier, ResponseBound {
  name?: string;
  node: string;
  fd: boolean;
  size: number;
  frameUs: number;
  periodUs: number;
  deadlineUs: number;
  jitterUs: number;
  schedulable: boolean;
}

/** The load of a bus, and each message's worst-case response time. */
export interface Analysis {
  /** The share of the bus that the messages take at their longest, as a fraction. */
  utilization: number;
  /** The share that errors take on top of that, at the lowest priority. */
  errorUtilization: number;
  schedulable: boolean;
  /** Highest priority first. */
  messages: MessageAnalysis[];
}

/** The longest error signalling and recovery (Davis et al. 2007). */
export const ERROR_RECOVERY_BITS = 31;

export function utilization(messages: readonly Message[], rates: Bitrates): number {
  const load = messages.reduce((sum, message) => sum + frameTimeUs(message, rates) / message.periodUs, 0);
  // Drops rounding noise, so that ten loads of 0.1 add up to exactly 1.
  return Number(load.toPrecision(13));
}

export function streamOf(message: Message, rates: Bitrates): DueStream {
  const { periodUs, jitterUs, deadlineUs } = message;
  return { frameUs: frameTimeUs(message, rates), periodUs, jitterUs, deadlineUs };
}

/**
 * The worst-case response time of each message, and whether it meets its deadline.
 * @param messages All the messages of the bus, in any order.
 * @param options The bit rates and the errors.
 */
export function analyze(messages: readonly Message[], options: AnalysisOptions): Analysis {
  const bitUs = 1e6 / options.bitrate;
  const errors = options.errors && periodicErrors(options.errors, bitUs);
  const ordered = messages.toSorted(byPriority);
  const streams = ordered.map((message) => streamOf(message, options));
  const results = responseBounds(streams, bitUs, errors).map((bound, index) =>
    judge(ordered[index]!, streams[index]!.frameUs, bound),
  );
  const longestFrameUs = streams.reduce((longest, { frameUs }) => Math.max(longest, frameUs), 0);
  return {
    utilization: utilization(messages, options),
    errorUtilization: errors?.load(longestFrameUs) ?? 0,
    schedulable: results.every((result) => result.schedulable),
    messages: results,
  };
}

/** Each error costs its recovery and one more transmission of the longest frame that it can hit. */
export function periodicErrors({ count, intervalUs }: ErrorRate, bitUs: number): ErrorTerm {
  const costUs = (longestFrameUs: number): number => count * (ERROR_RECOVERY_BITS * bitUs + longestFrameUs);
  return {
    overheadUs: (windowUs, longestFrameUs) => arrivalsIn(windowUs, intervalUs) * costUs(longestFrameUs),
    load: (longestFrameUs) => costUs(longestFrameUs) / intervalUs,
  };
}

function judge(message: Message, frameUs: number, { wcrtUs, exact }: ResponseBound): MessageAnalysis {
  const { id, extended, name, node, fd, size, periodUs, deadlineUs, jitterUs } = message;
  const schedulable = wcrtUs !== null && wcrtUs <= deadlineUs;
  return { id, extended, name, node, fd, size, frameUs, periodUs, deadlineUs, jitterUs, wcrtUs, exact, schedulable };
}
