import { MAX_BITRATE, MAX_DATA_BITRATE, MIN_BITRATE } from '../can/units.js';
import { InputError } from './input-error.js';

/** Refuses a program's option that is given and is no number in the range. A flag is checked when it is parsed. */
export function checkOptionRange(name: string, value: number | undefined, least: number, most: number): void {
  if (value === undefined || (typeof value === 'number' && value >= least && value <= most)) return;
  throw new InputError({ file: name }, `${String(value)} is not allowed`, `give a number from ${least} to ${most}`);
}

export function checkBitrateOptions({ bitrate, dataBitrate }: { bitrate?: number; dataBitrate?: number }): void {
  checkOptionRange('bitrate', bitrate, MIN_BITRATE, MAX_BITRATE);
  checkOptionRange('dataBitrate', dataBitrate, MIN_BITRATE, MAX_DATA_BITRATE);
}
