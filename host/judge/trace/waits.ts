// While an instance waits and its node is free to send, the bus may not idle and no lower priority may start.
import { OTHER } from './frames.js';
import type { Releases } from './instances.js';
import { bitTimeUs, startToleranceUs } from './plan.js';
import { earliestStartsByOrderUs, leastStampCorrectionsUs } from './start-bounds.js';
import { gapBeforeUs, startErrorUs, type SentMessage, type TraceStretch } from './stretch.js';
import type { IdleBus, Inversion } from './violation.js';

/** Under overload an instance waits behind thousands of frames. Only the last so many are looked at. */
const LOOK_BACK_FRAMES = 64;
/** An error-passive node may first finish its passive flag, the delimiter and the intermission, and then suspends. */
const PASSIVE_BITS = 6 + 8 + 3 + 8;

export interface WaitObserver {
  violation(violation: IdleBus | Inversion): void;
  /** Each instance that was judged. `fromIdle` says that it started on an undisturbed, idle bus. */
  judged(message: SentMessage, fromIdle: boolean, lengthUs: number): void;
  /** The node let an instance pass one of its own that was released earlier, as no FIFO queue would. */
  reordered(node: number): void;
}

export class WaitCheck {
  private readonly byOrderUs: Float64Array;
  private readonly correctionsUs: Float64Array;
  private readonly toleranceUs: number;

  constructor(
    private readonly stretch: TraceStretch,
    private readonly releases: Releases,
    private readonly observer: WaitObserver,
  ) {
    this.byOrderUs = earliestStartsByOrderUs(stretch, releases);
    this.correctionsUs = leastStampCorrectionsUs(stretch, releases);
    this.toleranceUs = startToleranceUs(stretch.plan);
  }

  run(): void {
    const { frames } = this.stretch;
    for (let frame = 0; frame < frames.count; frame++) {
      if (!Number.isNaN(this.releases.latestUs[frame])) this.judge(frame);
    }
  }

  /** Goes back over the frames that started while the instance waited, and reports the first chance that it missed. */
  private judge(own: number): void {
    const { frames, messages, plan } = this.stretch;
    const message = messages[frames.message[own]!]!;
    const allowedUs = plan.nodes[message.node]!.lagUs + this.toleranceUs;
    let inversion: Inversion | undefined;
    let idle: IdleBus | undefined;
    for (let frame = own; frame >= Math.max(0, own - LOOK_BACK_FRAMES); frame--) {
      const waitedUs = this.waitedUs(own, message, frame);
      if (!(waitedUs > allowedUs)) break;
      if (frames.priority[frame]! > frames.priority[own]!) {
        const found = this.inversionAt(own, message, frame, waitedUs);
        // The node's own frame says more about the cause than another's.
        if (found && (this.isFromNode(frame, message) || inversion?.overtaker?.message.node !== message.node))
          inversion = found;
      } else if (frame < own && this.isFromNode(frame, message)) {
        if (this.releases.earliestUs[frame]! > this.releases.latestUs[own]! + allowedUs)
          this.observer.reordered(message.node);
      }
      idle = this.idleBefore(own, message, frame, waitedUs) ?? idle;
    }
    const violation = idle ?? inversion;
    if (violation) this.observer.violation(violation);
    const fromIdle = gapBeforeUs(this.stretch, own) > this.toleranceUs && this.isFree(message, own);
    this.observer.judged(message, fromIdle, frames.lengthUs[own]!);
  }

  /** How long the instance in `own` had waited, at least, when `frame` started. */
  private waitedUs(own: number, { node }: SentMessage, frame: number): number {
    const { startUs, stampErrorUs, nodeClocks, monitorClock } = this.stretch;
    const releaseUs = this.releases.latestUs[own]!;
    const clock = nodeClocks[node]!;
    const byOrderUs = this.byOrderUs[frame]! - clock.errorUs(releaseUs);
    if (stampErrorUs === Infinity) return byOrderUs - releaseUs;
    const fadedUs = (monitorClock.rateError + clock.rateError) * Math.abs(startUs[own]! - startUs[frame]!);
    return Math.max(byOrderUs, startUs[frame]! - stampErrorUs + this.correctionsUs[own]! - fadedUs) - releaseUs;
  }

  private inversionAt(own: number, message: SentMessage, frame: number, waitedUs: number): Inversion | undefined {
    const { frames, messages } = this.stretch;
    // Nothing excuses a node that offers the lower of two frames of its own.
    if (!this.isFromNode(frame, message) && !this.isFree(message, frame)) return undefined;
    const other = messages[frames.message[frame]!];
    const overtaker = other && { message: other, releaseUs: this.releases.latestUs[frame]! };
    return { kind: 'inversion', ...this.waitOf(own, message, waitedUs), overtaker };
  }

  private idleBefore(own: number, message: SentMessage, frame: number, waitedUs: number): IdleBus | undefined {
    const { plan, disturbances, startUs, nodeClocks } = this.stretch;
    const gapUs = gapBeforeUs(this.stretch, frame);
    const idleUs = Math.min(gapUs, waitedUs - plan.nodes[message.node]!.lagUs);
    if (idleUs <= this.toleranceUs) return undefined;
    const { excused, passive } = disturbances.nodes[message.node]!;
    const [toUs, errorUs] = [startUs[frame]!, startErrorUs(this.stretch, frame)];
    const suspendUs = passive.overlaps(toUs - idleUs - errorUs, toUs + errorUs) ? PASSIVE_BITS * bitTimeUs(plan) : 0;
    if (excused.longestClearUs(toUs - idleUs, toUs, errorUs) <= this.toleranceUs + suspendUs) return undefined;
    const wait = this.waitOf(own, message, waitedUs);
    const sinceOwnFrameUs = frame > 0 && this.isFromNode(frame - 1, message) ? gapUs : Infinity;
    return { kind: 'idle', ...wait, sinceOwnFrameUs, startOnNodeUs: nodeClocks[message.node]!.toNodeUs(wait.startUs) };
  }

  private waitOf(own: number, message: SentMessage, waitedUs: number): Omit<Inversion, 'kind'> {
    const releaseUs = this.releases.latestUs[own]!;
    const startUs = releaseUs + this.waitedUs(own, message, own);
    const monitorStartUs = this.stretch.frames.startUs[own]!;
    return { message, releaseUs, startUs, monitorStartUs, atUs: releaseUs + waitedUs, waitedUs };
  }

  /** Whether the node could take part in the arbitration of this frame. */
  private isFree({ node }: SentMessage, frame: number): boolean {
    const { excused, passive } = this.stretch.disturbances.nodes[node]!;
    const [atUs, errorUs] = [this.stretch.startUs[frame]!, startErrorUs(this.stretch, frame)];
    return !excused.overlaps(atUs - errorUs, atUs + errorUs) && !passive.overlaps(atUs - errorUs, atUs + errorUs);
  }

  private isFromNode(frame: number, { node }: SentMessage): boolean {
    const index = this.stretch.frames.message[frame]!;
    return index !== OTHER && this.stretch.messages[index]!.node === node;
  }
}
