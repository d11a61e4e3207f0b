import type { EcuCase } from '../../bench/bench.js';
import type { MonitorReport } from '../../bench/monitor.js';
import type { DeviceSite } from '../../sim/devices/device-controller.js';
import type { DeviceOutput } from './output.js';

/** What a runner is given for one case. */
export interface RunnerCase extends EcuCase {
  /** Aborts with the run, and when any device of the case fails. */
  signal: AbortSignal;
  output: DeviceOutput;
  /** Real time, counted from the start of the bus. */
  busTimeUs(): number;
  /** Ends the case. `problem` follows the device's name. */
  fail(problem: string): void;
  report(report: MonitorReport): void;
}

/** One way of putting a user's ECU on the simulated bus. */
export interface DeviceRunner {
  /** Resolves when the device is ready for the bus to start, or the signal has aborted. */
  start(testCase: RunnerCase): Promise<void>;
  join(site: DeviceSite): void;
  /** It follows every `start`, leaves nothing of the case running, and never fails. */
  stop(): Promise<void>;
  close?(): Promise<void>;
}
