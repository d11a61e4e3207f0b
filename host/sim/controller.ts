import { CRC_ERROR, FrameDecoder, MORE, STUFF_ERROR, VALID } from '../can/decoder.js';
import { FdDecoder } from '../can/fd-decoder.js';
import { DOMINANT, INTERMISSION_BITS, RECESSIVE } from '../can/fields.js';
import { IDLE_RUN_BITS } from '../can/follower.js';
import type { Frame } from '../can/frame.js';
import { WireFrame } from '../can/wire-frame.js';
import { ErrorCounters } from './error-counters.js';

export type ErrorKind = 'bit' | 'stuff' | 'crc' | 'form' | 'ack';
export type Attempt = 'sent' | 'lost-arbitration' | 'error';

/** The software above a controller. */
export interface ControllerClient {
  /** Asked at the start of each attempt while `requested` is set. */
  nextFrame(): Frame;
  attemptEnded(outcome: Attempt): void;
  /** The decoder holds the frame until the next one starts. */
  received(decoder: FrameDecoder): void;
  errorStateChanged(): void;
  /**
   * Lets the bus take frames whole, with the same callbacks at the same times. It promises that they only queue or
   * withdraw frames and set quiet alarms: they switch no controller off or on, and look at no bit of the line.
   */
  readonly wholeFrames?: WholeFrameOptions;
}

/** The calls that a client can do without in a whole frame. They must not change once it is on the bus. */
export interface WholeFrameOptions {
  /** `attemptEnded('lost-arbitration')` does nothing. */
  readonly ignoresLostArbitration?: boolean;
  /** Hears whole frames in place of `received`, which must then have no effect that others could see. */
  readonly sharedReceiver?: SharedReceiver;
}

/** Receives a whole frame once for all the clients that name it. */
export interface SharedReceiver {
  /** The frame is for all of `listening` but the sender. That is the same set for as long as it has the same members. */
  received(decoder: FrameDecoder, sender: Controller, listening: ReadonlySet<Controller>): void;
}

const FLAG_BITS = 6;
const DELIMITER_BITS = 8;
const SUSPEND_BITS = 8;
const RECOVERY_SEQUENCES = 128;

const RECEIVING = 0;
const SENDING = 1;
const ARBITRATING = 2;
const IDLE = 3;
const INTERMISSION = 4;
const LAST_EOF_BIT = 5;
const DOMINANT_FLAG = 6;
const PASSIVE_FLAG = 7;
const AFTER_FLAG = 8;
const DELIMITER = 9;
const SUSPENDED = 10;
const INTEGRATING = 11;
const OFF = 12;

/** Where a controller stands within a frame. It has `accepted` one during the last bit of EOF. */
type Phase = 'arbitrating' | 'sending' | 'receiving' | 'accepted';
const PHASES = Array.from({ length: OFF + 1 }, (_, state): Phase | undefined => {
  const phases = {
    [ARBITRATING]: 'arbitrating',
    [SENDING]: 'sending',
    [RECEIVING]: 'receiving',
    [LAST_EOF_BIT]: 'accepted',
  };
  return (phases as Record<number, Phase>)[state];
});

/**
 * A CAN controller after ISO 11898-1, one bit at a time. It knows nothing but the levels that it samples. The
 * numbered rules are those of fault confinement in the Bosch CAN specification 2.0.
 */
export class Controller {
  /** The client has a frame to send. */
  requested = false;
  /** Something outside forbids starting a frame. */
  held = false;
  /** Whether the controller leaves bus-off by itself. */
  recovers = true;
  /** The level that the controller drives in this bit. */
  tx = RECESSIVE;
  readonly counters = new ErrorCounters(() => this.client.errorStateChanged());
  readonly detected: Record<ErrorKind | 'overload', number> = {
    bit: 0,
    stuff: 0,
    crc: 0,
    form: 0,
    ack: 0,
    overload: 0,
  };

  protected decoder = new FrameDecoder();
  protected readonly wire = new WireFrame();
  private state = IDLE;
  /** Bits spent in this state, or the index into `wire` while sending. */
  protected bits = 0;
  /** A node stays the transmitter until it loses arbitration or the bus is idle. */
  private transmitter = false;
  private flagIsOverload = false;
  private passiveFlagLevel = RECESSIVE;
  /** Rule 3, exception 1: a passive sender's ACK error counts only if its flag meets a dominant bit. */
  private ackErrorUncounted = false;
  private idleSequencesLeft = 0;
  /** What the sender of a CAN FD frame has put up with so far. */
  private ackWasLate = false;
  private ackWasLong = false;

  constructor(readonly client: ControllerClient) {}

  /** It would start a frame in the next bit, if it had one. */
  get idle(): boolean {
    return this.state === IDLE;
  }

