import type { Args, EventValues, NodeState, Reply } from '../../../firmware-protocol/commands.js';
import type { FrameDecoder } from '../../can/decoder.js';
import type { Frame } from '../../can/frame.js';
import { arbitrationKey } from '../../can/identifier.js';
import type { Alarm } from '../bus.js';
import { Controller, type Attempt, type ControllerClient, type WholeFrameOptions } from '../controller.js';
import type { RestEntries } from '../rest-bus/payload.js';
import type { BoardTime } from './board-time.js';
import type { Defects, ReleaseTiming } from './defects.js';
import { Inbox } from './inbox.js';
import { Outbox } from './outbox.js';
import { ReleaseQueue } from './release-queue.js';
import type { SharedInboxes } from './shared-inboxes.js';
import { transmitQueue, type TransmitQueue } from './transmit-queue.js';

export interface NodeSetup {
  arm: Args<'arm'>;
  mode: Args<'mode'>;
  tx: Args<'tx'>[];
  rx: Args<'rx'>[];
  crashes: Args<'crash'>[];
  timing: ReleaseTiming;
  defects: Defects;
  /** For each slot of `tx`, what the rest bus's tables say of it. */
  restEntries?: (RestEntries | undefined)[];
}

/**
 * A node's firmware during one run: it releases messages, feeds its controller and keeps the totals. A higher-layer
 * protocol extends it.
 */
export class Node implements ControllerClient, Alarm {
  readonly controller = this.createController();
  readonly outboxes: Outbox[];
  readonly inboxes: Inbox[];
  wholeFrames: WholeFrameOptions | undefined;
  dueUs = 0;
  quietUntilUs = 0;

  protected releases: ReleaseQueue;
  protected readonly waiting: TransmitQueue;
  protected readonly inboxByKey: Map<number, Inbox>;
  /** When the node goes down or comes up, earliest first. */
  protected readonly powerChanges: { atUs: number; change: 1 | -1 }[];
  protected readonly drainEndUs: number;
  /** The next power change, or else the end of the drain. */
  protected nextPowerChangeUs = 0;
  protected sending: Outbox | undefined;
  protected crashesInForce = 0;
  protected crashes = 0;
  protected busOffs = 0;
  protected gaveUp = false;
  /** The frame of `sendNow`, while it waits. */
  private guest: Frame | undefined;
  private sendsGuest = false;

  constructor(
    protected readonly setup: NodeSetup,
    protected readonly time: BoardTime,
    protected readonly report: (change: EventValues<'state'>) => void,
    sharedReceiver?: SharedInboxes,
  ) {
    const { arm, tx, rx, crashes, timing } = setup;
    this.controller.recovers = setup.mode.recover;
    if (arm.drate !== undefined) this.controller.enableFd();
    this.outboxes = tx.map((config, slot) => new Outbox(config, arm.duration, timing, setup.restEntries?.[slot]));
    this.inboxes = rx.map((config) => new Inbox(config, time));
    this.releases = new ReleaseQueue(this.outboxes);
    this.waiting = transmitQueue(this.outboxes, setup.defects);
    this.inboxByKey = new Map(rx.map((config, slot) => [arbitrationKey(config.id), this.inboxes[slot]!]));
    for (const inbox of this.inboxByKey.values()) sharedReceiver?.join(this.controller, inbox);
    this.wholeFrames = { ignoresLostArbitration: !setup.mode.single, sharedReceiver };
    this.drainEndUs = arm.duration + arm.drain;
    this.powerChanges = crashes
      .flatMap(({ at, restart }) => [
        { atUs: at, change: 1 } as const,
        { atUs: restart ?? Infinity, change: -1 } as const,
      ])
      .filter(({ atUs }) => atUs < arm.duration)
      .sort((a, b) => a.atUs - b.atUs);
  }

  /** Nothing is left to send, and the node is not on its way back from bus-off. */
  get done(): boolean {
    const recovering = this.state === 'bus-off' && this.setup.mode.recover;
    const busy = recovering || this.guest !== undefined || this.waiting.size > 0 || this.releases.dueUs < Infinity;
    return this.gaveUp || !busy;
  }

  readStatus(): Reply<'nodestat'> {
    const { transmit, receive, highestTransmit, highestReceive } = this.controller.counters;
    return {
      state: this.state,
      tec: transmit,
      rec: receive,
      maxtec: highestTransmit,
      maxrec: highestReceive,
      busoffs: this.busOffs,
      crashes: this.crashes,
    };
  }

