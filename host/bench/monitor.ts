import type { ErrorRecord, LossRecord } from '../can/bus-record.js';
import { decodeErrorReport } from '../can/error-report.js';
import type { Frame } from '../can/frame.js';
import { BenchError } from './bench-error.js';
import { restartCommand } from './transport/can-interface.js';
import type { Transport, TransportOptions, TransportStatus } from './transport/transport.js';

export const MONITOR_LABEL = 'the monitor';

/** Adapters stamp in milliseconds, or in microseconds from a loop that also serves USB. */
const ADAPTER_RESOLUTION_US = 1000;

/** How far a monitor's stamps can be trusted. */
export interface Stamps {
  /** Infinity if they hold the delays of USB and of the host, so that only the order of the frames is sure. */
  resolutionUs: number;
  /** They are exact, and count from the start pulse at the injector's rate. */
  fromStartPulse?: boolean;
  /** Whose clock made them. Absent for the simulated monitor, and on a virtual interface, which has no USB. */
  source?: TransportStatus['timestamps'];
}

/** The controller of a device on the simulated bus, after a change of its state. */
export interface DeviceState {
  /** From the start pulse. */
  timeUs: number;
  state: 'active' | 'passive' | 'bus-off';
  tec: number;
  rec: number;
}

/** What a monitor reports besides frames. A `failure` ends the case. */
export type MonitorReport =
  | ErrorRecord
  | LossRecord
  | { kind: 'warning'; text: string }
  | { kind: 'stamps'; stamps: Stamps; reportsErrors?: boolean }
  | { kind: 'status'; status: TransportStatus }
  | ({ kind: 'device-state'; device: string } & DeviceState)
  /** The most that a simulated bus fell behind real time. */
  | { kind: 'host-lag'; lagUs: number }
  | { kind: 'failure'; error: BenchError };

/** A listen-only observer of the bus. Its times are on its own clock, and no response time uses them. */
export interface Monitor {
  /** At its last start it could not listen only, and the user had accepted that. */
  readonly acknowledges?: boolean;
  start(
    bitrate: number,
    onFrame: (frame: Frame, timeUs: number) => void,
    onReport: (report: MonitorReport) => void,
    dataBitrate?: number,
  ): Promise<void>;
  /** Delivers the remaining frames and losses. It never fails. */
  stop(): Promise<void>;
  close(): Promise<void>;
}

/** A monitor on a CAN transport. Each case opens its own, so it finds an adapter that was plugged in again. */
export class TransportMonitor implements Monitor {
  acknowledges = false;
  private listening: { transport: Transport; onReport(report: MonitorReport): void } | undefined;

  /** `resolutionUs` is the user's word for how good the stamps are. `allowAck` accepts one that cannot listen only. */
  constructor(
    private readonly open: (options: TransportOptions) => Promise<Transport>,
    private readonly resolutionUs?: number,
    private readonly allowAck?: boolean,
  ) {}

  async start(...[bitrate, onFrame, onReport, dataBitrate]: Parameters<Monitor['start']>): Promise<void> {
    const fail = (error: BenchError): void => onReport({ kind: 'failure', error });
    const transport = await this.open({
      bitrate,
      dataBitrate,
      listenOnly: true,
      allowAck: this.allowAck,
      timeBase: 'device',
      onRecord(record) {
        if (record.kind === 'frame') return onFrame(record.frame, record.timeUs);
        onReport(record);
        if (record.kind === 'error' && decodeErrorReport(record).state === 'bus-off') {
          fail(ofMonitor(new BenchError('it went bus-off; check its bit rate, its wiring and that it listens only')));
        }
      },
      onWarning: (text) => onReport({ kind: 'warning', text }),
      onFailure: (error) => fail(ofMonitor(error)),
    }).catch((error: Error) => Promise.reject(ofMonitor(error)));
    try {
      const status = await healthyStatus(transport);
      this.acknowledges = this.allowAck === true && status.listenOnly === false;
      onReport(this.stampsOf(status));
    } catch (error) {
      await transport.close();
      throw ofMonitor(error as Error);
    }
    this.listening = { transport, onReport };
  }

  async stop(): Promise<void> {
    if (!this.listening) return;
    const { transport, onReport } = this.listening;
    this.listening = undefined;
    try {
      const status = await healthyStatus(transport);
      onReport({ kind: 'status', status });
      onReport(this.stampsOf(status));
    } catch (error) {
      onReport({ kind: 'failure', error: ofMonitor(error as Error) });
    }
    await transport.close();
  }

  close(): Promise<void> {
    return this.stop();
  }

  private stampsOf({ timestamps, virtual, reportsErrors }: TransportStatus): MonitorReport {
    const resolutionUs = timestamps === 'adapter' ? ADAPTER_RESOLUTION_US : Infinity;
    const stamps = { resolutionUs: this.resolutionUs ?? resolutionUs, source: virtual ? undefined : timestamps };
    return { kind: 'stamps', stamps, reportsErrors };
  }
}

/** Starts and stops a monitor, to learn before a case whether it will work. Returns what it reported. */
export async function tryMonitor(monitor: Monitor, bitrate: number): Promise<MonitorReport[]> {
  const reports: MonitorReport[] = [];
  await monitor.start(
    bitrate,
    () => {},
    (report) => reports.push(report),
  );
  await monitor.stop();
  for (const report of reports) if (report.kind === 'failure') throw report.error;
  return reports;
}

async function healthyStatus(transport: Transport): Promise<TransportStatus> {
  const status = await transport.status();
  const { name } = transport;
  if (status.state === 'down') throw new BenchError(`${name} is down; run sudo ip link set ${name} up`);
  if (status.state !== 'bus-off') return status;
  const fix =
    status.timestamps === 'kernel'
      ? `run ${restartCommand(name)}, or give the monitor that as its reset command`
      : 'check its bit rate and wiring';
  throw new BenchError(`${name} is bus-off; ${fix}`);
}

function ofMonitor({ message }: Error): BenchError {
  return new BenchError(message.startsWith(MONITOR_LABEL) ? message : `${MONITOR_LABEL}: ${message}`, MONITOR_LABEL);
}
