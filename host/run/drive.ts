// Takes the boards through one case: load, arm, start, watch, stop, read.
import { randomInt } from 'node:crypto';
import type { Logger } from 'pino';
import type { BoardEvent, Reply } from '../../firmware-protocol/commands.js';
import { BenchError } from '../bench/bench-error.js';
import type { Bench, BenchNode } from '../bench/bench.js';
import type { BoardDriver } from '../bench/drivers/board-driver.js';
import { realClock, sleep } from '../bench/clock.js';
import type { BoardChain, BoardPrograms, Totals } from '../judge/totals.js';
import type { TraceCheck } from '../judge/trace/trace-check.js';
import type { StateChange } from '../record/results.js';
import type { MonitorWatch } from '../judge/monitor-watch.js';
import { reportAtEnd, reportAtHeartbeat } from './board-reports.js';

const HEARTBEAT_MS = 250;
/** In virtual time the heartbeat need only be frequent enough for the boards' watchdogs. */
const MAX_VIRTUAL_HEARTBEAT_MS = 4000;
/** Boards disarm after this long without a request. It outlasts the retries of one request to another board. */
const WATCHDOG_MS = 5000;
/** Lets a last error frame end, at the lowest bit rate, before the totals are frozen. */
const SETTLE_MS = 100;
/** Beyond the drain, a board may need this long for its clock's drift and for a fault that is still on. */
const OVERRUN_SHARE = 0.05;
const OVERRUN_US = 70e6;
const MAX_STALL_MS = 10_000;
const MAX_COUNTER_SAMPLES = 100;

export interface DriveOptions {
  bitrate: number;
  /** Arms the boards for CAN FD. */
  dataBitrate?: number;
  durationUs: number;
  log: Logger;
  signal?: AbortSignal;
  /** Without it, the monitor stays off. */
  observed?: MonitorWatch;
  /** Gets the boards' events and clocks. `observed` gives it the frames. */
  trace?: TraceCheck;
  /** `node` is absent for the injector's events. */
  onEvent(event: BoardEvent, node?: string): void;
  onProgress?: (fraction: number) => void;
  /** Gets samples of each node's error counters. */
  onCounters?: (sample: StateChange) => void;
}

interface Chain<C = BoardChain> extends BenchNode {
  program: C;
}

/** Returns undefined if the signal ended the case. However this ends, every board has been told to disarm. */
export async function driveCase<C extends BoardChain>(
  bench: Bench,
  program: BoardPrograms<C>,
  options: DriveOptions,
): Promise<Totals<C> | undefined> {
  const chains = program.chains.map((chain) => ({
    ...bench.nodes.find(({ name }) => name === chain.name)!,
    program: chain,
  }));
  const boards = [bench.injector, ...chains.flatMap(({ driver, gate }) => (gate ? [driver, gate] : [driver]))];
  const observed = bench.monitor && options.observed;
  try {
    await load(bench, chains, program);
    if (options.signal?.aborted) return undefined;
    if (observed) await bench.monitor!.start(options.bitrate, observed.onFrame, observed.onReport, options.dataBitrate);
    await start(bench, chains, program, options);
    if (!(await watch(bench, chains, boards, options.durationUs + program.drainUs, options))) return undefined;
  } finally {
    await disarm(bench, options.log);
    if (observed) await bench.monitor!.stop();
  }
  if (observed?.failure) throw observed.failure;
  try {
    return { ...(await readTotals(bench, chains, boards, program, options)), observed, trace: options.trace };
  } catch (error) {
    // A board that restarted refuses to give totals. Report the restart, which is the cause.
    if (error instanceof BenchError && error.part === undefined) await forAll(boards, (board) => board.poll());
    throw error;
  }
}

/** Like `Promise.all`, but waits for all before it fails, so that no request is still under way at the teardown. */
async function forAll<T, R>(items: readonly T[], action: (item: T) => Promise<R>): Promise<R[]> {
  const outcomes = await Promise.allSettled(items.map(action));
  return outcomes.map((outcome) => {
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  });
}

async function load(bench: Bench, chains: Chain[], program: BoardPrograms<BoardChain>): Promise<void> {
  // Boards that this campaign does not use are reset too, which takes them off the bus.
  await forAll(bench.boards, (board) => board.reset());
  await bench.injector.load(program.injector);
  await forAll(chains, async ({ driver, gate, program }) => {
    await driver.load(program.node);
    await gate?.load(program.gate);
  });
}

async function start(
  bench: Bench,
  chains: Chain[],
  program: BoardPrograms<BoardChain>,
  options: DriveOptions,
): Promise<void> {
  const run = randomInt(1, 2 ** 32);
  const arm = {
    run,
    rate: options.bitrate,
    duration: options.durationUs,
    drain: program.drainUs,
    watchdog: WATCHDOG_MS,
  };
  const withFd = { ...arm, drate: options.dataBitrate };
  await forAll(chains, async ({ name, driver, gate, program: { node } }) => {
    await driver.arm(node.classicOnly ? arm : withFd, (event) => {
      if (event.name === 'state') options.trace?.stateChange(name, event.values);
      options.onEvent(event, name);
    });
    await gate?.arm(arm, () => {});
  });
  await bench.injector.arm(withFd, (event) => {
    if (event.name === 'fault') {
      options.observed?.faultSites.add(event.values);
      options.trace?.fault(event.values);
    }
    options.onEvent(event);
  });
  await bench.injector.start(run);
}

