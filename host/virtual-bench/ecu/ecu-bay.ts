// The user's ECUs on the simulated bus: started before each case, and ended after it.
import { createContext, Script } from 'node:vm';
import { BenchError, orBenchError } from '../../bench/bench-error.js';
import type { EcuCase, Ecus } from '../../bench/bench.js';
import type { Monitor, MonitorReport } from '../../bench/monitor.js';
import type { VirtualBench } from '../../sim/boards/virtual-bench.js';
import type { World } from '../../sim/boards/virtual-clock.js';
import type { Bus } from '../../sim/bus.js';
import { FirmwareRunner } from './firmware-runner.js';
import { DeviceOutput } from './output.js';
import type { DeviceRunner, RunnerCase } from './runner.js';

/** Firmware that takes longer than this for so many ticks is taken to loop. */
const STEP_LIMIT_MS = 3000;
const STEP_TICKS = 50;
/** A bus that falls further behind than this is in real time no more. */
const MAX_LAG_US = 5e6;

/** A timeout of `vm` is the one way to cut off WebAssembly in this thread. */
const GUARDED = { script: new Script('step()'), context: createContext({ step() {} }) };

export interface Slot {
  name: string;
  /** As the subject of a sentence: `the device ECU`. */
  label: string;
  channel: number;
  /** The share of the bus beyond which it floods. */
  mostLoad: number;
  runner: DeviceRunner;
}

interface Running extends EcuCase {
  outputs: Map<Slot, DeviceOutput>;
  failed: AbortController;
  failure?: { slot: Slot; problem: string };
  /** Where real time and the bench's stood at the start pulse. */
  origin?: { realMs: number; benchUs: number };
  lagUs: number;
}

export class EcuBay implements Ecus, World {
  private running: Running | undefined;
  private report: (report: MonitorReport) => void = () => {};
  private readonly firmware: { slot: Slot; runner: FirmwareRunner }[];

  constructor(
    private readonly bench: VirtualBench,
    private readonly slots: Slot[],
  ) {
    this.firmware = slots.flatMap((slot) =>
      slot.runner instanceof FirmwareRunner ? { slot, runner: slot.runner } : [],
    );
    bench.onStart = (bus) => this.join(bus);
  }

  get nowUs(): number {
    return this.bench.nowUs;
  }

  /** With a device outside the simulation, the bus never gets ahead of real time. */
  get reachableUs(): number {
    const origin = this.running?.origin;
    if (!origin || this.running?.failure || this.firmware.length === this.slots.length) return Infinity;
    return origin.benchUs + Math.floor(1000 * (performance.now() - origin.realMs));
  }

  advanceTo(timeUs: number): void {
    const { running, bench } = this;
    if (running?.origin) this.noteLag(running);
    const stepUs = STEP_TICKS * Math.min(...this.firmware.map(({ runner }) => runner.ecu.tickUs));
    while (stepUs < Infinity && running?.origin && !running.failure && bench.nowUs < timeUs) {
      this.stepGuarded(Math.min(timeUs, bench.nowUs + stepUs));
    }
    if (running?.failure) bench.abandonBus();
    bench.advanceTo(timeUs);
  }

  /** The devices' reports go the way of the monitor's own. */
  reportThrough(monitor: Monitor): Monitor {
    return {
      start: (bitrate, onFrame, onReport, dataBitrate) => {
        this.report = onReport;
        if (this.running?.failure) onReport({ kind: 'failure', error: this.errorOf(this.running)! });
        return monitor.start(bitrate, onFrame, onReport, dataBitrate);
      },
      stop: () => {
        this.reportOverruns();
        this.report = () => {};
        return monitor.stop();
      },
      close: () => monitor.close(),
    };
  }

