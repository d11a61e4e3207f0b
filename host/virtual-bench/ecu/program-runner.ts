// A program on the bus in real time, through slcan over TCP: started anew for each case, or attached by hand.
import { realClock, sleep } from '../../bench/clock.js';
import type { ProgramEcu } from '../../bench/ecu-keys.js';
import type { Frame } from '../../can/frame.js';
import { formatBitrate, formatTime } from '../../can/units.js';
import type { DeviceSite } from '../../sim/devices/device-controller.js';
import { LinkedDevice } from '../../sim/devices/linked-device.js';
import { Program } from './program.js';
import type { DeviceRunner, RunnerCase } from './runner.js';
import { SlcanServer } from './slcan-server.js';

/** What a program sends just before the bus starts, such as a boot-up message, is kept for this long. */
const EARLY_FRAME_MS = 250;
const MAX_EARLY_FRAMES = 64;
/** A started program with cyclic messages hangs if it sends nothing for this long, and for three of its periods. */
const HANG_US = 3e6;
const HANG_PERIODS = 3;
const HANG_CHECK_MS = 500;

export class ProgramRunner implements DeviceRunner {
  private server: SlcanServer | undefined;
  private program: Program | undefined;
  private station: LinkedDevice | undefined;
  private testCase: RunnerCase | undefined;
  private early: { frame: Frame; atMs: number }[] = [];
  private hangCheck: NodeJS.Timeout | undefined;
  private silentChecks = 0;
  /** An ECU may hold back for long after a bus-off, also when its controller is back. */
  private silentSinceBusOff = false;

  /** `shortestPeriodUs` is that of its cyclic messages, or Infinity. */
  constructor(
    private readonly ecu: ProgramEcu,
    private readonly folder: string,
    private readonly shortestPeriodUs: number,
  ) {}

  async start(testCase: RunnerCase): Promise<void> {
    const { command, port = 0, env, waitUs } = this.ecu;
    const server = (this.server ??= await SlcanServer.listen(port));
    const opened = new AbortController();
    this.testCase = testCase;
    server.handlers = {
      onOpen: () => {
        this.station?.recover();
        opened.abort();
      },
      onFrame: (frame) => this.take(frame),
      onFailure: testCase.fail,
      // A program's exit says more than its closed socket, so that gets a moment to come first.
      onDisconnect: () => {
        if (opened.signal.aborted)
          void Promise.resolve(this.program?.settle()).then(() => testCase.fail('closed its connection'));
      },
    };
    if (server.mode !== 'closed') opened.abort();
    if (command) {
      const { output, fail: onEnd } = testCase;
      this.program = new Program(command, {
        folder: this.folder,
        env: { ...env, CANRIG_SLCAN: server.url },
        output,
        onEnd,
      });
    } else if (!opened.signal.aborted) {
      testCase.onWaiting?.(`waiting for a program to open its slcan channel at ${server.url}`);
    }
    await sleep(realClock, waitUs / 1000, AbortSignal.any([testCase.signal, opened.signal]));
    if (!testCase.signal.aborted) this.checkOpening(server, testCase, opened.signal.aborted);
  }

  join(site: DeviceSite): void {
    const { recovers, command } = this.ecu;
    const server = this.server!;
    const onState: DeviceSite['onState'] = (change) => {
      this.silentSinceBusOff ||= change.state === 'bus-off';
      if (!recovers) server.reportState(change);
      site.onState(change);
    };
    this.station = new LinkedDevice({ ...site, onState }, recovers, (frame) => server.deliver(frame));
    for (const { frame, atMs } of this.early)
      if (performance.now() - atMs < EARLY_FRAME_MS) this.station.offer(frame, 0);
    if (command) this.watchForHang(site);
  }

  async stop(): Promise<void> {
    const { program, server } = this;
    clearInterval(this.hangCheck);
    if (server) server.handlers = undefined;
    this.program = this.station = undefined;
    this.early = [];
    await program?.end();
    if (this.ecu.command) await this.close();
  }

  async close(): Promise<void> {
    await this.server?.close();
    this.server = undefined;
  }

  private checkOpening({ url, bitrate }: SlcanServer, testCase: RunnerCase, opened: boolean): void {
    if (!opened) {
      const fix = `it must connect to ${url} and send O, or be given longer with wait`;
      testCase.fail(`did not open its channel within ${formatTime(this.ecu.waitUs)}; ${fix}`);
    } else if (bitrate !== undefined && bitrate !== testCase.bitrate) {
      testCase.fail(
        `opened its channel at ${formatBitrate(bitrate)}, but the bus runs at ${formatBitrate(testCase.bitrate)}`,
      );
    }
  }

  private take(frame: Frame): boolean {
    this.silentChecks = 0;
    this.silentSinceBusOff = false;
    if (this.station) return this.station.offer(frame, this.testCase!.busTimeUs());
    this.early = [...this.early.slice(1 - MAX_EARLY_FRAMES), { frame, atMs: performance.now() }];
    return true;
  }

  /** It counts its own checks and not the time, so that a stall of the host is not taken for the program's. */
  private watchForHang(site: DeviceSite): void {
    const limitUs = Math.max(HANG_US, HANG_PERIODS * this.shortestPeriodUs);
    this.silentChecks = 0;
    this.silentSinceBusOff = false;
    this.hangCheck = setInterval(() => {
      this.silentChecks = this.silentSinceBusOff ? 0 : this.silentChecks + 1;
      if (this.silentChecks * HANG_CHECK_MS * 1000 <= limitUs) return;
      site.onFailure(`hangs: it has sent nothing for ${formatTime(limitUs)}`);
    }, HANG_CHECK_MS);
  }
}
