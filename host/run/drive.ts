// Takes the boards through one case: load, arm, start, watch, stop, read.
import { randomInt } from 'node:crypto';
import type { Logger } from 'pino';
import type { BoardEvent } from '../../firmware-protocol/commands.js';
import { BenchError } from '../bench/bench-error.js';
import type { Bench, BenchNode } from '../bench/bench.js';
import type { BoardDriver } from '../bench/drivers/board-driver.js';
import { sleep } from '../bench/clock.js';
import type { BoardChain, BoardPrograms, Totals } from '../judge/totals.js';
import { reportAtEnd } from './board-reports.js';
import { forAll } from './for-all.js';
import { Heartbeat, type HeartbeatOptions } from './heartbeat.js';

/** Boards disarm after this long without a request. It outlasts the retries of one request to another board. */
const WATCHDOG_MS = 5000;
/** Lets a last error frame end, at the lowest bit rate, before the totals are frozen. */
const SETTLE_MS = 100;

export interface DriveOptions extends HeartbeatOptions {
  bitrate: number;
  /** Arms the boards for CAN FD. */
  dataBitrate?: number;
  log: Logger;
  /** `node` is absent for the injector's events. */
  onEvent(event: BoardEvent, node?: string): void;
  /** Called at the start pulse, and steps the case for as long as it likes. The case then runs to its end. */
  whileRunning?: (heartbeat: Heartbeat) => Promise<void>;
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
  const chains = chainsOf(bench, program);
  const boards = [bench.injector, ...chains.flatMap(({ driver, gate }) => (gate ? [driver, gate] : [driver]))];
  const observed = bench.monitor && options.observed;
  try {
    await load(bench, chains, program);
    if (options.signal?.aborted) return undefined;
    if (observed) await bench.monitor!.start(options.bitrate, observed.onFrame, observed.onReport, options.dataBitrate);
    await start(bench, chains, program, options);
    const heartbeat = new Heartbeat(bench, chains, boards, program.drainUs, options);
    await options.whileRunning?.(heartbeat);
    await heartbeat.advance(Infinity);
    if (options.signal?.aborted) return undefined;
    await sleep(bench.clock, SETTLE_MS);
  } finally {
    await disarm(bench, options.log);
    if (observed) await bench.monitor!.stop();
  }
  if (observed?.failure) throw observed.failure;
  try {
    // A fault that was added meanwhile has changed the program.
    const totals = await readTotals(bench, chainsOf(bench, program), boards, program, options);
    return { ...totals, observed, trace: options.trace };
  } catch (error) {
    // A board that restarted refuses to give totals. Report the restart, which is the cause.
    if (error instanceof BenchError && error.part === undefined) await forAll(boards, (board) => board.poll());
    throw error;
  }
}

function chainsOf<C extends BoardChain>(bench: Bench, { chains }: BoardPrograms<C>): Chain<C>[] {
  return chains.map((chain) => ({ ...bench.nodes.find(({ name }) => name === chain.name)!, program: chain }));
}

async function load(bench: Bench, chains: Chain[], program: BoardPrograms<BoardChain>): Promise<void> {
  // Boards that this campaign does not use are reset too, which takes them off the bus.
  await forAll(bench.boards, (board) => board.reset());
  await forAll(bench.nodes, ({ name, driver, standbyBitrate }) =>
    driver.standBy(chains.some((chain) => chain.name === name) ? standbyBitrate : undefined),
  );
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
