// How nodes respond to errors: our readings of the four methods that Ghodsollahee and Sedaghat (2021) compare.
import type { Criticality } from '../messages/message-set.js';

export interface Policy {
  /** Frames carry a RID and its CRC, and gates decide on error flags. */
  gated: boolean;
  /** How often a sender tries again, given its receivers. Undefined is without limit. */
  retries(receptions: Criticality[]): number | undefined;
  /** How many errors in a row a receiver may flag. Undefined is without limit. */
  allowedFlags(reception: Criticality): number | undefined;
}

const unlimited = (): undefined => undefined;

function allowance(reception: Criticality): number | undefined {
  return reception.level === 'high' ? undefined : reception.level === 'low' ? reception.allowedFlags : 0;
}

function largestAllowance(receptions: Criticality[]): number | undefined {
  const largest = Math.max(0, ...receptions.map((reception) => allowance(reception) ?? Infinity));
  return largest === Infinity ? undefined : largest;
}

export const POLICY_NAMES = ['standard', 'wcter', 'mrmc', 'mrmc+'] as const;
/** How nodes respond to errors. docs/mrmc-plus.md compares the four. */
export type PolicyName = (typeof POLICY_NAMES)[number];

export const POLICIES: Record<PolicyName, Policy> = {
  standard: { gated: false, retries: unlimited, allowedFlags: unlimited },
  wcter: { gated: false, retries: largestAllowance, allowedFlags: unlimited },
  mrmc: { gated: true, retries: unlimited, allowedFlags: ({ level }) => (level === 'none' ? 0 : undefined) },
  'mrmc+': { gated: true, retries: unlimited, allowedFlags: allowance },
};
