// What a campaign says of its rest bus, as plain data.
import type { Identifier } from '../../can/identifier.js';
import type { BitRange, Protection } from '../../protocols/e2e/rule.js';

/** From `atUs` on, the bits hold `pattern`, which is an unsigned integer in decimal. */
export interface SignalStep {
  bits: BitRange;
  atUs: number;
  pattern: string;
}

/** The raw value goes from `from` to `to` in a straight line. A step follows it. */
export interface SignalRamp {
  bits: BitRange;
  atUs: number;
  untilUs: number;
  from: number;
  to: number;
  float: boolean;
}

/** What `signals` says of one message. */
export interface MessageSignals extends Identifier {
  /** The first key under `signals` that names it. */
  key: string;
  /** The payload at the start, in hex. */
  data: string;
  /** Those of one signal are in the order of time. */
  changes: (SignalStep | SignalRamp)[];
}

/** One entry of `protect`. */
export interface MessageProtection extends Identifier, Protection {
  name?: string;
}

/** Each is also the key that marks such a fault. */
export const REST_BUS_EFFECTS = [
  'drop',
  'late',
  'wrongLength',
  'wrongChecksum',
  'freezeCounter',
  'jumpCounter',
] as const;
export type RestBusEffect = (typeof REST_BUS_EFFECTS)[number];

/** It alters the instances of a message whose nominal release is from `fromUs` on, and before `untilUs`. */
export interface RestBusFault {
  kind: 'rest-bus';
  effect: RestBusEffect;
  /** The sender. */
  node: string;
  target: Identifier;
  fromUs: number;
  untilUs?: number;
  /** For `late`. */
  byUs?: number;
  /** For `wrongLength`. */
  size?: number;
  /** For `jumpCounter`: by how much the counter moves in each frame. */
  step?: number;
  /** The values that one setting takes in turn. `forUs` is the time from `fromUs` to `untilUs`. */
  sweep?: { key: SweptSetting; values: number[] };
}

export type SweptSetting = 'forUs' | 'byUs' | 'size' | 'step';

export function withSetting(fault: RestBusFault, key: SweptSetting, value: number): RestBusFault {
  return { ...fault, ...(key === 'forUs' ? { untilUs: fault.fromUs + value } : { [key]: value }) };
}

/** The fault as one case has it, given the case's value of what it sweeps. */
export function faultAt({ sweep, ...fault }: RestBusFault, value: number | undefined): RestBusFault {
  return sweep ? withSetting(fault, sweep.key, value ?? Math.max(...sweep.values)) : fault;
}
