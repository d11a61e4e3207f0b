// What the trace check can judge under FTT-CAN: the order in which each node sends its asynchronous messages.
import { MAX_DRIFT } from '../../protocols/ftt/cycle-clock.js';
import { microseconds } from '../../protocols/ftt/setup.js';
import type { Tracing } from '../../run/protocol.js';
import { whyNoBounds, type FttCase } from './verdict.js';

/** A slave sets its clock by a trigger, but passes over one that was sent again, and may miss one. */
const UNSYNCHRONISED_CYCLES = 4;

export function tracingOf(ftt: FttCase): Tracing {
  const { program, tables, masterName } = ftt;
  const flows = program.flows.filter((flow) => !tables.flows.some(({ rank }) => rank === flow.rank));
  if (flows.length === 0) return { flows, whyVoid: () => 'the master schedules every message' };
  const { layout } = tables;
  const errorUs = UNSYNCHRONISED_CYCLES * layout.cycleUs * MAX_DRIFT + microseconds(layout, 2);
  return {
    flows,
    leftOut: 'synchronous messages were not traced, since the master schedules them',
    orderOnly: 'asynchronous messages wait for their window',
    commonClock: { node: masterName, errorUs },
    whyVoid: (totals) => {
      const crashed = totals.chains.some(({ node }) => node.status.crashes > 0);
      return crashed || whyNoBounds(ftt, totals) ? "a slave may have lost the master's time" : undefined;
    },
  };
}