  get off(): boolean {
    return this.state === OFF;
  }

  /** Recessive bits would change nothing. */
  get atRest(): boolean {
    return this.state === OFF || (this.state === IDLE && !this.requested);
  }

  /** The next bit has the data bit rate, as far as this node knows. */
  get inDataPhase(): boolean {
    if (this.state === RECEIVING) return this.decoder.inDataPhase;
    return this.state === SENDING && this.bits >= this.wire.dataPhaseStart && this.bits < this.wire.ackSlot;
  }

  /** Without this the controller is classic: it takes FDF for a reserved bit, and then finds an error in the frame. */
  enableFd(): void {
    this.decoder = new FdDecoder();
  }

  /** Leaves the bus at once, even in mid-frame. */
  switchOff(): void {
    this.enter(OFF);
  }

  /** Starts afresh, and joins the bus when that is idle. */
  switchOn(): void {
    this.integrate(1);
    this.counters.clear();
  }

  /** Rule 12: bus-off ends after 128 runs of 11 recessive bits. */
  startRecovery(): void {
    this.integrate(RECOVERY_SEQUENCES);
  }

  /** The first half of a bit: returns the level to drive. */
  drive(): number {
    if (this.state === IDLE && this.requested && !this.held) this.startFrame(this.client.nextFrame());
    return this.tx;
  }

  /** Starts a frame that the client has given, with the bit now starting. */
  startFrame(frame: Frame): void {
    this.wire.load(frame, this.counters.state === 'passive');
    this.ackWasLate = this.ackWasLong = false;
    this.transmitter = true;
    this.enter(ARBITRATING, DOMINANT);
  }

  /** The second half: takes the level that this node sees. */
  sample(level: number): void {
    if (this.state === RECEIVING) this.receiveBit(level);
    else if (this.state === SENDING) this.sendBit(level);
    else if (this.state === ARBITRATING) this.arbitrateBit(level);
    else this.sampleBetweenFrames(level);
  }

  protected get phase(): Phase | undefined {
    return PHASES[this.state];
  }

  private sampleBetweenFrames(level: number): void {
    switch (this.state) {
      case IDLE:
        return level === DOMINANT ? this.startReceiving() : undefined;
      case INTERMISSION:
        return this.intermissionBit(level);
      case LAST_EOF_BIT:
        // The frame already counts for this receiver, though its sender may yet see an error and send it again.
        return level === DOMINANT ? this.startOverloadFlag() : this.enter(INTERMISSION);
      case DOMINANT_FLAG:
        if (level === RECESSIVE) return this.signalError('bit', 8); // rules 4 and 5
        return ++this.bits === FLAG_BITS ? this.enter(AFTER_FLAG) : undefined;
      case PASSIVE_FLAG:
        return this.passiveFlagBit(level);
      case AFTER_FLAG:
        return this.afterFlagBit(level);
      case DELIMITER:
        return this.delimiterBit(level);
      case SUSPENDED:
        if (level === DOMINANT) return this.startReceiving();
        return ++this.bits === SUSPEND_BITS ? this.enter(IDLE) : undefined;
      case INTEGRATING:
        return this.integrateBit(level);
    }
  }

  private enter(state: number, tx = RECESSIVE): void {
    this.state = state;
    this.tx = tx;
    this.bits = 0;
  }

  private startReceiving(): void {
    this.transmitter = false;
    this.decoder.start();
    this.enter(RECEIVING);
  }

  private arbitrateBit(level: number): void {
    if (level > this.tx) return this.signalError('bit');
    // Rule 3, exception 2: an overwritten stuff bit in the arbitration field is an error that is not counted.
    if (level < this.tx && this.wire.stuffed[this.bits] === 1) return this.signalError('stuff', 0);
    if (this.bits === 0) this.decoder.start();
    else this.decoder.push(level);
    if (level < this.tx) {
      this.transmitter = false;
      this.enter(RECEIVING);
      return this.client.attemptEnded('lost-arbitration');
    }
    this.tx = this.wire.levels[++this.bits]!;
    if (this.bits === this.wire.arbitrationEnd) this.state = SENDING;
  }

  private sendBit(level: number): void {
    const { ackSlot, length, levels } = this.wire;
    if (this.bits === ackSlot) {
      if (level === RECESSIVE) return this.missAck();
    } else if (level !== this.tx) {
      return this.sawOtherLevel();
    }
    if (++this.bits < length) {
      this.tx = levels[this.bits]!;
      return;
    }
    this.enter(INTERMISSION);
    this.counters.frameSent(); // rule 7
    this.client.attemptEnded('sent');
  }

