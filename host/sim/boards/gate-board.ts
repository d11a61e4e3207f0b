import type { Args, Greeting } from '../../../firmware-protocol/commands.js';
import { ErrorFlagCounter } from '../../protocols/critical-id-list.js';
import { MrmcGate } from '../../protocols/mrmc-gate.js';
import { LAYOUTS } from '../../protocols/rid.js';
import { VirtualBoard, type Handlers } from './board.js';

const NO_LAYOUT = { extended: false, count: 0 };

/** A virtual MRMC+ module. */
export class GateBoard extends VirtualBoard {
  /** The gate of the run in progress. With an empty list there is none, and the node stays on the bus. */
  gate: MrmcGate | undefined;

  private layout: Args<'layout'> = NO_LAYOUT;
  private entries: Args<'gate'>[] = [];
  private counters: ErrorFlagCounter[] | undefined;

  protected readonly handlers: Handlers = {
    layout: (layout) => {
      this.requireIdle();
      this.layout = layout;
      return {};
    },
    gate: (entry) => this.store(this.entries, entry),
    gatestat: ({ i }) => this.slotOf(this.counters, i),
  };

  protected describe(): Pick<Greeting, 'role'> {
    return { role: 'gate' };
  }

  protected clearTables(): void {
    this.layout = NO_LAYOUT;
    this.entries = [];
    this.counters = undefined;
  }

  protected begin(): void {
    const counters = this.entries.map((entry) => new ErrorFlagCounter(entry.allow, entry));
    const list = new Map(this.entries.map(({ rid }, slot) => [rid, counters[slot]!]));
    const layout = this.layout.extended ? LAYOUTS.extended : LAYOUTS.standard;
    this.counters = counters;
    this.gate = list.size > 0 ? new MrmcGate(layout, this.layout.count, list) : undefined;
  }

  protected halt(): void {
    this.gate = undefined;
  }

  protected get finished(): boolean {
    return true;
  }
}