  /** Leaves the bus until the next run, with the totals as they stand. */
  halt(): void {
    this.controller.switchOff();
    this.dueUs = Infinity;
  }

  ring(): void {
    const nowUs = this.time.nowUs();
    if (nowUs >= this.drainEndUs) return this.giveUp(nowUs);
    if (nowUs >= this.nextPowerChangeUs) this.applyPowerChanges(nowUs);
    while (this.releases.dueUs <= nowUs) {
      const outbox = this.releases.releaseEarliest(nowUs);
      if (this.crashesInForce > 0) outbox.wipe();
      this.waiting.update(outbox);
    }
    this.dueUs = this.time.toBusUs(Math.min(this.nextPowerChangeUs, this.releases.dueUs));
    this.updateRequest();
  }

  /** Queues one frame beside the table's. False while the last one waits, or if the node cannot send any more. */
  sendNow(frame: Frame): boolean {
    if (this.guest || this.crashesInForce > 0 || this.gaveUp) return false;
    this.guest = frame;
    this.updateRequest();
    return true;
  }

  /** False if the alteration comes too late. It can only put a release off, so the alarm may stay as it is. */
  alter(alteration: Args<'alter'>): boolean {
    if (!this.outboxes[alteration.tx]?.alter(alteration, this.time.nowUs())) return false;
    this.releases = new ReleaseQueue(this.outboxes);
    return true;
  }

  nextFrame(): Frame {
    const { guest, waiting } = this;
    this.sendsGuest = guest !== undefined && (waiting.size === 0 || arbitrationKey(guest) <= waiting.first().priority);
    if (guest && this.sendsGuest) return guest;
    this.sending = waiting.first();
    return this.sending.headFrame();
  }

  attemptEnded(outcome: Attempt): void {
    if (this.sendsGuest) return this.guestAttemptEnded(outcome);
    const { sending } = this;
    if (!sending) return;
    const nowUs = this.time.nowUs();
    if (outcome === 'sent') sending.sent(nowUs);
    else if (this.setup.mode.single) sending.drop(nowUs);
    else if (outcome === 'error') sending.failed(nowUs);
    this.waiting.update(sending);
    this.updateRequest();
  }

  received(frame: FrameDecoder): void {
    this.inboxByKey.get(arbitrationKey(frame))?.receive(frame);
  }

  errorStateChanged(): void {
    if (this.state === 'bus-off') this.busOffs++;
    if (this.state !== 'crashed') this.reportState();
  }

  protected createController(): Controller {
    return new Controller(this);
  }

  protected get state(): NodeState {
    return this.crashesInForce > 0 ? 'crashed' : this.controller.counters.state;
  }

  protected reportState(): void {
    const { state, tec, rec } = this.readStatus();
    this.report({ t: this.time.nowUs(), state, tec, rec });
  }

  protected updateRequest(): void {
    this.waiting.serve();
    this.controller.requested = this.waiting.size > 0 || this.guest !== undefined;
  }

  protected applyPowerChanges(nowUs: number): void {
    while (this.powerChanges[0] && this.powerChanges[0].atUs <= nowUs)
      this.changePower(this.powerChanges.shift()!.change);
    this.nextPowerChangeUs = this.powerChanges[0]?.atUs ?? this.drainEndUs;
    // A tick early, since the board's clock rounds.
    this.quietUntilUs = this.time.toBusUs(this.nextPowerChangeUs - 1);
  }

  protected changePower(change: 1 | -1): void {
    const wasUp = this.crashesInForce === 0;
    const comesUp = this.crashesInForce + change === 0;
    if (comesUp) this.controller.switchOn();
    if (wasUp) {
      this.crashes++;
      this.controller.switchOff();
      this.emptyOutboxes((outbox) => outbox.wipe());
    }
    this.crashesInForce += change;
    if (wasUp || comesUp) this.reportState();
  }

  protected emptyOutboxes(empty: (outbox: Outbox) => void): void {
    this.guest = undefined;
    for (const outbox of this.outboxes) {
      empty(outbox);
      this.waiting.update(outbox);
    }
  }

  /** The node still acknowledges and receives, since others may have a slower clock. */
  protected giveUp(nowUs: number): void {
    this.emptyOutboxes((outbox) => outbox.giveUp(nowUs));
    this.gaveUp = true;
    this.sending = undefined;
    this.dueUs = Infinity;
    this.updateRequest();
  }

  private guestAttemptEnded(outcome: Attempt): void {
    if (outcome === 'sent' || this.setup.mode.single) this.guest = undefined;
    this.updateRequest();
  }
}
