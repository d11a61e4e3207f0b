import type { Args, Reply } from '../../../firmware-protocol/commands.js';
import { binStartUs, HISTOGRAM_BINS } from '../../../firmware-protocol/histogram.js';
import { MAX_CLASSIC_SIZE } from '../../can/frame.js';
import { BoardDriver, forSlots, type Table } from './board-driver.js';
import type { BoardLink } from './board-link.js';

export interface NodeProgram {
  mode: Args<'mode'>;
  tx: Table<'tx'>;
  rx: Table<'rx'>;
  crashes: Table<'crash'>;
  extension?: NodeExtension;
  /** It is armed without the data bit rate. */
  classicOnly?: boolean;
}

export type Requester = Pick<BoardLink, 'request'>;

/** A higher-layer protocol's requests to one node. */
export interface NodeExtension {
  /** What the node's greeting must list under `caps`, and what to tell a user whose node does not. */
  capability: string;
  fix?: string;
  /** The length of its longest table, if that may be longer than the node's own. */
  slots?: number;
  /** After the node's own tables. */
  load(node: Requester): Promise<void>;
  /** After the stop. The protocol keeps what it reads. */
  readTotals(node: Requester): Promise<void>;
}

export interface HistogramBin {
  fromUs: number;
  count: number;
}

/** `tx` and `rx` are in the order of the program's tables. */
export interface NodeTotals {
  status: Reply<'nodestat'>;
  errors: Reply<'errstat'>;
  tx: (Reply<'txstat'> & { histogram: HistogramBin[] })[];
  rx: Reply<'rxstat'>[];
}

export class NodeDriver extends BoardDriver {
  async load({ mode, tx, rx, crashes, extension }: NodeProgram): Promise<void> {
    await forSlots(tx, (entry, i) => this.store('tx', { i, ...entry }));
    await forSlots(rx, (entry, i) => this.store('rx', { i, ...entry }));
    await forSlots(crashes, (entry, i) => this.link.request('crash', { i, ...entry }));
    await extension?.load(this.link);
    // The mode goes last. A restart that loses it then loses the tables too, which shows in the totals.
    await this.link.request('mode', mode);
  }

  readStatus(): Promise<Reply<'nodestat'>> {
    return this.link.request('nodestat', {});
  }

  async readTotals({ tx, rx, extension }: NodeProgram): Promise<NodeTotals> {
    await extension?.readTotals(this.link);
    return {
      status: await this.readStatus(),
      errors: await this.link.request('errstat', {}),
      tx: await forSlots(tx, async (_, i) => ({
        ...(await this.link.request('txstat', { i })),
        histogram: await this.readHistogram(i),
      })),
      rx: await forSlots(rx, (_, i) => this.link.request('rxstat', { i })),
    };
  }

  /** The fixed data of a long CAN FD frame does not fit the line of its entry. */
  private store<V extends 'tx' | 'rx'>(table: V, entry: Args<V>): Promise<unknown> {
    const { i, data } = entry as Args<'rx'>;
    if (!data || data.length <= MAX_CLASSIC_SIZE) return this.link.request(table, entry);
    return this.link
      .request(table, { ...entry, data: undefined })
      .then(() => this.link.request('payload', { i, table, data }));
  }

  private async readHistogram(i: number): Promise<HistogramBin[]> {
    const bins: HistogramBin[] = [];
    for (let from = 0; from < HISTOGRAM_BINS;) {
      const { first, counts } = await this.link.request('hist', { i, from });
      if (counts.length === 0 || first < from) break;
      bins.push(...counts.map((count, index) => ({ fromUs: binStartUs(first + index), count })));
      from = first + counts.length;
    }
    return bins.filter(({ count }) => count > 0);
  }
}
