// When each instance of a message is due. SPEC.md, "Sending". Times are on the sender's clock.
import { nthUint32 } from '../../can/random.js';
import type { TracedMessage } from './plan.js';

type Timing = Pick<TracedMessage, 'periodUs' | 'offsetUs' | 'jitterUs' | 'seed' | 'endUs'>;

/** A jitter of more periods than this is not followed back instance by instance. */
const MAX_JITTER_PERIODS = 64;

export function isTraceable({ periodUs, jitterUs }: Timing): boolean {
  return periodUs > 0 && jitterUs <= MAX_JITTER_PERIODS * periodUs;
}

export function instanceCount({ offsetUs, periodUs, endUs }: Timing): number {
  return Math.max(0, Math.ceil((endUs - offsetUs) / periodUs));
}

export function nominalReleaseUs({ offsetUs, periodUs }: Timing, instance: number): number {
  return offsetUs + instance * periodUs;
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
  let instance = Math.min(instanceCount(message) - 1, Math.floor((timeUs - message.offsetUs) / message.periodUs));
  while (instance >= 0 && releaseUs(message, instance) > timeUs) instance--;
  return Math.max(-1, instance);
}
