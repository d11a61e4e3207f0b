import type { FrameDecoder } from '../../can/decoder.js';
import { INTERMISSION_BITS, longestFrameBits } from '../../can/fields.js';
import { exactFrameBits } from '../../can/frame-length.js';
import { dataFrame, type Frame } from '../../can/frame.js';
import { arbitrationKey } from '../../can/identifier.js';
import { CycleClock } from '../../protocols/ftt/cycle-clock.js';
import type { Master } from '../../protocols/ftt/master.js';
import { instanceIn, microseconds, type CycleLayout, type Stream } from '../../protocols/ftt/setup.js';
import { NO_SLOT, Slave } from '../../protocols/ftt/slave.js';
import { triggerSize } from '../../protocols/ftt/trigger.js';
import type { Bus } from '../bus.js';
import type { Attempt } from '../controller.js';
import type { Inbox } from '../node/inbox.js';
import type { BoardServices } from '../boards/node-protocol.js';
import { Node, type NodeSetup } from '../node/node.js';
import type { Outbox } from '../node/outbox.js';
import { Producer } from './producer.js';

/** A receiver takes a frame before the last bit of EOF. */
const BITS_AFTER_RECEPTION = 1 + INTERMISSION_BITS;

export interface FttTables {
  layout: CycleLayout;
  streams: Stream[];
  master: Master | undefined;
}

/**
 * A slave, which may be the master too. It releases and measures in the master's time, which `this.time` gives, and
 * crashes and gives up by the board's own.
 */
export class FttNode extends Node {
  readonly slave: Slave;
  readonly master: Master | undefined;

  private readonly clock: CycleClock;
  private readonly layout: CycleLayout;
  private readonly streams: Stream[];
  private readonly producers: (Producer | undefined)[];
  private readonly producerByRank: (Producer | undefined)[] = [];
  /** By priority. */
  private readonly asynchronous: Outbox[];
  private readonly streamByKey: Map<number, { index: number; inbox: Inbox | undefined }>;
  private readonly heardTrigger: Frame;
  /** The attempt in progress is at one of these two, or else at `sending`. */
  private controlFrame: Frame | undefined;
  private slot = NO_SLOT;
  private slotStream = 0;

  constructor(
    setup: NodeSetup,
    { layout, streams, master }: FttTables,
    private readonly board: BoardServices,
    private readonly bus: Bus,
  ) {
    const clock = new CycleClock(layout);
    const time = {
      nowUs: () => board.nowUs() + clock.skewUs,
      toBusUs: (us: number) => board.toBusUs(us - clock.skewUs),
    };
    super(setup, time, (change) => board.emit({ name: 'state', values: { ...change, t: board.nowUs() } }));
    [this.clock, this.layout, this.streams, this.master] = [clock, layout, streams, master];
    const keys = streams.map(({ id }) => arbitrationKey(id));
    this.streamByKey = new Map(keys.map((key, index) => [key, { index, inbox: this.inboxByKey.get(key) }]));
    this.producers = keys.map((key, index) => {
      const outbox = this.outboxes.find(({ priority }) => priority === key);
      return (
        outbox &&
        (this.producerByRank[outbox.rank] = new Producer(outbox, streams[index]!.periodCycles * layout.cycleUs))
      );
    });
    this.asynchronous = this.outboxes.filter(({ rank }) => !this.producerByRank[rank]).sort((a, b) => a.rank - b.rank);
    const asynchronousBits = setup.tx.reduce(
      (most, { id, size }, slot) =>
        this.producerByRank[this.outboxes[slot]!.rank] ? most : Math.max(most, longestFrameBits({ ...id, size })),
      0,
    );
    this.slave = new Slave(layout, streams, this.producers.map(Boolean), asynchronousBits);
    this.heardTrigger = dataFrame(layout.triggerId, new Uint8Array(triggerSize(streams.length)));
  }

  override get done(): boolean {
    const triggering = this.master !== undefined && this.master.dueUs < Infinity && this.crashesInForce === 0;
    return this.gaveUp || (super.done && !triggering);
  }

  override ring(): void {
    const ownUs = this.board.nowUs();
    const nowUs = ownUs + this.clock.skewUs;
    if (ownUs >= this.drainEndUs) return this.giveUp(nowUs);
    if (ownUs >= this.nextPowerChangeUs) {
      this.applyPowerChanges(ownUs);
      this.quietUntilUs = this.board.toBusUs(this.nextPowerChangeUs - 1);
    }
    this.dueUs = this.advance(nowUs);
  }

  override nextFrame(): Frame {
    this.controlFrame = this.master?.offer;
    this.slot = this.controlFrame ? NO_SLOT : this.slave.offer;
    this.sending = undefined;
    if (this.controlFrame) return this.controlFrame;
    if (this.slot === NO_SLOT) return (this.sending = this.firstAsynchronous()!).headFrame();
    this.slotStream = this.slave.streamOf(this.slot);
    return this.producers[this.slotStream]!.frame!;
  }

