import type { Args, Reply } from '../../../firmware-protocol/commands.js';
import { BoardDriver, forSlots, type Table } from './board-driver.js';

export interface GateProgram {
  layout: Args<'layout'>;
  /** With no entry, the module leaves its node on the bus. */
  entries: Table<'gate'>;
}

/** In the order of the program's entries. */
export type GateTotals = Reply<'gatestat'>[];

export class GateDriver extends BoardDriver {
  async load({ layout, entries }: GateProgram): Promise<void> {
    await this.link.request('layout', layout);
    await forSlots(entries, (entry, i) => this.link.request('gate', { i, ...entry }));
    // Sent again: a restart just after the first request would lose only the layout, which the totals would not show.
    if (entries.length > 0) await this.link.request('layout', layout);
  }

  readTotals({ entries }: GateProgram): Promise<GateTotals> {
    return forSlots(entries, (_, i) => this.link.request('gatestat', { i }));
  }
}
