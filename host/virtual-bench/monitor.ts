import type { Monitor, Stamps } from '../bench/monitor.js';
import type { MonitorTraits } from '../bench/simulated-bench-file.js';
import type { VirtualBench } from '../sim/boards/virtual-bench.js';

/** Without traits it is ideal. With them it has a clock of its own, as a physical monitor has. */
export function simulatedMonitor(bench: VirtualBench, traits?: MonitorTraits): Monitor {
  const stop = async (): Promise<void> => (bench.onFrame = undefined);
  const stamps: Stamps = traits ? { resolutionUs: traits.resolutionUs } : { resolutionUs: 0, fromStartPulse: true };
  return {
    async start(_, onFrame, onReport) {
      onReport({ kind: 'stamps', stamps });
      bench.onFrame = traits ? (frame, timeUs) => onFrame(frame, stampOf(timeUs, traits)) : onFrame;
    },
    stop,
    close: stop,
  };
}

function stampOf(timeUs: number, { offsetUs, driftPpm, resolutionUs }: MonitorTraits): number {
  const tickUs = resolutionUs === Infinity ? 1 : resolutionUs;
  return tickUs * Math.floor((offsetUs + timeUs * (1 + driftPpm / 1e6)) / tickUs);
}