  override attemptEnded(outcome: Attempt): void {
    if (this.gaveUp || (outcome === 'lost-arbitration' && !(this.sending && this.setup.mode.single))) return;
    const nowUs = this.board.nowUs() + this.clock.skewUs;
    const sent = outcome === 'sent';
    if (this.controlFrame) {
      this.master!.attemptEnded(this.controlFrame, sent, nowUs);
      if (sent) this.obeyOwn(this.controlFrame, nowUs);
    } else if (this.sending) {
      super.attemptEnded(outcome);
      if (sent) this.master?.heard(-1, this.controller.detected.overload);
    } else {
      const producer = this.producers[this.slotStream]!;
      producer.attemptEnded(sent, nowUs);
      this.waiting.update(producer.outbox);
      this.slave.slotUsed(this.slot, nowUs);
      if (sent) this.master?.heard(this.slotStream, this.controller.detected.overload);
    }
    this.reschedule(nowUs);
  }

  override received(frame: FrameDecoder): void {
    const key = arbitrationKey(frame);
    const stream = frame.remote ? undefined : this.streamByKey.get(key);
    this.master?.heard(stream ? stream.index : -1, this.controller.detected.overload);
    if (stream) {
      if (this.slave.accepts(stream.index, this.board.nowUs() + this.clock.skewUs)) stream.inbox?.receive(frame);
    } else if (this.master || frame.remote || !this.obey(key, frame)) {
      super.received(frame);
    }
  }

  protected override updateRequest(): void {
    const { master, slave } = this;
    const wants = master?.offer !== undefined || slave.offer !== NO_SLOT;
    this.controller.requested =
      !this.gaveUp && (wants || (slave.asynchronous && this.firstAsynchronous() !== undefined));
  }

  protected override changePower(change: 1 | -1): void {
    const wasUp = this.crashesInForce === 0;
    super.changePower(change);
    if (!wasUp && this.crashesInForce > 0) return;
    this.slave.rest();
    this.master?.restart(this.time.nowUs());
    for (const producer of this.producers) producer?.forget();
  }

  protected override giveUp(nowUs: number): void {
    for (const producer of this.producers) producer?.expire(nowUs);
    super.giveUp(nowUs);
  }

  private firstAsynchronous(): Outbox | undefined {
    return this.asynchronous.find((outbox) => outbox.hasWaiting);
  }

  /** Returns false if the frame is not the master's. */
  private obey(key: number, { dlc, size, data }: FrameDecoder): boolean {
    const { layout, heardTrigger } = this;
    if (key === arbitrationKey(layout.triggerId) && dlc === heardTrigger.dlc) {
      for (let byte = 0; byte < size; byte++) heardTrigger.data[byte] = data[byte]!;
      const sofUs = this.board.nowUs() - microseconds(layout, exactFrameBits(heardTrigger) - BITS_AFTER_RECEPTION);
      this.slave.trigger(this.clock.synchronise(sofUs), data, this.time.nowUs());
    } else if (key === arbitrationKey(layout.retryId)) {
      this.slave.retry(data.subarray(0, size), this.time.nowUs());
    } else {
      return false;
    }
    if (!this.gaveUp) this.reschedule(this.time.nowUs());
    return true;
  }

  private obeyOwn(frame: Frame, nowUs: number): void {
    if (arbitrationKey(frame) === arbitrationKey(this.heardTrigger))
      this.slave.trigger(this.master!.cycle, frame.data, nowUs);
    else this.slave.retry(frame.data, nowUs);
  }

  private reschedule(nowUs: number): void {
    const before = this.dueUs;
    this.dueUs = this.advance(nowUs);
    if (this.dueUs < before) this.bus.addAlarm(this);
  }

  /** Does what is due, and returns the bus time at which there will be more. */
  private advance(nowUs: number): number {
    const { releases, master, slave } = this;
    const isUp = this.crashesInForce === 0;
    while (releases.dueUs <= nowUs) {
      const outbox = releases.releaseEarliest(nowUs);
      if (isUp) this.producerByRank[outbox.rank]?.expire(nowUs);
      else outbox.wipe();
      this.waiting.update(outbox);
    }
    if (isUp) master?.advance(nowUs, this.controller.detected.overload);
    if (slave.dueUs <= nowUs) slave.advance(nowUs);
    while (slave.offer !== NO_SLOT && !this.load(slave.streamOf(slave.offer))) slave.slotUsed(slave.offer, nowUs);
    this.updateRequest();
    const dueUs = Math.min(releases.dueUs, slave.dueUs, master && isUp ? master.dueUs : Infinity);
    return this.board.toBusUs(Math.min(this.nextPowerChangeUs, dueUs - this.clock.skewUs));
  }

  private load(index: number): boolean {
    const stream = this.streams[index]!;
    const cycle = stream.phaseCycles + instanceIn(stream, this.slave.cycle) * stream.periodCycles;
    return cycle >= 0 && this.producers[index]!.load(cycle * this.layout.cycleUs);
  }
}
