// What each node sends in one case, and under which identifier.
import { arbitrationKey, byPriority, type Identifier } from '../can/identifier.js';
import { deriveSeed, Random } from '../can/random.js';
import type { Message } from '../messages/message-set.js';
import { frameTimeUs } from '../model/frame-time.js';
import { LAYOUTS, wireIdentifier } from '../protocols/rid.js';
import type { BabbleFault, Campaign } from './campaign.js';
import type { Case } from './plan.js';
import { POLICIES } from './policies.js';

/** A message of the set, or the frames of a babbling node. `id` is the one that the user knows. */
export interface Flow extends Identifier {
  /** Absent for babbling. */
  message?: Message;
  node: string;
  size: number;
  /** 0 for a flood. */
  periodUs: number;
  jitterUs: number;
  /** The most that a fault of the campaign delays a release, beyond the jitter. */
  lateUs?: number;
  offsetUs: number;
  untilUs?: number;
  seed: number;
  /** The place in priority order, from 0. */
  rank: number;
  wire: Identifier;
  /** With the most stuff bits. */
  frameUs: number;
}

/** RID 0 is not used: a line stuck at dominant would read as RID 0 with a valid CRC. */
export function ridOf(rank: number): number {
  return rank + 1;
}

/** The flows in priority order. */
export function scheduleFlows(campaign: Campaign, { policy, seed: caseSeed }: Pick<Case, 'policy' | 'seed'>): Flow[] {
  const babbling = campaign.faults.filter((fault) => fault.kind === 'babble');
  // The extended layout makes frames longer, so every policy uses it, or they could not be compared.
  const usesRid = POLICIES[policy].gated || campaign.layout === 'extended';
  return [...campaign.set.messages, ...babbling].sort(byPriority).map((source, rank) => {
    const { id, extended, node, size, periodUs } = source;
    const seed = deriveSeed(caseSeed, 'message', arbitrationKey(source));
    const wire = usesRid ? wireIdentifier(ridOf(rank), LAYOUTS[campaign.layout], source) : { id, extended };
    const frameUs = frameTimeUs({ fd: false, bitRateSwitch: false, ...source, extended: wire.extended }, campaign);
    return { id, extended, node, size, periodUs, seed, rank, wire, frameUs, ...timing(source, campaign, seed) };
  });
}

function timing(
  source: Message | BabbleFault,
  { offsets }: Campaign,
  seed: number,
): Pick<Flow, 'message' | 'jitterUs' | 'offsetUs' | 'untilUs'> {
  if ('kind' in source) return { jitterUs: 0, offsetUs: source.fromUs, untilUs: source.untilUs };
  const share = offsets === 'zero' ? 0 : new Random(deriveSeed(seed, 'offset')).fraction();
  return {
    message: source,
    jitterUs: source.jitterUs,
    offsetUs: source.offsetUs ?? Math.floor(share * source.periodUs),
  };
}

/** The load of the set's own messages, as a fraction. */
export function loadOf(flows: readonly Flow[]): number {
  return flows.reduce((load, flow) => load + (flow.message ? flow.frameUs / flow.periodUs : 0), 0);
}
