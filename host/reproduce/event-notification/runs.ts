// The simulations behind the figures. Each is an ordinary campaign on the simulated bench.
import { INTERMISSION_BITS } from '../../can/fields.js';
import { loadCampaign, simulateCampaign } from '../../extensions/campaigns.js';
import { events as protocol } from '../../extensions/events/events.js';
import { MOST_COUNTED_EVENTS } from '../../extensions/events/judge.js';
import { DEFAULT_BITRATE, type EventSettings } from '../../extensions/events/settings.js';
import { testbedPath } from '../../campaign/testbeds.js';

export const PAPER = 'event-notification';
export const BITRATE = DEFAULT_BITRATE;

/** What differs from the paper's network, which the bundled testbed describes. */
export type Variant = Partial<EventSettings> & { rate: number; seed?: number };

export interface Measurement extends Variant {
  seed: number;
  meanMs: number;
  p99Ms: number;
  worstMs: number;
  falsePositivePercent: number;
  /** By the number of events, from 1. Empty without a trace. */
  frameShares: number[];
}

export async function measure(variant: Variant, events: number): Promise<Measurement> {
  const { seed = 1, ...changes } = variant;
  const base = loadCampaign(testbedPath('events'));
  const settings = { ...(base.protocol as EventSettings), ...changes };
  const durationUs = Math.round((1e6 * events) / settings.rate);
  const bare = { ...base, seed, durationUs, protocol: settings, set: protocol.ownTraffic!(settings) };
  const { verdict, findings, metrics, frames } = (await simulateCampaign(protocol.prepare!(bare, settings)))[0]!;
  if (verdict !== 'pass') throw new Error(`${PAPER}: ${findings.map(({ text }) => text).join('; ')}`);
  // The paper's frames end with their intermission, and a board's with EOF.
  const inMs = (latencyUs: number): number => (latencyUs + (INTERMISSION_BITS * 1e6) / BITRATE) / 1000;
  const counted = settings.trace ? MOST_COUNTED_EVENTS : 0;
  return {
    ...settings,
    seed,
    meanMs: inMs(metrics.meanLatencyUs!),
    p99Ms: inMs(metrics.p99LatencyUs!),
    worstMs: inMs(metrics.maxLatencyUs!),
    falsePositivePercent: 100 * metrics.falsePositiveRatio!,
    frameShares: Array.from({ length: counted }, (_, index) => metrics[`framesHolding${index + 1}`]! / frames),
  };
}

/** The runs that have all of the given settings, by rate. The seed is 1 unless given; `undefined` takes every seed. */
export function select(runs: Measurement[], wanted: Partial<Variant>): Measurement[] {
  const entries = Object.entries({ seed: 1, stuffing: false, ...wanted });
  return runs
    .filter((run) => entries.every(([key, value]) => value === undefined || run[key as keyof Measurement] === value))
    .sort((a, b) => a.rate - b.rate);
}
