import { MAX_SPAN_FAULTS, type Reply } from '../../../firmware-protocol/commands.js';
import { BoardDriver, forSlots, type Table } from './board-driver.js';

export type InjectorProgram = (Table<'aim'>[number] | Table<'timed'>[number])[];

export interface InjectorTotals {
  /** In the order of the program. */
  slots: Reply<'faultstat'>[];
  /** The shortest span that held 2 faults, then 3, and so on. */
  spansUs: number[];
}

export class InjectorDriver extends BoardDriver {
  async load(program: InjectorProgram): Promise<void> {
    await forSlots(program, (fault, i) => this.store(i, fault));
  }

  /** An injector with `live` in its greeting takes its next slot also while it runs. */
  async store(i: number, fault: InjectorProgram[number]): Promise<void> {
    await ('repeat' in fault ? this.link.request('aim', { i, ...fault }) : this.link.request('timed', { i, ...fault }));
  }

  /** Pulses the sync wire, which starts every armed board. */
  async start(run: number): Promise<void> {
    await this.link.request('start', { run });
  }

  async readTotals(program: InjectorProgram): Promise<InjectorTotals> {
    const slots = await forSlots(program, (_, i) => this.link.request('faultstat', { i }));
    const spansUs: number[] = [];
    for (let k = 2; k <= MAX_SPAN_FAULTS; k++) {
      const { us } = await this.link.request('span', { k });
      if (us === undefined) break;
      spansUs.push(us);
    }
    return { slots, spansUs };
  }
}
