// An expectation in words. Baselines and trends know it by them, so a change here needs a migration.
import { formatIdentifier } from '../../can/identifier.js';
import { formatTime } from '../../can/units.js';
import type { Limits, NamedMessage, TimeWindow } from './expectation.js';

export function messageName(message: NamedMessage): string {
  return message.name ?? `0x${formatIdentifier(message)}`;
}

/** As `within 150 ms` or `in 90 ms to 130 ms`. */
export function describeLimits([leastUs, mostUs]: Limits): string {
  return leastUs > 0 ? `in ${formatTime(leastUs)} to ${formatTime(mostUs)}` : `within ${formatTime(mostUs)}`;
}

/** With a space in front; empty for the whole run. */
export function describeWindow({ fromUs, untilUs }: TimeWindow): string {
  const from = fromUs > 0 ? ` from ${formatTime(fromUs)}` : '';
  return untilUs === undefined ? from : `${from} ${from ? 'to' : 'until'} ${formatTime(untilUs)}`;
}
