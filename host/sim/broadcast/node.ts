import type { Args, Reply } from '../../../firmware-protocol/commands.js';
import type { FrameDecoder } from '../../can/decoder.js';
import type { Frame } from '../../can/frame.js';
import { byPriority } from '../../can/identifier.js';
import { Member, type StreamFrame } from '../../protocols/broadcast/member.js';
import type { Bus } from '../bus.js';
import type { Attempt } from '../controller.js';
import type { BoardServices } from '../boards/node-protocol.js';
import { Node, type NodeSetup } from '../node/node.js';
import type { Outbox } from '../node/outbox.js';

/** A node whose messages go through the broadcast protocols. Its outboxes and inboxes count the data frames. */
export class BroadcastNode extends Node {
  readonly totals: Reply<'streamstat'>[];

  private readonly member: Member;
  /** By slot, for the streams that this node sends. */
  private readonly sources: (Outbox | undefined)[];
  /** A frame is valid for its receivers one bit before its sender knows. */
  private readonly lastBitUs: number;
  /** Only with the planted defect `fifoQueue`: the slots that have a frame, the longest waiting first. */
  private readonly arrivalOrder = new Set<number>();
  private attempt: StreamFrame | undefined;
  private knownAckErrors = 0;
  /** When the core has to ring, in bus time. */
  private coreDueUs = 0;

  constructor(
    setup: NodeSetup,
    streams: Args<'stream'>[],
    private readonly board: BoardServices,
    private readonly bus: Bus,
  ) {
    const tx = setup.tx.map((message) => ({ ...message, retries: undefined }));
    super({ ...setup, tx }, board, (values) => board.emit({ name: 'state', values }));
    this.member = new Member(
      streams.map(({ id, confirm, deliver, after, attempts }) => ({
        id,
        confirmUs: confirm,
        deliverUs: deliver,
        afterErrorUs: after,
        attempts,
      })),
    );
    this.totals = streams.map(() => ({ delivered: 0, confirmations: 0, recoveries: 0, unacked: 0 }));
    this.sources = streams.map(({ id }) => this.outboxes[tx.findIndex((message) => byPriority(message.id, id) === 0)]);
    this.lastBitUs = Math.round(1e6 / setup.arm.rate);
    this.wholeFrames = { ignoresLostArbitration: true };
  }

  override get done(): boolean {
    return super.done && !this.member.busy;
  }

  override ring(): void {
    super.ring();
    this.coreDueUs = this.dueUs;
    this.settle();
  }

  override nextFrame(): Frame {
    this.attempt = this.member.nextFrame([...this.arrivalOrder][0])!;
    return this.attempt.frame;
  }

  override attemptEnded(outcome: Attempt): void {
    if (outcome === 'lost-arbitration' || this.gaveUp) return;
    if (outcome === 'sent') this.sent(this.attempt!);
    else this.failed(this.attempt!);
    this.react();
  }

  override received(decoder: FrameDecoder): void {
    super.received(decoder);
    if (this.gaveUp) return;
    this.member.received(decoder.frame(), this.time.nowUs());
    this.react();
  }

  protected override emptyOutboxes(empty: (outbox: Outbox) => void): void {
    super.emptyOutboxes(empty);
    this.member.forget();
  }

  private sent(attempt: StreamFrame): void {
    const { slot, kind } = attempt;
    const nowUs = this.time.nowUs();
    this.member.sent(attempt, nowUs - this.lastBitUs);
    if (kind !== 'data') return void this.totals[slot]![kind === 'recovery' ? 'recoveries' : 'confirmations']++;
    this.sources[slot]!.sent(nowUs);
    this.waiting.update(this.sources[slot]!);
  }

  private failed({ slot, kind }: StreamFrame): void {
    const nowUs = this.time.nowUs();
    const unacknowledged = this.controller.detected.ack !== this.knownAckErrors;
    this.knownAckErrors = this.controller.detected.ack;
    if (kind === 'data') this.sources[slot]!.failed(nowUs);
    if (kind !== 'recovery' || !unacknowledged) return;
    this.totals[slot]!.unacked++;
    this.member.streams[slot]!.unacknowledged(nowUs);
  }

  /** After a frame, which may have set an earlier timer. */
  private react(): void {
    const { dueUs } = this;
    this.settle();
    if (this.dueUs < dueUs) this.bus.addAlarm(this);
  }

  /** Delivers what is due, starts the broadcasts that may start, and sets the alarm. */
  private settle(): void {
    const { member } = this;
    const nowUs = this.time.nowUs();
    for (const { slot, data } of member.expire(nowUs)) {
      this.totals[slot]!.delivered++;
      this.board.emit({ name: 'deliver', values: { t: nowUs, i: slot, data } });
    }
    this.sources.forEach((source, slot) => {
      if (source?.hasWaiting) member.streams[slot]!.broadcast(source.headFrame().data);
    });
    if (this.setup.defects.fifoQueue) {
      member.streams.forEach(({ pending }, slot) => this.arrivalOrder[pending ? 'add' : 'delete'](slot));
    }
    this.controller.requested = member.hasFrame;
    this.dueUs = Math.min(this.coreDueUs, this.time.toBusUs(member.dueUs));
  }
}
