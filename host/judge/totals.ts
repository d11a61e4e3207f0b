import type { GateTotals } from '../bench/drivers/gate-driver.js';
import type { InjectorTotals } from '../bench/drivers/injector-driver.js';
import type { NodeTotals } from '../bench/drivers/node-driver.js';
import type { ChainProgram } from '../campaign/programs.js';
import type { MonitorWatch } from './monitor-watch.js';

export interface ChainTotals<C = ChainProgram> {
  program: C;
  channel: number;
  node: NodeTotals;
  gate: GateTotals;
  /** The release latency that the node's greeting states. */
  latencyUs: number;
  /** The node's clock when the injector's showed the duration. */
  markUs: number;
}

/** Everything that the boards said of a case. */
export interface Totals<C = ChainProgram> {
  chains: ChainTotals<C>[];
  injector: InjectorTotals;
  eventsLost: number;
  /** Absent if no monitor listened. */
  observed?: MonitorWatch;
}
