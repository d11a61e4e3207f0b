// The bus's fast path: an undisturbed frame in one step.
//
// Why it equals the bit-level bus. It starts only from a settled bus: the line is idle, every controller is idle or
// off, every gate is at rest and no fault is on. From there, as long as every node sees the line as it is, the course
// of a frame follows from the frames on offer alone. The lowest arbitration field wins, each other sender yields at the
// first bit that differs, every listener acknowledges and accepts the frame, no error arises, and after the
// intermission the bus is settled again. All that outlasts the frame is what its callbacks did, and they come in this
// order, each at the end of the bit named:
//
//   start of SOF              nextFrame, for each sender
//   first bit that differs    attemptEnded('lost-arbitration')
//   ACK slot                  the receive error counters fall
//   last but one bit of EOF   received, and then the monitor
//   last bit of EOF           the transmit error counter falls, and attemptEnded('sent')
//
// This file makes the same calls at the same bus times, in the order of the taps, and rings the alarms that fall between
// them. What it leaves stale, in decoders and followers, the next SOF overwrites before anything reads it.
//
// So a frame is taken whole only if nothing can change that course: one sender wins, it is error-active and has a
// listener; the gates and the disturber say that they leave the frame alone; and it ends before the run does, and
// before any alarm that does more than queue frames. Otherwise the senders' controllers start the frames that they were
// given, and the bus goes on in bits. Every part must opt in, since only it knows what its callbacks do.
//
// Senders of one CAN XR frame all win. The line carries the AND of their data, and each is told that it sent the frame.
import { FrameDecoder } from '../can/decoder.js';
import { EOF_BITS, INTERMISSION_BITS, shortestFrameBits } from '../can/fields.js';
import { exactFrameBits } from '../can/frame-length.js';
import { MAX_CLASSIC_SIZE, type Frame } from '../can/frame.js';
import { arbitrationKey } from '../can/identifier.js';
import { WireFrame } from '../can/wire-frame.js';
import type { Controller } from './controller.js';
import { TapGroups } from './tap-groups.js';
import type { BusLine, Tap } from './tap.js';
import type { Timeline } from './timeline.js';
import { isXr } from './xr-controller.js';

/** The ACK delimiter and EOF. */
const BITS_AFTER_ACK = 1 + EOF_BITS;

/** Lower wins. */
function rankOf(frame: Frame): number {
  return 2 * arbitrationKey(frame) + (frame.remote ? 1 : 0);
}

/** The bits from SOF to the end of EOF. Infinity for a frame whose length only its bits can tell. */
function lengthOf(frame: Frame, stuffed: boolean): number {
  const size = frame.remote ? 0 : Math.min(frame.dlc, MAX_CLASSIC_SIZE);
  if (frame.fd || frame.data.length !== size) return Infinity;
  return (stuffed ? exactFrameBits(frame) : shortestFrameBits({ extended: frame.extended, size })) - INTERMISSION_BITS;
}

export class WholeFrames {
  /** How many frames went this way. */
  count = 0;

  private readonly groups = new TapGroups();
  private readonly decoder = new FrameDecoder();
  private readonly winningWire = new WireFrame();
  private readonly losingWire = new WireFrame();
  /** The first `offers` entries are the taps that start a frame now, and their frames. */
  private readonly senders: Tap[] = [];
  private readonly frames: Frame[] = [];
  private offers = 0;
  /** The other initiators of the winner's CAN XR frame. */
  private partners: Controller[] = [];

  constructor(
    private readonly bus: BusLine,
    private readonly timeline: Timeline,
    private readonly taps: readonly Tap[],
  ) {}

  /** Goes as far towards `endBit` as it can from an idle line. Returns false if the next bit must be stepped. */
  run(endBit: number): boolean {
    const { bus, timeline } = this;
    const { disturber } = bus;
    if (bus.onBit || (disturber && (disturber.active || !disturber.spares))) return false;
    const limitBit = Math.min(endBit, timeline.quietUntilBit());
    if (limitBit <= timeline.bit || !this.groups.take(this.taps)) return false;
    while (timeline.bit < limitBit) {
      timeline.ringDue();
      this.collectOffers();
      if (this.offers === 0) timeline.bit = Math.min(limitBit, timeline.nextAlarmBit);
      else if (!this.tryFrame(limitBit)) return this.handOver();
    }
    return true;
  }

