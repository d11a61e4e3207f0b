// One stretch of the trace, with all that is known of it.
import type { Disturbances } from './disturbances.js';
import type { TraceFrames } from './frames.js';
import type { NodeClock } from './node-clock.js';
import type { TracedMessage, TracePlan } from './plan.js';

/** A traced message with the index of its sender. */
export interface SentMessage extends TracedMessage {
  node: number;
}

/** Turns the monitor's stamps into bench time. */
export interface MonitorClock {
  toBenchUs(stampUs: number): number;
  /** How wrong that may be for all frames around this time alike. Infinity if nothing ties the two clocks. */
  errorUs(benchUs: number): number;
  /** How wrong its rate may be, as a fraction. */
  rateError: number;
}

export interface TraceStretch {
  plan: TracePlan;
  messages: readonly SentMessage[];
  frames: TraceFrames;
  /** Each frame's start in bench time, as its stamp has it. */
  startUs: Float64Array;
  /** How far one stamp may be off, either way. Infinity if only the order of the frames can be trusted. */
  stampErrorUs: number;
  monitorClock: MonitorClock;
  nodeClocks: NodeClock[];
  disturbances: Disturbances;
  /** The bus was idle before its first frame. */
  isFirst: boolean;
}

/** How far the frame's true start may be from `startUs`. */
export function startErrorUs({ stampErrorUs, monitorClock, startUs }: TraceStretch, frame: number): number {
  return stampErrorUs + monitorClock.errorUs(startUs[frame]!);
}

/** For how long the monitor saw nothing before this frame, at least. */
export function gapBeforeUs({ frames, startUs, stampErrorUs, isFirst }: TraceStretch, frame: number): number {
  if (frame === 0) return isFirst && stampErrorUs < Infinity ? Infinity : 0;
  return Math.max(0, startUs[frame]! - startUs[frame - 1]! - frames.lengthUs[frame - 1]! - 2 * stampErrorUs);
}
