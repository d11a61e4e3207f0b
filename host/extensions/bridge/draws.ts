import { setImmediate } from 'node:timers/promises';
import { deriveSeed } from '../../can/random.js';
import { Network } from '../../sim/bridge/network.js';
import { emptyTotals, type NetworkSetup, type NetworkTotals } from '../../sim/bridge/setup.js';

/** After this much simulated time the run yields, so that Ctrl-C and the progress bar work. */
const SLICE_US = 2e6;

export interface DrawOptions {
  seed: number;
  /** The counted time of all draws together. */
  durationUs: number;
  /** The counted time of one draw of the offsets. */
  drawUs: number;
  warmUpUs: number;
  signal?: AbortSignal;
  onProgress?: (fraction: number) => void;
  afterDraw?: (totals: NetworkTotals) => void;
}

/** Runs the network from empty queues and new offsets, again and again. Undefined if it is interrupted. */
export async function runDraws(setup: NetworkSetup, options: DrawOptions): Promise<NetworkTotals | undefined> {
  const { seed, durationUs, drawUs, warmUpUs, signal } = options;
  const totals = emptyTotals(setup);
  let unbrokenUs = 0;
  for (let originUs = 0; originUs < durationUs; originUs += drawUs) {
    const untilUs = warmUpUs + Math.min(drawUs, durationUs - originUs);
    const network = new Network(setup, { fromUs: warmUpUs, untilUs, originUs }, deriveSeed(seed, originUs), totals);
    for (let nowUs = 0; nowUs < untilUs;) {
      const stepUs = Math.min(SLICE_US, untilUs - nowUs);
      network.runUntil((nowUs += stepUs));
      if ((unbrokenUs += stepUs) < SLICE_US) continue;
      unbrokenUs = 0;
      options.onProgress?.((originUs + Math.max(0, nowUs - warmUpUs)) / durationUs);
      await setImmediate();
      if (signal?.aborted) return undefined;
    }
    network.drain();
    options.afterDraw?.(totals);
  }
  return totals;
}