  private collectOffers(): void {
    const { controllers, taps } = this.groups;
    let offers = 0;
    for (let index = 0; index < controllers.length; index++) {
      const controller = controllers[index]!;
      if (!controller.requested || controller.held) continue;
      this.senders[offers] = taps[index]!;
      this.frames[offers++] = controller.client.nextFrame();
    }
    this.offers = offers;
  }

  private handOver(): false {
    for (let index = 0; index < this.offers; index++) this.senders[index]!.controller.startFrame(this.frames[index]!);
    return false;
  }

  private tryFrame(limitBit: number): boolean {
    const winner = this.firstWinner();
    const sender = this.senders[winner]!;
    const frame = this.frameOnTheLine(winner);
    if (!frame) return false;
    const endBit = this.timeline.bit + lengthOf(frame, this.bus.stuffBitsTakeTime);
    const idleBit = endBit + INTERMISSION_BITS;
    if (idleBit > limitBit || !this.staysUndisturbed(frame, sender, idleBit)) return false;
    this.decoder.load(frame);
    if (this.groups.reportsLostArbitration) this.tellLosers(winner);
    this.complete(sender.controller, endBit);
    this.timeline.advanceTo(idleBit);
    this.count++;
    return true;
  }

  /** The index of the first offer that gets through arbitration. */
  private firstWinner(): number {
    let winner = 0;
    let lowest = rankOf(this.frames[0]!);
    for (let index = 1; index < this.offers; index++) {
      const rank = rankOf(this.frames[index]!);
      if (rank >= lowest) continue;
      winner = index;
      lowest = rank;
    }
    return winner;
  }

  /** Undefined if others get through arbitration too, and only the bits can tell what comes of that. */
  private frameOnTheLine(winner: number): Frame | undefined {
    let frame = this.frames[winner]!;
    const rank = rankOf(frame);
    if (this.partners.length > 0) this.partners = [];
    for (let index = winner + 1; index < this.offers; index++) {
      const part = this.frames[index]!;
      if (rankOf(part) !== rank) continue;
      const { controller, gate } = this.senders[index]!;
      const inOrder = controller.counters.state === 'active' && controller.counters.receive === 0;
      if (!isXr(frame) || !isXr(part) || part.dlc !== frame.dlc || !inOrder) return undefined;
      if (gate && !gate.ignores!(part, true)) return undefined;
      if (this.partners.length === 0) frame = { ...frame, data: frame.data.slice() };
      for (let at = 0; at < part.data.length; at++) frame.data[at]! &= part.data[at]!;
      this.partners.push(controller);
    }
    return frame;
  }

  private staysUndisturbed(frame: Frame, { controller, gate }: Tap, idleBit: number): boolean {
    const { groups, timeline } = this;
    if (groups.controllers.length < 2 + this.partners.length || controller.counters.state !== 'active') return false;
    if (gate && !gate.ignores!(frame, true)) return false;
    for (const alert of groups.alertGates) if (!alert.ignores!(frame, false)) return false;
    const { disturber } = this.bus;
    return !disturber?.watching || disturber.spares!(frame, timeline.nowUs, timeline.timeUsOf(idleBit));
  }

  private tellLosers(winner: number): void {
    const losses: { controller: Controller; bit: number }[] = [];
    for (let index = 0; index < this.offers; index++) {
      const { controller } = this.senders[index]!;
      if (index === winner || controller.client.wholeFrames!.ignoresLostArbitration) continue;
      if (losses.length === 0) this.winningWire.load(this.frames[winner]!);
      const { levels } = this.losingWire.load(this.frames[index]!);
      const differing = levels.findIndex((level, bit) => level !== this.winningWire.levels[bit]);
      losses.push({ controller, bit: this.timeline.bit + differing + 1 });
    }
    for (const { controller, bit } of losses.sort((a, b) => a.bit - b.bit)) {
      this.timeline.advanceTo(bit);
      controller.client.attemptEnded('lost-arbitration');
    }
  }

  private complete(sender: Controller, endBit: number): void {
    const { timeline, groups, decoder } = this;
    if (groups.hasReceiveErrors) {
      timeline.advanceTo(endBit - BITS_AFTER_ACK);
      groups.acknowledge(sender);
    }
    timeline.advanceTo(endBit - 1);
    groups.deliver(decoder, sender);
    this.bus.onFrame?.(decoder.frame(), timeline.nowUs);
    timeline.advanceTo(endBit);
    sender.counters.frameSent();
    sender.client.attemptEnded('sent');
    for (const partner of this.partners) {
      partner.counters.frameSent();
      partner.client.attemptEnded('sent');
    }
  }
}
