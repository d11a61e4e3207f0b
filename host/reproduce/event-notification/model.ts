// The model at the paper's settings, in the paper's units.
import * as formulas from '../../model/events/formulas.js';
import { BITRATE } from './runs.js';

export function frameUs(size: number): number {
  return formulas.eventFrameUs(size, BITRATE, false);
}

export function pmfAt(rate: number, size = 8): number[] {
  return formulas.eventsPerFramePmf((rate * frameUs(size)) / 1e6);
}

export function directMeanMs(rate: number): number {
  return formulas.directMeanLatencyUs(frameUs(0), (rate * frameUs(0)) / 1e6)! / 1000;
}

/** Equation 12, with a frame just long enough for the filter unless `size` says otherwise. */
export function paperPercent(filter: formulas.Filter, rate: number, size = filter.m / 8): number {
  return 100 * formulas.falsePositiveRatio(filter, pmfAt(rate, size));
}

export function exactPercent(filter: formulas.Filter, rate: number): number {
  return 100 * formulas.exactFalsePositiveRatio(filter, pmfAt(rate, filter.m / 8));
}
