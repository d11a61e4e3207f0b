import type { GateTotals } from '../bench/drivers/gate-driver.js';
import type { InjectorTotals } from '../bench/drivers/injector-driver.js';
import type { NodeTotals } from '../bench/drivers/node-driver.js';
import type { CaseProgram, ChainProgram } from '../campaign/programs.js';
import type { MonitorWatch } from './monitor-watch.js';
import type { TraceCheck } from './trace/trace-check.js';

/** What the boards are told. */
export interface BoardPrograms<C extends BoardChain> extends Pick<CaseProgram, 'injector' | 'drainUs'> {
  chains: C[];
}

export type BoardChain = Pick<ChainProgram, 'name' | 'node' | 'gate'>;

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
  /** Absent if the run was not traced. */
  trace?: TraceCheck;
}

export function countFaults({ injector }: Totals<unknown>): number {
  return injector.slots.reduce((count, slot) => count + slot.count, 0);
}
