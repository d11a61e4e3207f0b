import type { Args } from '../../../firmware-protocol/commands.js';
import { SOURCES_PER_LINE } from '../../../firmware-protocol/events.js';
import { dataFrame, fdFrame, MAX_CLASSIC_SIZE, type Frame } from '../../can/frame.js';
import { arbitrationKey } from '../../can/identifier.js';
import { codeOf, type EventCode } from '../../protocols/events/codes.js';
import { firstSourceOf, usesXr } from '../../protocols/events/layout.js';
import type { Attempt, Controller } from '../controller.js';
import type { BoardServices } from '../boards/node-protocol.js';
import { Node, type NodeSetup } from '../node/node.js';
import type { SharedInboxes } from '../node/shared-inboxes.js';
import { XrController, type XrClient, type XrFrame } from '../xr-controller.js';
import { Backlog, type RaisedEvent } from './backlog.js';

/** Polls go on for so many periods after the last event can arise. */
const CLOSING_POLLS = 3;

/** A node with event sources, beside any messages of its own. */
export class SourceNode extends Node implements XrClient {
  readonly backlog: Backlog;

  private readonly code: EventCode;
  private readonly xr: XrFrame['xr'] | undefined;
  /** The events of the frame under way, and that frame for as long as no event has come or gone. */
  private batch: RaisedEvent[] = [];
  private frame: Frame | undefined;
  private offersEvents = false;
  private nextPollUs: number;
  private pollIsDue = false;

  constructor(
    setup: NodeSetup,
    private readonly board: BoardServices,
    private readonly network: Args<'evnet'>,
    private readonly config: Args<'evsource'>,
    sharedReceiver: SharedInboxes,
  ) {
    super(setup, board, (values) => board.emit({ name: 'state', values }), sharedReceiver);
    this.code = codeOf(network);
    this.backlog = new Backlog(network, config, this.code, setup.arm.duration);
    const exclusiveFrom = firstSourceOf(network, config.node);
    const exclusiveTo = network.exclusive ? firstSourceOf(network, config.node + 1) : exclusiveFrom;
    this.xr = usesXr(network) ? { exclusiveFrom, exclusiveTo } : undefined;
    this.nextPollUs = network.poll && config.node === 0 ? 0 : Infinity;
    // Without polls, every node that could reply on a settled bus is an initiator, and the bus knows those.
    if (network.poll) this.wholeFrames = undefined;
  }

  override get done(): boolean {
    const busy = this.backlog.size > 0 || this.pollIsDue || Math.min(this.backlog.dueUs, this.nextPollUs) < Infinity;
    return this.gaveUp || (super.done && !busy);
  }

  override ring(): void {
    super.ring();
    if (this.gaveUp) return;
    const { backlog } = this;
    const nowUs = this.time.nowUs();
    while (backlog.dueUs <= nowUs) {
      backlog.raiseNext();
      this.frame = undefined;
    }
    while (this.nextPollUs <= nowUs) this.poll(this.network.poll!);
    if (this.crashesInForce > 0) this.wipe();
    this.dueUs = Math.min(this.dueUs, this.time.toBusUs(Math.min(backlog.dueUs, this.nextPollUs)));
    this.updateRequest();
  }

  override nextFrame(): Frame {
    const message = this.waiting.size > 0 ? super.nextFrame() : undefined;
    const events = this.initiates ? this.eventFrame() : undefined;
    this.offersEvents = events !== undefined && (!message || arbitrationKey(events) < arbitrationKey(message));
    return this.offersEvents ? events! : message!;
  }

  override attemptEnded(outcome: Attempt): void {
    if (!this.offersEvents) return super.attemptEnded(outcome);
    if (outcome === 'sent') this.pollIsDue = false;
    if (outcome !== 'lost-arbitration') this.replyEnded(outcome === 'sent');
  }

  reply(): XrFrame | undefined {
    return this.xr && this.backlog.size > 0 ? (this.eventFrame() as XrFrame) : undefined;
  }

  replyEnded(accepted: boolean): void {
    if (this.network.trace) this.trace(accepted);
    if (accepted) {
      this.backlog.sent(this.batch, this.time.nowUs());
      this.forgetBatch();
    } else if (this.batch.length > 0) {
      this.backlog.totals.retries++;
    }
    this.updateRequest();
  }

  /** It differs from an ordinary one only in XR frames. */
  protected override createController(): Controller {
    return new XrController(this);
  }

  protected override updateRequest(): void {
    this.waiting.serve();
    this.controller.requested = this.waiting.size > 0 || this.initiates;
  }

  protected override giveUp(nowUs: number): void {
    this.backlog.giveUp(nowUs);
    this.abandonFrame();
    super.giveUp(nowUs);
  }

  private get initiates(): boolean {
    return this.network.poll ? this.pollIsDue : this.backlog.size > 0;
  }

  private poll(periodUs: number): void {
    this.pollIsDue = true;
    this.nextPollUs += periodUs;
    if (this.nextPollUs >= this.setup.arm.duration + CLOSING_POLLS * periodUs) this.nextPollUs = Infinity;
  }

  private wipe(): void {
    this.backlog.wipe();
    this.abandonFrame();
  }

  /** Others may complete the frame, and the sink's report of what this node had put in is then no false positive. */
  private abandonFrame(): void {
    if (this.network.trace) this.trace(false);
    this.forgetBatch();
    this.pollIsDue = false;
  }

  private forgetBatch(): void {
    this.batch = [];
    this.frame = undefined;
  }

  private eventFrame(): Frame {
    if (this.frame) return this.frame;
    this.batch = this.backlog.nextBatch();
    const sources = this.batch.map(({ source }) => source);
    const { id, data } = this.code.encode(this.config.node, sources);
    const identifier = { id, extended: false };
    // Replies meet on the line bit by bit, as in arbitration, so the bit rate cannot switch.
    const frame = data.length > MAX_CLASSIC_SIZE ? fdFrame(identifier, data, false) : dataFrame(identifier, data);
    return (this.frame = this.xr ? Object.assign(frame, { xr: this.xr }) : frame);
  }

  private trace(ok: boolean): void {
    for (let first = 0; first < this.batch.length; first += SOURCES_PER_LINE) {
      const sources = this.batch.slice(first, first + SOURCES_PER_LINE).map(({ source }) => source);
      this.board.emit({ name: 'evsent', values: { t: this.time.nowUs(), ok, sources } });
    }
  }
}