  /** In a CAN FD frame the sender accepts a CRC delimiter of two bits. */
  private missAck(): void {
    if (!this.wire.fd || this.ackWasLate) return this.signalAckError();
    this.ackWasLate = true;
  }

  /** In a CAN FD frame it also accepts an ACK of two bits. */
  private sawOtherLevel(): void {
    const { ackSlot, fd } = this.wire;
    if (fd && this.bits === ackSlot + 1 && !this.ackWasLong) this.ackWasLong = true;
    else this.signalError(this.bits >= ackSlot - 1 ? 'form' : 'bit');
  }

  private receiveBit(level: number): void {
    if (this.tx === DOMINANT) {
      if (level === RECESSIVE) return this.signalError('bit');
      this.counters.frameAcknowledged(); // rule 8
    }
    const outcome = this.decoder.push(level);
    if (outcome === MORE) {
      this.tx = this.decoder.ackNext ? DOMINANT : RECESSIVE;
    } else if (outcome === VALID) {
      this.enter(LAST_EOF_BIT);
      this.client.received(this.decoder);
    } else {
      this.signalError(outcome === STUFF_ERROR ? 'stuff' : outcome === CRC_ERROR ? 'crc' : 'form');
    }
  }

  private intermissionBit(level: number): void {
    const isLast = ++this.bits === INTERMISSION_BITS;
    const mustSuspend = this.transmitter && this.counters.state === 'passive';
    if (level === RECESSIVE) return isLast ? this.enter(mustSuspend ? SUSPENDED : IDLE) : undefined;
    if (!isLast) return this.startOverloadFlag();
    if (!this.requested || this.held || mustSuspend) return this.startReceiving();
    // A dominant third bit is a SOF, and a waiting sender goes on with its identifier.
    this.startFrame(this.client.nextFrame());
    this.arbitrateBit(DOMINANT);
  }

  private signalAckError(): void {
    const passive = this.counters.state === 'passive';
    this.signalError('ack', passive ? 0 : 8);
    this.ackErrorUncounted = passive;
  }

  /** Starts an error flag with the next bit. The default penalty is that of rules 1 and 3. */
  protected signalError(kind: ErrorKind, penalty = this.transmitter ? 8 : 1): void {
    const wasSending = this.state === SENDING || this.state === ARBITRATING;
    this.detected[kind]++;
    this.flagIsOverload = this.ackErrorUncounted = false;
    // Rule 9: the error that makes a node passive still gets an active flag.
    if (this.counters.state === 'active') this.enter(DOMINANT_FLAG, DOMINANT);
    else this.enter(PASSIVE_FLAG);
    this.penalise(penalty);
    if (wasSending) this.client.attemptEnded('error');
  }

  private startOverloadFlag(): void {
    this.detected.overload++;
    this.flagIsOverload = true;
    this.enter(DOMINANT_FLAG, DOMINANT);
  }

  private penalise(amount: number): void {
    this.counters.add(this.transmitter, amount);
    if (this.counters.state !== 'bus-off') return;
    if (this.recovers) this.startRecovery();
    else this.enter(OFF);
  }

  /** A passive flag ends after six equal bits of either level. */
  private passiveFlagBit(level: number): void {
    this.bits = level === this.passiveFlagLevel ? this.bits + 1 : 1;
    this.passiveFlagLevel = level;
    if (this.bits === FLAG_BITS) this.enter(AFTER_FLAG);
    if (level === DOMINANT && this.ackErrorUncounted) {
      this.ackErrorUncounted = false;
      this.penalise(8);
    }
  }

  /** Other nodes' flags may still hold the line. Its first recessive bit starts the delimiter. */
  private afterFlagBit(level: number): void {
    if (level === RECESSIVE) {
      this.enter(DELIMITER);
      this.bits = 1;
      return;
    }
    this.bits++;
    if (this.bits === 1 && !this.transmitter && !this.flagIsOverload) this.penalise(8); // rule 2
    if (this.bits % 8 === 0) this.penalise(8); // rule 6
  }

  private delimiterBit(level: number): void {
    const isLast = ++this.bits === DELIMITER_BITS;
    if (level === RECESSIVE) return isLast ? this.enter(INTERMISSION) : undefined;
    return isLast ? this.startOverloadFlag() : this.signalError('form');
  }

  private integrate(idleSequences: number): void {
    this.idleSequencesLeft = idleSequences;
    this.enter(INTEGRATING);
  }

  private integrateBit(level: number): void {
    this.bits = level === RECESSIVE ? this.bits + 1 : 0;
    if (this.bits < IDLE_RUN_BITS) return;
    this.bits = 0;
    if (--this.idleSequencesLeft > 0) return;
    this.enter(IDLE);
    this.counters.clear();
  }
}
