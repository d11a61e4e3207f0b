// How many instances each receiver got. docs/verdicts.md gives the rules for a payload without a counter.
import { ALL_CHANNELS, type Reply } from '../../firmware-protocol/commands.js';
import type { NodeTotals } from '../bench/drivers/node-driver.js';
import type { Campaign } from '../campaign/campaign.js';
import type { CaseProgram } from '../campaign/programs.js';
import type { Flow } from '../campaign/schedule.js';
import { ERROR_PASSIVE_LIMIT } from '../can/error-limits.js';
import { shortestFrameBits } from '../can/fields.js';
import { clockGapUs } from './bounds.js';
import { explainedByFaults } from './reconcile.js';
import type { ChainTotals, Totals } from './totals.js';

/** One message's totals on one node. */
export type Sender = NodeTotals['tx'][number] & { chain: ChainTotals };
export type Receiver = Reply<'rxstat'> & { chain: ChainTotals };

export interface CountedReception {
  node: string;
  frames: number;
  /** If it is not `certain`, the most that the node can have got. */
  instances: number;
  certain: boolean;
}

export class ReceptionCounter {
  private readonly clockGapUs: number;

  constructor(
    private readonly campaign: Campaign,
    private readonly program: CaseProgram,
    private readonly totals: Totals,
  ) {
    this.clockGapUs = clockGapUs(totals, campaign.durationUs);
  }

  count(flow: Flow, sender: Sender, receivers: Receiver[]): CountedReception[] {
    const counts = receivers.map((receiver) => this.instancesAt(receiver, flow, sender));
    const due = Math.max(sender.sent + sender.dropped, ...counts.map((count) => count ?? 0));
    return receivers.map(({ chain, frames }, index) => ({
      node: chain.program.name,
      frames,
      instances: counts[index] ?? Math.min(frames, due),
      certain: counts[index] !== undefined,
    }));
  }

  private instancesAt(receiver: Receiver, flow: Flow, sender: Sender): number | undefined {
    const { frames, distinct } = receiver;
    if (flow.size > 0 && flow.message?.data === undefined) return distinct;
    if (sender.retries === 0 || frames <= 1) return frames;
    if (this.arrivesWithinItsPeriod(flow, sender)) return distinct;
    if (this.hasNoDuplicate(receiver, flow, sender)) return frames;
    const unsent = sender.dropped + sender.wiped + sender.waiting;
    const restAreDuplicates = frames === sender.sent || (frames > sender.sent && unsent === 0);
    return restAreDuplicates && this.hasAllThatWereSent(receiver, flow, sender) ? sender.sent : undefined;
  }

  /** Without a counter a receiver tells instances apart by the time, whichever clock is asked. */
  private arrivesWithinItsPeriod(flow: Flow, { worst = 0 }: Sender): boolean {
    const { bitrate, dataBitrate = bitrate } = this.campaign;
    const halfFrameUs = (shortestFrameBits(flow) * 1e6) / dataBitrate / 2;
    return worst + (flow.lateUs ?? 0) + this.clockGapUs < flow.periodUs && this.clockGapUs < halfFrameUs;
  }

  /** A duplicate is an attempt that failed for its sender and not for the receiver. The monitor would have it too. */
  private hasNoDuplicate(receiver: Receiver, flow: Flow, sender: Sender): boolean {
    const seen = this.framesSeen(flow);
    if (seen === undefined || seen > sender.sent) return false;
    if (seen === sender.sent && this.monitorSeesAsThey(sender, receiver)) return true;
    return staysActive(sender.chain) && !this.endWasStruck(flow, this.totals.chains);
  }

  private hasAllThatWereSent(receiver: Receiver, flow: Flow, sender: Sender): boolean {
    if (receiver.frames === this.framesSeen(flow) && this.monitorSeesAsThey(sender, receiver)) return true;
    // It would have flagged a frame that it could not take, and the sender would have tried again.
    return flagsEveryError(receiver) && !this.endWasStruck(flow, [sender.chain, receiver.chain]);
  }

  /** Undefined if no monitor listened, or if it reported a loss. */
  private framesSeen({ wire }: Flow): number | undefined {
    const { observed } = this.totals;
    return observed?.losses.size === 0 ? observed.framesOf(wire) : undefined;
  }

  /** No fault can have let one of these nodes count a frame that the monitor did not. */
  private monitorSeesAsThey(...nodes: { chain: ChainTotals }[]): boolean {
    const { program, totals } = this;
    const { observed } = totals;
    return !!observed && nodes.every(({ chain }) => explainedByFaults(chain, program, totals, observed) === 0);
  }

  /** Whether a fault on one of these nodes' receive paths may have struck the end of one of the flow's frames. */
  private endWasStruck(flow: Flow, chains: ChainTotals[]): boolean {
    const { observed, injector } = this.totals;
    if (!observed) return true;
    const shape = { extended: flow.wire.extended, size: flow.size, fd: flow.message?.fd };
    return this.program.injector.some(
      ({ ch }, slot) =>
        (ch === ALL_CHANNELS || chains.some(({ channel }) => channel === ch)) &&
        observed.faultSites.mayHaveReachedEnd(slot, injector.slots[slot]!.count, flow.wire, shape),
    );
  }
}

function staysActive({ node: { status } }: ChainTotals): boolean {
  return Math.max(status.maxtec, status.maxrec) < ERROR_PASSIVE_LIMIT;
}

function flagsEveryError({ chain, corrupt }: Receiver): boolean {
  const isGated = chain.gate.some(({ gated }) => gated > 0);
  return staysActive(chain) && chain.node.status.crashes === 0 && !isGated && corrupt === 0;
}
