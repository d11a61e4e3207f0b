// When each instance of a message is due. SPEC.md, "Sending". Times are on the sender's clock.
import { nthUint32 } from '../../can/random.js';
import { alteredReleaseUs, countReleased } from './alterations.js';
import type { TracedMessage } from './plan.js';

type Timing = Pick<TracedMessage, 'periodUs' | 'offsetUs' | 'jitterUs' | 'seed' | 'endUs' | 'restBus'>;

/** A jitter of more periods than this is not followed back instance by instance. */
const MAX_JITTER_PERIODS = 64;

export function isTraceable({ periodUs, jitterUs }: Timing): boolean {
  return periodUs > 0 && jitterUs <= MAX_JITTER_PERIODS * periodUs;
}

export function instanceCount({ offsetUs, periodUs, endUs, restBus }: Timing): number {
  const count = Math.max(0, Math.ceil((endUs - offsetUs) / periodUs));
  return restBus?.alterations ? countReleased(restBus.alterations, count) : count;
}

/** With any lateness that the campaign ordered. */
export function nominalReleaseUs({ offsetUs, periodUs, restBus }: Timing, instance: number): number {
  return (
    offsetUs + (restBus?.alterations ? alteredReleaseUs(restBus.alterations, periodUs, instance) : instance * periodUs)
  );
}

/** The nominal release plus the seeded jitter, and never before the instance before it. */
export function releaseUs(message: Timing, instance: number): number {
  const { jitterUs, seed } = message;
  if (jitterUs === 0) return nominalReleaseUs(message, instance);
  let latestUs = 0;
  for (let earlier = instance; earlier >= 0; earlier--) {
    const nominalUs = nominalReleaseUs(message, earlier);
    if (nominalUs + jitterUs <= latestUs) break;
    latestUs = Math.max(latestUs, nominalUs + (nthUint32(~seed, earlier) % (jitterUs + 1)));
  }
  return latestUs;
}

/** The last instance that is released by this time, or -1. */
export function lastReleasedBy(message: Timing, timeUs: number): number {
  const { offsetUs, periodUs, restBus } = message;
  const due = Math.floor((timeUs - offsetUs) / periodUs) + 1;
  let instance =
    Math.min(instanceCount(message), restBus?.alterations ? countReleased(restBus.alterations, due) : due) - 1;
  while (instance >= 0 && releaseUs(message, instance) > timeUs) instance--;
  return Math.max(-1, instance);
}