/** Keeps the heartbeat until every board is done, and returns false if the signal came first. */
async function watch(
  bench: Bench,
  chains: Chain[],
  boards: BoardDriver[],
  endUs: number,
  options: DriveOptions,
): Promise<boolean> {
  let lastAdvance = { timeUs: -1, atMs: 0 };
  let nextSampleUs = 0;
  let beatMs = HEARTBEAT_MS;
  for (;;) {
    await sleep(bench.clock, beatMs, options.signal);
    if (options.signal?.aborted) return false;
    if (options.observed?.failure) throw options.observed.failure;
    const askedAtMs = bench.clock.nowMs();
    const statuses = await forAll(boards, (board) => board.poll());
    const timeUs = statuses[0]!.t;
    const statusOf = (board: BoardDriver): Reply<'ping'> => statuses[boards.indexOf(board)]!;
    options.trace?.heartbeat(reportAtHeartbeat(bench, chains, statusOf, bench.clock.nowMs() - askedAtMs));
    if (bench.clock !== realClock) {
      beatMs = Math.min(MAX_VIRTUAL_HEARTBEAT_MS, Math.max(HEARTBEAT_MS, (options.durationUs - timeUs) / 2000));
    }
    options.onProgress?.(Math.min(1, timeUs / options.durationUs));
    if (options.onCounters && timeUs >= nextSampleUs) {
      nextSampleUs = timeUs + options.durationUs / MAX_COUNTER_SAMPLES;
      await sampleCounters(chains, (driver) => statusOf(driver).t, options.onCounters);
    }
    const busy = statuses.findIndex(({ state }) => state !== 'done');
    if (busy < 0) break;
    if (timeUs > endUs * (1 + OVERRUN_SHARE) + OVERRUN_US) throw neverEnded(boards[busy]!, statuses[busy]!);
    if (timeUs > lastAdvance.timeUs) lastAdvance = { timeUs, atMs: bench.clock.nowMs() };
    if (bench.clock.nowMs() - lastAdvance.atMs > MAX_STALL_MS)
      throw new BenchError("the injector's clock has stopped", bench.injector.label);
  }
  await sleep(bench.clock, SETTLE_MS);
  return true;
}

async function sampleCounters(
  chains: Chain[],
  timeOf: (board: BoardDriver) => number,
  onSample: (sample: StateChange) => void,
): Promise<void> {
  const samples = await forAll(chains, async ({ name, driver }) => {
    const { state, tec, rec } = await driver.readStatus();
    return { timeUs: timeOf(driver), node: name, state, tec, rec };
  });
  for (const sample of samples) onSample(sample);
}

function neverEnded(board: BoardDriver, { mark }: Reply<'ping'>): BenchError {
  const cause = mark === undefined ? 'saw no end pulse; check the sync wire' : 'never finished; check its firmware';
  return new BenchError(`${board.label} ${cause}`, board.label);
}

/** The injector goes first. A board that cannot be reached disarms by its watchdog, and the others are still told. */
async function disarm({ injector, boards }: Bench, log: Logger): Promise<void> {
  const stop = (board: BoardDriver): Promise<void> =>
    board.stop().catch((error: Error) => log.error({ board: board.label, cause: error.message }, 'not disarmed'));
  await stop(injector);
  await forAll(
    boards.filter((board) => board !== injector),
    stop,
  );
  log.info('disarmed');
}

async function readTotals<C extends BoardChain>(
  bench: Bench,
  chains: Chain<C>[],
  boards: BoardDriver[],
  program: BoardPrograms<C>,
  { trace, durationUs }: DriveOptions,
): Promise<Totals<C>> {
  const injector = await bench.injector.readTotals(program.injector);
  const read = await forAll(chains, async ({ driver, gate, program }) => ({
    node: await driver.readTotals(program.node),
    gate: (await gate?.readTotals(program.gate)) ?? [],
  }));
  // Asked last, so that a restart while the totals were being read is detected.
  const statuses = new Map(await forAll(boards, async (board) => [board, await board.poll()] as const));
  const unstopped = boards.find((board) => statuses.get(board)!.state !== 'stopped');
  if (unstopped) throw new BenchError(`${unstopped.label} did not stop; check its serial line`, unstopped.label);
  trace?.finish(reportAtEnd(bench, chains, (board) => statuses.get(board)!, durationUs));
  return {
    injector,
    chains: chains.map(({ program, channel, driver }, index) => ({
      program,
      channel,
      ...read[index]!,
      latencyUs: driver.greeting.lag ?? 0,
      markUs: statuses.get(driver)!.mark!,
    })),
    eventsLost: boards.reduce((lost, board) => lost + board.eventsLost(statuses.get(board)!), 0),
  };
}
