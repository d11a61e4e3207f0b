import type { Args, Reply } from '../../../firmware-protocol/commands.js';
import { binStartUs, HISTOGRAM_BINS } from '../../../firmware-protocol/histogram.js';
import { BLOCK_BYTES } from '../../../firmware-protocol/rest-bus.js';
import { MAX_CLASSIC_SIZE, type Frame } from '../../can/frame.js';
import { BenchError } from '../bench-error.js';
import { BoardDriver, forSlots, type Table } from './board-driver.js';
import type { BoardLink } from './board-link.js';
import { loadRestBus, type RestBusProgram } from './rest-bus-program.js';

export interface NodeProgram {
  mode: Args<'mode'>;
  tx: Table<'tx'>;
  rx: Table<'rx'>;
  crashes: Table<'crash'>;
  restBus?: RestBusProgram;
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
  private framesOffered = 0;

  async load({ mode, tx, rx, crashes, restBus, extension }: NodeProgram): Promise<void> {
    await forSlots(tx, (entry, i) => this.store('tx', { i, ...entry }));
    await forSlots(rx, (entry, i) => this.store('rx', { i, ...entry }));
    await forSlots(crashes, (entry, i) => this.link.request('crash', { i, ...entry }));
    if (restBus) await loadRestBus(this.link, restBus);
    await extension?.load(this.link);
    // The mode goes last. A restart that loses it then loses the tables too, which shows in the totals.
    await this.link.request('mode', mode);
  }

  /** Has the node acknowledge at this rate between runs. Without one, it ends what an earlier campaign asked for. */
  async standBy(bitrate: number | undefined): Promise<void> {
    if (this.greeting.caps.includes('standby')) await this.link.request('standby', { rate: bitrate ?? 0 });
    else if (bitrate !== undefined)
      throw new BenchError(
        `${this.label} cannot stand by; flash the current firmware, or remove standby from the bench file`,
      );
  }

  /**
   * Has a running rest-bus node send one data frame beside its table's. False if it did not take the frame: the last one
   * still waits, the node has crashed, or its drain is over.
   */
  async sendNow({ id, extended, data, fd }: Frame): Promise<boolean> {
    const format = fd && { fd: true, brs: fd.bitRateSwitch };
    const { taken } = await this.link.request('send', {
      n: ++this.framesOffered,
      id: { id, extended },
      data,
      ...format,
    });
    return taken;
  }

  /** Sets the bits of `mask` in what a running rest-bus node sends from a `tx` slot, 8 bytes at a time. */
  async setBits(slot: number, mask: Uint8Array, data: Uint8Array): Promise<void> {
    for (let block = 0; BLOCK_BYTES * block < mask.length; block++) {
      const part = (bytes: Uint8Array): Uint8Array =>
        Uint8Array.from({ length: BLOCK_BYTES }, (_, index) => bytes[BLOCK_BYTES * block + index] ?? 0);
      if (part(mask).some(Boolean))
        await this.link.request('set', { i: slot, block, mask: part(mask), data: part(data) });
    }
  }

  /** Writes the next slot of a running node's alterations. It needs `live` in its greeting. */
  async alterNow(i: number, alteration: RestBusProgram['alterations'][number]): Promise<void> {
    await this.link.request('alter', { i, ...alteration });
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
