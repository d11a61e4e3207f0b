import { Workload } from '../../host/model/ftt/workload.js';

/** Each stream is its bits, its period, and a deadline if that differs. */
export function workload(...streams) {
  return new Workload(
    streams.map(([frameBits, periodCycles, deadlineCycles = periodCycles]) => ({
      frameBits,
      periodCycles,
      deadlineCycles,
    })),
  );
}
