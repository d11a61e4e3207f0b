// What the boards' heartbeats tell the trace check: how their clocks stand, and whether their events are complete.
import type { Reply } from '../../firmware-protocol/commands.js';
import type { Bench, BenchNode } from '../bench/bench.js';
import { realClock } from '../bench/clock.js';
import type { BoardDriver } from '../bench/drivers/board-driver.js';
import type { BoardReport } from '../judge/trace/trace-check.js';

/** A board's time is in whole microseconds. */
const TICK_US = 1;
/** A round of heartbeats in real time is taken to last at least this long, for boards that keep time in steps. */
const MIN_ROUND_MS = 20;

type StatusOf = (board: BoardDriver) => Reply<'ping'>;

/** The boards answer at different moments, so their clocks are known only to within the round. */
export function reportAtHeartbeat(bench: Bench, nodes: BenchNode[], statusOf: StatusOf, roundMs: number): BoardReport {
  const spreadUs = 2 * TICK_US + 1000 * (bench.clock === realClock ? Math.max(roundMs, MIN_ROUND_MS) : roundMs);
  const benchUs = statusOf(bench.injector).t;
  return {
    clocks: { benchUs, nodesUs: nodes.map(({ driver }) => statusOf(driver).t), spreadUs },
    knownUntilUs: benchUs - spreadUs,
    ...lostEvents(bench, nodes, statusOf),
  };
}

/** The second pulse reaches every board at once. */
export function reportAtEnd(bench: Bench, nodes: BenchNode[], statusOf: StatusOf, durationUs: number): BoardReport {
  return {
    clocks: { benchUs: durationUs, nodesUs: nodes.map(({ driver }) => statusOf(driver).mark!), spreadUs: TICK_US },
    knownUntilUs: Infinity,
    ...lostEvents(bench, nodes, statusOf),
  };
}

function lostEvents(
  { injector }: Bench,
  nodes: BenchNode[],
  statusOf: StatusOf,
): Pick<BoardReport, 'faultsLost' | 'nodeEventsLost'> {
  return {
    faultsLost: injector.eventsLost(statusOf(injector)),
    nodeEventsLost: nodes.reduce((lost, { driver }) => lost + driver.eventsLost(statusOf(driver)), 0),
  };
}
