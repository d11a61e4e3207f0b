// The boards' event counters for one case, summed over the nodes.
import type { Reply } from '../../../firmware-protocol/commands.js';
import { latencyBinStartUs } from '../../../firmware-protocol/events.js';
import { binOf, binStartUs } from '../../../firmware-protocol/histogram.js';
import type { HistogramBin, Requester } from '../../bench/drivers/node-driver.js';

export class EventTotals {
  sink: Reply<'evsink'> = { frames: 0, detected: 0 };

  private readonly sources: Reply<'evstat'>[] = [];
  private readonly latencyBins: number[] = [];

  async readSink(node: Requester): Promise<void> {
    this.sink = await node.request('evsink', {});
  }

  async readSource(node: Requester): Promise<void> {
    this.sources.push(await node.request('evstat', {}));
    for (let from = 0; ;) {
      const { first, counts } = await node.request('evhist', { from });
      if (counts.length === 0 || first < from) return;
      counts.forEach(
        (count, index) => (this.latencyBins[first + index] = (this.latencyBins[first + index] ?? 0) + count),
      );
      from = first + counts.length;
    }
  }

  total(key: Exclude<keyof Reply<'evstat'>, 'worst'>): number {
    return this.sources.reduce((sum, source) => sum + source[key], 0);
  }

  get worstUs(): number | null {
    const measured = this.sources.flatMap(({ worst }) => worst ?? []);
    return measured.length > 0 ? Math.max(...measured) : null;
  }

  /** Of the events that were sent, with the latencies of a bin taken as evenly spread. */
  percentileUs(share: number): number {
    let left = share * this.total('sent');
    for (const [bin, count = 0] of this.latencyBins.entries()) {
      if (count > 0 && left <= count) {
        const [fromUs, toUs] = [latencyBinStartUs(bin), Math.min(latencyBinStartUs(bin + 1), this.worstUs!)];
        return Math.round(fromUs + ((toUs - fromUs) * left) / count);
      }
      left -= count;
    }
    return this.worstUs ?? 0;
  }

  /** The latencies, regrouped into the coarser bins of a message's histogram. */
  get histogram(): HistogramBin[] {
    const counts = new Map<number, number>();
    this.latencyBins.forEach((count, bin) => {
      const fromUs = binStartUs(binOf(latencyBinStartUs(bin)));
      if (count > 0) counts.set(fromUs, (counts.get(fromUs) ?? 0) + count);
    });
    return [...counts].map(([fromUs, count]) => ({ fromUs, count }));
  }
}
