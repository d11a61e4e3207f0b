import type { Limits } from '../../campaign/expect/expectation.js';
import type { Breaches, Premise } from './breaches.js';
import { isWithin, time, tooCoarse, type Reading } from './check.js';
import type { SenderWatch } from './sender-watch.js';

/** What a check may ask about the case, as it stands at the frame in hand. */
export interface Scene {
  readonly durationUs: number;
  /** The faults injected so far, on any frame. */
  readonly faults: number;
  /** Until when the last of them may cause an error frame. */
  readonly disturbedUntilUs: number;
  senderOf(node: string): SenderWatch;
  /** How far off the time between two stamps may be. */
  spanErrorUs(spanUs: number): number;
}

export interface TimedBreach {
  atUs: number;
  describe(): string;
  premises: Premise[];
  /** It lies between two frames of the device, so a late one also makes it short. */
  isGap?: boolean;
}

export function hostMayShift(slackUs: number): string {
  return `the host's scheduling can shift a device in real time by ${time(slackUs)}`;
}

/** Holds a time that a device took against its limits. */
export function holdToLimits(
  taken: Reading,
  limitsUs: Limits,
  sender: SenderWatch,
  breaches: Breaches,
  { atUs, describe, premises, isGap }: TimedBreach,
): void {
  const answer = isWithin(taken, limitsUs);
  if (answer === 'maybe') breaches.suspect(atUs, describe, tooCoarse(taken.errorUs));
  if (answer !== 'no') return;
  if (sender.doubt) return breaches.suspect(atUs, describe, sender.doubt);
  const { earlyUs, lateUs } = sender.slack();
  const slackUs = taken.us < limitsUs[0] && !isGap ? earlyUs : lateUs;
  if (isWithin({ us: taken.us, errorUs: taken.errorUs + slackUs }, limitsUs) === 'no')
    breaches.add(atUs, describe, ['stampsUnsure', ...premises]);
  else breaches.suspect(atUs, describe, hostMayShift(slackUs));
}
