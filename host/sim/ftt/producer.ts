import type { Frame } from '../../can/frame.js';
import type { Outbox } from '../node/outbox.js';

/** A synchronous message on its sender. It keeps an instance that has gone out, since the master may ask again. */
export class Producer {
  frame: Frame | undefined;
  /** The nominal release of the instance in `frame`. */
  private heldUs = -1;
  private attempted = false;

  constructor(
    readonly outbox: Outbox,
    private readonly periodUs: number,
  ) {}

  /** False if the node does not have the instance with that release. */
  load(releaseUs: number): boolean {
    if (this.heldUs === releaseUs) return true;
    if (!this.outbox.hasWaiting || this.outbox.headReleaseUs !== releaseUs) return false;
    this.frame = this.outbox.headFrame();
    this.heldUs = releaseUs;
    this.attempted = false;
    return true;
  }

  /** Every attempt after an instance's first counts as a retransmission, and the first to succeed ends its response. */
  attemptEnded(sent: boolean, nowUs: number): void {
    const { outbox } = this;
    if (this.attempted) outbox.readTotals().retries++;
    this.attempted = true;
    if (sent && outbox.hasWaiting && outbox.headReleaseUs === this.heldUs) outbox.sent(nowUs);
  }

  /** An instance lasts for its period. */
  expire(nowUs: number): void {
    const { outbox, periodUs } = this;
    while (outbox.hasWaiting && outbox.headReleaseUs + periodUs <= nowUs)
      outbox.expire(outbox.headReleaseUs + periodUs);
  }

  forget(): void {
    this.heldUs = -1;
  }
}
