// What explains an odd gap between a device's frames, so that it is not held against the device.
import { ALL_CHANNELS } from '../../firmware-protocol/commands.js';
import { BUS_OFF_LIMIT } from '../can/error-limits.js';
import { byPriority } from '../can/identifier.js';
import { sum } from '../can/sum.js';
import type { Campaign } from '../campaign/campaign.js';
import type { CaseProgram } from '../campaign/programs.js';
import { boundsUnderFaultsUs } from '../model/fault-bound.js';
import { deviceFrameUs, disturbanceOf } from './bounds.js';
import type { DeviceWatch } from './device-watch.js';
import type { Totals } from './totals.js';

/** A failed attempt adds this to the sender's TEC, and so does each further run of this many dominant bits. */
const PENALTY = 8;

/**
 * For each message that the set declares, how long the other traffic and the injected faults can keep it from the bus.
 * A message that the bench file declares has that in its jitter.
 */
export function busDelaysUs(campaign: Campaign, { flows }: CaseProgram, totals: Totals): Map<DeviceWatch, number> {
  const watches = totals.observed?.devices.filter(({ message }) => message.periodUs > 0) ?? [];
  if (!watches.some(({ message }) => message.fromSet)) return new Map();
  const streams = [
    ...flows.map(({ wire, frameUs, periodUs, jitterUs }) => ({
      wire,
      frameUs,
      periodUs: periodUs || frameUs / 2,
      jitterUs,
      watch: undefined,
    })),
    ...watches.map((watch) => ({
      wire: watch.message,
      frameUs: deviceFrameUs(watch, campaign),
      periodUs: watch.message.periodUs,
      jitterUs: 0,
      watch,
    })),
  ].sort((a, b) => byPriority(a.wire, b.wire));
  const boundsUs = boundsUnderFaultsUs(streams, campaign.bitrate, disturbanceOf(totals, campaign.durationUs));
  return new Map(
    streams.flatMap(({ watch }, rank) => (watch?.message.fromSet ? [[watch, boundsUs[rank] ?? Infinity]] : [])),
  );
}

/** How often the faults can have put a device bus-off whose controller the bench cannot see. */
export function possibleBusOffs(
  device: string,
  { devices }: Campaign,
  { injector }: CaseProgram,
  totals: Totals,
): number {
  const { channel, tickUs, hostTimed } = devices?.find(({ name }) => name === device) ?? {};
  const isSeen = tickUs !== undefined || hostTimed;
  const penalties = injector.map(({ ch, level }, slot) => {
    const reaches = level === 'drive' || (channel !== undefined && (ch === channel || ch === ALL_CHANNELS));
    const { count, longest } = totals.injector.slots[slot]!;
    return reaches && !isSeen ? count * PENALTY * Math.ceil(longest / PENALTY) : 0;
  });
  return Math.floor(sum(penalties) / BUS_OFF_LIMIT);
}
