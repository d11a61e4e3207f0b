// Joins the simulated rest bus to a physical bus through one adapter. Each frame of either side is copied to the other.
import { BenchError } from '../../bench/bench-error.js';
import type { Transport, TransportOptions } from '../../bench/transport/transport.js';
import type { BusRecord } from '../../can/bus-record.js';
import { decodeErrorReport } from '../../can/error-report.js';
import type { DeviceSite } from '../../sim/devices/device-controller.js';
import { LinkedDevice } from '../../sim/devices/linked-device.js';
import type { DeviceRunner, RunnerCase } from './runner.js';

const WIRING_FIX = 'check the bit rate, the termination, and that the ECU has power';
/** Frames that wait this long are not being acknowledged. */
const SEND_TIMEOUT_MS = 2000;

export class AdapterRunner implements DeviceRunner {
  private transport: Transport | undefined;
  private station: LinkedDevice | undefined;
  private testCase: RunnerCase | undefined;

  constructor(private readonly open: (options: TransportOptions) => Promise<Transport>) {}

  async start(testCase: RunnerCase): Promise<void> {
    const { bitrate, dataBitrate } = (this.testCase = testCase);
    this.transport = await this.open({
      bitrate,
      dataBitrate,
      sendTimeoutMs: SEND_TIMEOUT_MS,
      onRecord: (record) => this.take(record, testCase),
      onWarning: (text) => testCase.report({ kind: 'warning', text }),
      onFailure: ({ message }) => testCase.fail(`failed: ${message}`),
    });
    const { state, listenOnly } = await this.transport.status();
    const { name } = this.transport;
    if (listenOnly) throw new BenchError(`${name} only listens, but it must send the rest bus; set listen-only off`);
    if (state === 'down') throw new BenchError(`${name} is down; run sudo ip link set ${name} up`);
    if (state === 'bus-off') throw new BenchError(`${name} is bus-off; ${WIRING_FIX}`);
  }

  join(site: DeviceSite): void {
    const { fail } = this.testCase!;
    this.station = new LinkedDevice(site, true, (frame) => {
      this.transport?.send(frame).catch(({ message }: Error) => fail(`failed: ${message}`));
    });
  }

  async stop(): Promise<void> {
    const { transport } = this;
    this.transport = this.station = undefined;
    await transport?.close();
  }

  private take(record: BusRecord, { busTimeUs, report, fail }: RunnerCase): void {
    if (!this.station) return;
    const timeUs = Math.floor(busTimeUs());
    if (record.kind === 'frame') return void this.station.offer(record.frame, timeUs);
    report({ ...record, timeUs });
    if (record.kind === 'error' && decodeErrorReport(record).state === 'bus-off') fail(`went bus-off; ${WIRING_FIX}`);
  }
}
