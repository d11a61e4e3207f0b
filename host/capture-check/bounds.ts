// The model's bounds for a message set, on the bus that a capture shows.
import { arbitrationKey } from '../can/identifier.js';
import { messageOf } from '../capture/infer.js';
import { tooManyIds, type Observation, type ObservedId } from '../capture/observe.js';
import { MAX_MESSAGES } from '../messages/limits.js';
import type { Message } from '../messages/message-set.js';
import { formatCount } from '../messages/wording.js';
import { analyze, type ErrorRate } from '../model/analyze.js';
import type { Bitrates } from '../model/frame-time.js';

const WINDOWS_US = [1e3, 1e4, 1e5, 1e6];

/** What else was on the bus, which delays the set's messages too. */
export function otherTraffic(messages: Message[], { ids, clockProblem }: Observation): ObservedId[] {
  const timed = new Set(messages.map(arbitrationKey));
  return clockProblem ? [] : ids.filter((observed) => !timed.has(arbitrationKey(observed)));
}

function keepsCleanGrid({ grid }: ObservedId): boolean {
  return grid?.extras === 0;
}

/** An irregular id is described by its bursts, since its shortest gap as a period could fill the whole bus. */
function asInterference(observed: ObservedId, { bus }: Observation, windowUs: number): Message {
  if (keepsCleanGrid(observed)) return messageOf(observed, bus.clock, { sporadic: 'shortest' });
  const atShortestGap = messageOf({ ...observed, grid: undefined }, bus.clock, { sporadic: 'shortest' });
  return { ...atShortestGap, ...observed.burstiness.tightest(windowUs, atShortestGap) };
}

/**
 * By identifier, for the other traffic too. Errors and irregular frames can be described to suit a window of any length.
 * Each description gives a safe bound, so the least of them is safe too.
 */
export function boundsOf(messages: Message[], observation: Observation, rates: Bitrates): Map<number, number> {
  const others = otherTraffic(messages, observation);
  const count = messages.length + others.length;
  if (count > MAX_MESSAGES) {
    throw tooManyIds(observation.file, `the capture and the message set have ${formatCount(count)} identifiers`);
  }
  const timesUs = Float64Array.from(observation.errorTimesUs).sort();
  const errorRates = timesUs.length > 0 ? WINDOWS_US.map((windowUs) => busiest(timesUs, windowUs)) : [undefined];
  const bounds = new Map<number, number>();
  for (const windowUs of others.every(keepsCleanGrid) ? WINDOWS_US.slice(0, 1) : WINDOWS_US) {
    const traffic = [...messages, ...others.map((observed) => asInterference(observed, observation, windowUs))];
    for (const message of errorRates.flatMap((errors) => analyze(traffic, { ...rates, errors }).messages)) {
      const key = arbitrationKey(message);
      if (message.wcrtUs !== null) bounds.set(key, Math.min(message.wcrtUs, bounds.get(key) ?? Infinity));
    }
  }
  return bounds;
}

function busiest(timesUs: Float64Array, intervalUs: number): ErrorRate {
  let count = 0;
  for (let first = 0, last = 0; last < timesUs.length; last++) {
    while (timesUs[last]! - timesUs[first]! > intervalUs) first++;
    count = Math.max(count, last - first + 1);
  }
  return { count, intervalUs };
}
