// A node's rest-bus tables. firmware-protocol/REST-BUS.md gives their meaning.
import type { Args } from '../../../firmware-protocol/commands.js';
import { forSlots } from './board-driver.js';
import type { BoardLink } from './board-link.js';

export interface RestBusProgram {
  changes: (Omit<Args<'step'>, 'i'> | Omit<Args<'ramp'>, 'i'>)[];
  alterations: Omit<Args<'alter'>, 'i'>[];
  counters: Args<'counter'>[];
  checksums: Args<'checksum'>[];
}

/** After the node's `tx` table, to which the entries refer. */
export async function loadRestBus(link: BoardLink, program: RestBusProgram): Promise<void> {
  await forSlots(program.changes, (change, i) =>
    'raw' in change ? link.request('step', { i, ...change }) : link.request('ramp', { i, ...change }),
  );
  await forSlots(program.alterations, (alteration, i) => link.request('alter', { i, ...alteration }));
  for (const counter of program.counters) await link.request('counter', counter);
  for (const checksum of program.checksums) await link.request('checksum', checksum);
}
