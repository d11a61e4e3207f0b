// What the trace check holds the frames against: the nodes' tables, and what their greetings promise.
import type { Identifier } from '../../can/identifier.js';
import type { Alterations } from './alterations.js';

export interface TracedMessage {
  /** As the user knows it. */
  known: Identifier & { name?: string };
  wire: Identifier;
  size: number;
  /** A fixed payload. */
  data?: Uint8Array;
  /** Present on the rest bus, where `data` is only the first payload. An instance is then one that is released. */
  restBus?: { otherSizes: number[]; alterations?: Alterations };
  fd: boolean;
  /** With the most stuff bits and the intermission. */
  longestUs: number;
  periodUs: number;
  offsetUs: number;
  jitterUs: number;
  seed: number;
  /** No instance has its nominal release from here on. */
  endUs: number;
  /** The node may give an instance up after errors. */
  hasRetryLimit: boolean;
}

export interface TracedNode {
  name: string;
  /** The injector's channel on its receive path. */
  channel: number;
  /** The most that it takes to queue a message that is due, by its greeting. */
  lagUs: number;
  /** Its releases go by another node's clock, which it knows to within `errorUs`. */
  follows?: { node: number; errorUs: number };
  singleShot: boolean;
  recovers: boolean;
  crashes: boolean;
  messages: TracedMessage[];
}

export interface TracePlan {
  bitrate: number;
  dataBitrate?: number;
  /** Every node on the bus, also those that only acknowledge. */
  nodes: TracedNode[];
  /** The channel of each of the injector's slots. */
  faultChannels: number[];
  /** The longest frame that any node sends, with its intermission. */
  longestFrameUs: number;
  /** Some node has a gate that may hold it. */
  gated: boolean;
  /** How far a clock's rate may change during a run, as a fraction. A crystal's does as it warms up. */
  wander: number;
  /** The bus carries frames whose releases are not known. */
  hasOtherTraffic: boolean;
  /** Why only the order of each node's own frames can be judged, if that is so. */
  orderOnly?: string;
}

/** Without a counter in the payload, instances are told apart by counting the frames. */
export function hasCounter({ data, size }: TracedMessage): boolean {
  return data === undefined && size > 0;
}

export function bitTimeUs({ bitrate }: Pick<TracePlan, 'bitrate'>): number {
  return 1e6 / bitrate;
}

/** A frame starts with the bit after its release, give or take a bit of synchronisation and a tick of each clock. */
export function startToleranceUs(plan: Pick<TracePlan, 'bitrate'>): number {
  return 2 * bitTimeUs(plan) + 2;
}
