// Keeps the boards' watchdogs fed while a case runs, and notices a board that stalls or never ends.
import type { Reply } from '../../firmware-protocol/commands.js';
import { BenchError } from '../bench/bench-error.js';
import type { Bench, BenchNode } from '../bench/bench.js';
import { realClock, sleepUntil } from '../bench/clock.js';
import type { BoardDriver } from '../bench/drivers/board-driver.js';
import type { MonitorWatch } from '../judge/monitor-watch.js';
import type { TraceCheck } from '../judge/trace/trace-check.js';
import type { StateChange } from '../record/results.js';
import { reportAtHeartbeat } from './board-reports.js';
import { forAll } from './for-all.js';

const HEARTBEAT_MS = 250;
/** In virtual time the heartbeat need only be frequent enough for the boards' watchdogs. */
const MAX_VIRTUAL_HEARTBEAT_MS = 4000;
/** Beyond the drain, a board may need this long for its clock's drift and for a fault that is still on. */
const OVERRUN_SHARE = 0.05;
const OVERRUN_US = 70e6;
const MAX_STALL_MS = 10_000;
const MAX_COUNTER_SAMPLES = 100;

export interface HeartbeatOptions {
  durationUs: number;
  signal?: AbortSignal;
  /** Without it, the monitor stays off. */
  observed?: MonitorWatch;
  /** Gets the boards' events and clocks. `observed` gives it the frames. */
  trace?: TraceCheck;
  onProgress?: (fraction: number) => void;
  /** Gets samples of each node's error counters. */
  onCounters?: (sample: StateChange) => void;
}

/** It beats only while somebody waits in `advance`, so in virtual time nothing happens between two calls. */
export class Heartbeat {
  private isDone = false;
  private nextBeatMs: number;
  private nextSampleUs = 0;
  private lastAdvance = { timeUs: -1, atMs: 0 };
  /** When the injector's clock showed 0, by the host's. */
  private startMs: number;
  private latestUs = 0;

  /** To be made right after the start pulse. `boards` begins with the injector. */
  constructor(
    private readonly bench: Bench,
    private readonly nodes: BenchNode[],
    private readonly boards: BoardDriver[],
    private readonly drainUs: number,
    private readonly options: HeartbeatOptions,
  ) {
    this.startMs = bench.clock.nowMs();
    this.nextBeatMs = this.startMs + HEARTBEAT_MS;
  }

  /** From the start pulse. In real time it is behind by the delay of the injector's last reply. */
  get nowUs(): number {
    return (this.latestUs = Math.max(this.latestUs, Math.round(1000 * (this.bench.clock.nowMs() - this.startMs))));
  }

  /** Lets time pass. Returns false, and sooner, if every board is done or the signal has aborted. */
  async advance(timeUs: number): Promise<boolean> {
    const { clock } = this.bench;
    const { signal, observed } = this.options;
    const dueMs = clock.nowMs() + timeUs / 1000;
    while (!this.isDone) {
      await sleepUntil(clock, Math.min(dueMs, this.nextBeatMs), signal);
      if (signal?.aborted) return false;
      if (observed?.failure) throw observed.failure;
      if (dueMs < this.nextBeatMs) return true;
      await this.beat();
    }
    return false;
  }

  private async beat(): Promise<void> {
    const { bench, nodes, boards } = this;
    const { durationUs, trace, onProgress } = this.options;
    const { clock } = bench;
    const askedAtMs = clock.nowMs();
    const statuses = await forAll(boards, (board) => board.poll());
    const timeUs = statuses[0]!.t;
    const statusOf = (board: BoardDriver): Reply<'ping'> => statuses[boards.indexOf(board)]!;
    this.startMs = clock.nowMs() - timeUs / 1000;
    trace?.heartbeat(reportAtHeartbeat(bench, nodes, statusOf, clock.nowMs() - askedAtMs));
    onProgress?.(Math.min(1, timeUs / durationUs));
    await this.sampleCounters(timeUs, (board) => statusOf(board).t);
    const busy = boards.find((board) => statusOf(board).state !== 'done');
    this.isDone = !busy;
    if (busy) this.refuseStall(timeUs, busy, statusOf(busy));
    const virtualMs = Math.min(MAX_VIRTUAL_HEARTBEAT_MS, Math.max(HEARTBEAT_MS, (durationUs - timeUs) / 2000));
    this.nextBeatMs = clock.nowMs() + (clock === realClock ? HEARTBEAT_MS : virtualMs);
  }

  private async sampleCounters(timeUs: number, timeOf: (board: BoardDriver) => number): Promise<void> {
    const { onCounters, durationUs } = this.options;
    if (!onCounters || timeUs < this.nextSampleUs) return;
    this.nextSampleUs = timeUs + durationUs / MAX_COUNTER_SAMPLES;
    const samples = await forAll(this.nodes, async ({ name, driver }) => {
      const { state, tec, rec } = await driver.readStatus();
      return { timeUs: timeOf(driver), node: name, state, tec, rec };
    });
    for (const sample of samples) onCounters(sample);
  }

  private refuseStall(timeUs: number, busy: BoardDriver, { mark }: Reply<'ping'>): void {
    const { clock, injector } = this.bench;
    if (timeUs > (this.options.durationUs + this.drainUs) * (1 + OVERRUN_SHARE) + OVERRUN_US) {
      const cause = mark === undefined ? 'saw no end pulse; check the sync wire' : 'never finished; check its firmware';
      throw new BenchError(`${busy.label} ${cause}`, busy.label);
    }
    if (timeUs > this.lastAdvance.timeUs) this.lastAdvance = { timeUs, atMs: clock.nowMs() };
    if (clock.nowMs() - this.lastAdvance.atMs > MAX_STALL_MS)
      throw new BenchError("the injector's clock has stopped", injector.label);
  }
}
