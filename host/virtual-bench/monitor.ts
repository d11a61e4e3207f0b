import type { Monitor, Stamps } from '../bench/monitor.js';
import type { MonitorTraits } from '../bench/simulated-bench-file.js';
import { ERROR_PASSIVE_LIMIT, ERROR_WARNING_LIMIT } from '../can/error-limits.js';
import { CONTROLLER_STATUS, makeErrorReport, type ErrorReport } from '../can/error-report.js';
import type { VirtualBench } from '../sim/boards/virtual-bench.js';
import { ErrorCounters } from '../sim/error-counters.js';

/**
 * Without traits it is ideal. With them it has a clock of its own, as a physical monitor has. Like a Linux interface with
 * `berr-reporting on`, it reports each error on the line, and each change of its own controller's state.
 */
export function simulatedMonitor(bench: VirtualBench, traits?: MonitorTraits): Monitor {
  const stop = async (): Promise<void> => (bench.onFrame = bench.onError = undefined);
  const stamps: Stamps = traits ? { resolutionUs: traits.resolutionUs } : { resolutionUs: 0, fromStartPulse: true };
  const stampOf = (timeUs: number): number => (traits ? ownStampUs(timeUs, traits) : timeUs);
  return {
    async start(_, onFrame, onReport) {
      const counters = new ErrorCounters(() => {});
      let status: number = CONTROLLER_STATUS.active;
      const report = (what: ErrorReport, timeUs: number): void =>
        onReport({ kind: 'error', timeUs: stampOf(timeUs), ...what });
      const counts = (): { transmitErrorCounter: number; receiveErrorCounter: number } => ({
        transmitErrorCounter: 0,
        receiveErrorCounter: counters.receive,
      });
      function reportState(timeUs: number): void {
        if (statusOf(counters.receive) === status) return;
        status = statusOf(counters.receive);
        report(makeErrorReport([], { status, ...counts() }), timeUs);
      }

      onReport({ kind: 'stamps', stamps, reportsErrors: true });
      bench.onFrame = (frame, timeUs) => {
        onFrame(frame, stampOf(timeUs));
        counters.frameAcknowledged();
        reportState(timeUs);
      };
      bench.onError = (error, timeUs) => {
        counters.add(false, 1);
        report(makeErrorReport(['protocol', 'bus-error'], { ...error, ...counts() }), timeUs);
        reportState(timeUs);
      };
    },
    stop,
    close: stop,
  };
}

function statusOf(receiveErrorCounter: number): number {
  if (receiveErrorCounter >= ERROR_PASSIVE_LIMIT) return CONTROLLER_STATUS.receivePassive;
  return receiveErrorCounter >= ERROR_WARNING_LIMIT ? CONTROLLER_STATUS.receiveWarning : CONTROLLER_STATUS.active;
}

function ownStampUs(timeUs: number, { offsetUs, driftPpm, resolutionUs }: MonitorTraits): number {
  const tickUs = resolutionUs === Infinity ? 1 : resolutionUs;
  return tickUs * Math.floor((offsetUs + timeUs * (1 + driftPpm / 1e6)) / tickUs);
}
