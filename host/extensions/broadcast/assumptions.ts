// Whether a case stayed within the failure assumptions that its delays were computed for.
import { formatTime } from '../../can/units.js';
import { countFaults } from '../../judge/totals.js';
import { faultsInWindow } from '../../model/fault-bound.js';
import type { BroadcastCase } from './logs.js';
import { leftAlone, leftErrorActive } from '../../judge/bounds.js';
import type { BroadcastSettings } from './settings.js';

/** The most of the times that fall in a window of the given length. */
function mostWithin(timesUs: number[], windowUs: number): number {
  const from = (startUs: number): number => timesUs.filter((us) => us >= startUs && us < startUs + windowUs).length;
  return Math.max(0, ...timesUs.map(from));
}

/** The first assumption that failed, in words. */
export function brokenAssumption(
  { campaign, streams, totals }: BroadcastCase,
  { errors, nodeDelay }: BroadcastSettings,
): string | undefined {
  const { injector, observed, chains } = totals;
  const crashesUs = campaign.faults.flatMap(({ kind, fromUs }) => (kind === 'crash' ? fromUs : []));
  const injected = { faults: countFaults(totals), spansUs: injector.spansUs };
  // A crash can break a frame, as a fault does.
  const count = faultsInWindow(injected, errors.intervalUs - 1) + mostWithin(crashesUs, errors.intervalUs);
  if (count > errors.count) {
    return `up to ${count} faults and crashes came within ${formatTime(errors.intervalUs)}, and ${errors.count} are assumed`;
  }
  if (injector.slots.some(({ longest }) => longest > 1))
    return 'a fault lasted longer than the one bit that is assumed';
  const longestUs = Math.max(0, ...streams.map(({ attempts, worstUs }) => (attempts > 0 ? worstUs : 0)));
  if (mostWithin(crashesUs, longestUs) > 1) return 'two crashes came within one delivery time, and one is assumed';
  const slow = chains.find(({ latencyUs }) => latencyUs > nodeDelay);
  if (slow) return `${slow.program.name} may act ${slow.latencyUs} µs late, and nodeDelay is ${nodeDelay} µs`;
  if (observed?.undeclaredIds.size || observed?.devices.length)
    return 'the bus holds frames that are no streams of the set';
  return leftErrorActive(totals) ?? leftAlone(campaign);
}
