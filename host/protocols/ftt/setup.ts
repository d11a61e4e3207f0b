// What the nodes of an FTT-CAN bus are told. firmware-protocol/FTT.md defines each term.
import type { Identifier } from '../../can/identifier.js';

export const SCHEDULERS = ['fixed', 'rate-monotonic', 'edf'] as const;
export type Scheduler = (typeof SCHEDULERS)[number];

/** A synchronous message. Every node has the same table of them, and the trigger names them by their index. */
export interface Stream {
  id: Identifier;
  /** With the most stuff bits and the intermission. */
  frameBits: number;
  periodCycles: number;
  deadlineCycles: number;
  /** The cycle of the first release. */
  phaseCycles: number;
}

/** A cycle is: trigger and `TM_Ret`, asynchronous window, synchronous window, margin. */
export interface CycleLayout {
  bitrate: number;
  cycleUs: number;
  triggerId: Identifier;
  retryId: Identifier;
  /** From the start of a cycle to its asynchronous window. */
  openBits: number;
  /** The least time from a trigger to the synchronous window. */
  guardBits: number;
  marginBits: number;
}

export interface ServerSetup {
  /** Element i is the number of copies for each of i + 1 errors in a cycle. */
  repLevel: readonly number[];
  /** The server takes at most `maxErrors` in any `horizonCycles`. */
  maxErrors: number;
  horizonCycles: number;
  capacityBits: number;
  refillCycles: number;
}

export interface MasterSetup extends ServerSetup {
  scheduler: Scheduler;
  windowBits: number;
  /** Each stream must pass the admission test. */
  admission: boolean;
}

export function microseconds({ bitrate }: CycleLayout, bits: number): number {
  return Math.floor((bits * 1e6) / bitrate);
}

/** The instant that lies so many bits before the end of a cycle. */
export function beforeEndUs(layout: CycleLayout, cycle: number, bits: number): number {
  return (cycle + 1) * layout.cycleUs - microseconds(layout, bits);
}

/** The instance that is current in a cycle. Each release replaces the last, so the cycle number alone decides. */
export function instanceIn({ periodCycles, phaseCycles }: Stream, cycle: number): number {
  return Math.floor((cycle - phaseCycles) / periodCycles);
}
