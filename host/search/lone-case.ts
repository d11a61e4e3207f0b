// One case of a campaign as a campaign of its own, with the same results.
import { deriveSeed } from '../can/random.js';
import type { Campaign, Fault } from '../campaign/campaign.js';
import type { Case } from '../campaign/plan.js';
import { faultAt } from '../campaign/rest-bus/rest-bus.js';

/** Undoes the scrambling of `deriveSeed`, which is the finaliser of MurmurHash3, with the inverses of its factors. */
function unmix(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x7ed1b41d);
  x = Math.imul(x ^ (x >>> 13) ^ (x >>> 26), 0xa5cb9243);
  return (x ^ (x >>> 16)) >>> 0;
}

/** The campaign seed whose first repeat has the given seed. */
export function seedWithFirstRepeat(caseSeed: number): number {
  // `deriveSeed` scrambles, adds a constant for the repeat and scrambles again. Scrambling leaves 0 as it is.
  return unmix(unmix(caseSeed) - unmix(deriveSeed(0, 1)));
}

export function loneCase(campaign: Campaign, { policy, seed, intensities }: Case): Campaign {
  const faults = campaign.faults.map((fault, index): Fault => {
    if (fault.kind === 'rest-bus') return faultAt(fault, intensities.get(index));
    if (fault.kind !== 'timed' || !('values' in fault.arrivals)) return fault;
    return { ...fault, arrivals: { ...fault.arrivals, values: [intensities.get(index)!] } };
  });
  return { ...campaign, policies: [policy], repeats: 1, seed: seedWithFirstRepeat(seed), faults };
}