  async during<T>(testCase: EcuCase, run: () => Promise<T>): Promise<T | BenchError> {
    const outputs = new Map(this.slots.map((slot) => [slot, new DeviceOutput((problem) => this.fail(slot, problem))]));
    const running: Running = (this.running = { ...testCase, outputs, failed: new AbortController(), lagUs: 0 });
    let outcome: T | undefined;
    try {
      await Promise.all(this.slots.map((slot) => this.start(slot, running)));
      if (!running.failure) outcome = await run();
    } finally {
      this.running = undefined;
      this.bench.abandonBus();
      await Promise.all(this.slots.map(({ runner }) => runner.stop()));
      for (const [{ name }, { text }] of outputs)
        if (text) testCase.log.info({ device: name, output: text }, 'device output');
    }
    return this.errorOf(running) ?? outcome!;
  }

  async close(): Promise<void> {
    for (const { runner } of this.slots) await runner.close?.();
  }

  private async start(slot: Slot, running: Running): Promise<void> {
    const testCase: RunnerCase = {
      ...running,
      signal: AbortSignal.any([running.failed.signal, ...(running.signal ? [running.signal] : [])]),
      output: running.outputs.get(slot)!,
      busTimeUs: () => 1000 * (performance.now() - running.origin!.realMs),
      fail: (problem) => void (this.running === running && this.fail(slot, problem)),
      report: (report) => this.report(report),
    };
    const refusal = await orBenchError(slot.runner.start(testCase));
    if (refusal) this.fail(slot, `cannot start: ${refusal.message}`);
  }

  private join(bus: Bus): void {
    const { running } = this;
    if (!running || running.failure) return;
    running.origin = { realMs: performance.now(), benchUs: this.bench.nowUs };
    for (const slot of this.slots) {
      const { name, channel, mostLoad, runner } = slot;
      runner.join({
        bus,
        channel,
        mostLoad,
        dataBitrate: running.dataBitrate,
        onState: (change) => {
          running.onState?.({ node: name, ...change });
          this.report({ kind: 'device-state', device: name, ...change });
        },
        onFailure: (problem) => this.fail(slot, problem),
      });
    }
  }

  private stepGuarded(timeUs: number): void {
    GUARDED.context.step = () => this.bench.advanceTo(timeUs);
    try {
      GUARDED.script.runInContext(GUARDED.context, { timeout: STEP_LIMIT_MS });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      const { slot, runner } = this.firmware.find(({ runner }) => runner.device?.running) ?? this.firmware[0]!;
      const entry = runner.device?.running;
      const limit = `${STEP_LIMIT_MS / 1000} s`;
      this.fail(
        slot,
        entry ? `loops: ${entry} did not return within ${limit}` : `was given up, since the host stalled for ${limit}`,
      );
    }
  }

  private noteLag(running: Running): void {
    const lagUs = this.reachableUs - this.bench.nowUs;
    if (lagUs === Infinity || lagUs <= running.lagUs) return;
    running.lagUs = lagUs;
    this.report({ kind: 'host-lag', lagUs });
    if (lagUs <= MAX_LAG_US) return;
    const slot = this.slots.find(({ runner }) => !(runner instanceof FirmwareRunner))!;
    this.fail(slot, `needs real time, but the host fell more than ${MAX_LAG_US / 1e6} s behind`);
  }

  private reportOverruns(): void {
    for (const { slot, runner } of this.firmware) {
      const lost = runner.device?.overruns;
      if (lost)
        this.report({ kind: 'warning', text: `${slot.label} lost ${lost} frames that it did not read in time` });
    }
  }

  /** The first failure is the cause. */
  private fail(slot: Slot, problem: string): void {
    const { running } = this;
    if (!running || running.failure) return;
    running.failure = { slot, problem };
    running.failed.abort();
    for (const { runner } of this.firmware) runner.device?.halt();
    this.report({ kind: 'failure', error: this.errorOf(running)! });
  }

  private errorOf({ failure, outputs }: Running): BenchError | undefined {
    if (!failure) return undefined;
    const { quote } = outputs.get(failure.slot)!;
    return new BenchError(`${failure.slot.label} ${failure.problem}${quote && `; its output: ${quote}`}`);
  }
}
