import { deriveSeed } from '../can/random.js';
import type { CaseParams } from '../record/results.js';
import type { Campaign } from './campaign.js';
import type { PolicyName } from './policies.js';
import type { SweptSetting } from './rest-bus/rest-bus.js';

/** One point of a campaign's sweeps. Its results follow from this and the campaign alone. */
export interface Case {
  name: string;
  params: CaseParams;
  policy: PolicyName;
  /** The same for every policy and rate of one repeat, so that they meet the same offsets, payloads and faults. */
  seed: number;
  /** By a fault's index: its rate or bit error rate, or what a rest-bus fault sweeps. */
  intensities: ReadonlyMap<number, number>;
}

interface Axis {
  faultIndex: number;
  key: 'rate' | 'ber' | SweptSetting;
  values: number[];
}

function axesOf({ faults }: Campaign): Axis[] {
  return faults.flatMap((fault, faultIndex): Axis[] => {
    if (fault.kind === 'rest-bus') return fault.sweep ? [{ faultIndex, ...fault.sweep }] : [];
    if (fault.kind !== 'timed' || !('values' in fault.arrivals)) return [];
    return [{ faultIndex, key: fault.arrivals.kind, values: fault.arrivals.values }];
  });
}

export function countCases(campaign: Campaign): number {
  return axesOf(campaign).reduce(
    (count, { values }) => count * values.length,
    campaign.policies.length * campaign.repeats,
  );
}

function combinations(axes: Axis[]): Map<number, number>[] {
  return axes.reduce(
    (points, { faultIndex, values }) =>
      points.flatMap((point) => values.map((value) => new Map(point).set(faultIndex, value))),
    [new Map<number, number>()],
  );
}

/** Names the swept values: `rate` in faults a second, `ber` and so on, behind the fault's index if several faults sweep. */
function sweptParams(axes: Axis[], intensities: Map<number, number>): Record<string, number> {
  const swept = axes.filter(({ values }) => values.length > 1);
  const nameOf = ({ faultIndex, key }: Axis): string => (swept.length > 1 ? `faults[${faultIndex}].${key}` : key);
  return Object.fromEntries(swept.map((axis) => [nameOf(axis), intensities.get(axis.faultIndex)!]));
}

export function planCases(campaign: Campaign): Case[] {
  const axes = axesOf(campaign);
  const digits = Math.max(3, String(countCases(campaign)).length);
  const cases: Case[] = [];
  for (const intensities of combinations(axes)) {
    for (let repeat = 1; repeat <= campaign.repeats; repeat++) {
      for (const policy of campaign.policies) {
        cases.push({
          name: `${String(cases.length + 1).padStart(digits, '0')}-${policy}`,
          params: { policy, ...sweptParams(axes, intensities), ...(campaign.repeats > 1 && { repeat }) },
          policy,
          seed: deriveSeed(campaign.seed, repeat),
          intensities,
        });
      }
    }
  }
  return cases;
}
