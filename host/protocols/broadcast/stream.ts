// One stream on one node, after the annex of Pinho and Vasques. firmware-protocol/BROADCAST.md has the rules, and
// docs/atomic-broadcast.md says where they depart from the annex. Times are on the node's clock.
import { dataFrame, type Frame } from '../../can/frame.js';
import type { Identifier } from '../../can/identifier.js';
import { identifierOf, kindsOf, protocolOfData, type BroadcastProtocol, type FrameKind } from './identifiers.js';

export interface StreamSetup {
  /** Of the data frame. It names the protocol. */
  id: Identifier;
  confirmUs: number;
  deliverUs: number;
  afterErrorUs: number;
  /** After this many unacknowledged attempts, a recovery frame counts as sent. */
  attempts: number;
}

const NO_DATA = new Uint8Array(0);

export class BroadcastStream {
  readonly protocol: BroadcastProtocol;
  readonly kinds: readonly FrameKind[];

  private phase: 'empty' | 'unstable' | 'confirmed' | 'recovering' = 'empty';
  private held: Uint8Array = NO_DATA;
  private confirmAtUs = 0;
  private deliverAtUs = 0;
  private unacknowledgedAttempts = 0;
  private outgoing: Uint8Array | undefined;
  private owesConfirmation = false;

  constructor(readonly setup: StreamSetup) {
    this.protocol = protocolOfData(setup.id)!;
    this.kinds = kindsOf(this.protocol);
  }

  /** An instance is in flight. */
  get busy(): boolean {
    return this.phase !== 'empty' || this.pending !== undefined;
  }

  /** The most urgent frame that waits for the bus. */
  get pending(): FrameKind | undefined {
    if (this.outgoing) return 'data';
    if (this.owesConfirmation) return 'confirmation';
    return this.phase === 'recovering' ? 'recovery' : undefined;
  }

  /** When `expire` is to be called, or Infinity. */
  get dueUs(): number {
    if (this.phase === 'unstable') return this.confirmAtUs;
    return this.phase === 'confirmed' ? this.deliverAtUs : Infinity;
  }

  /**
   * Queues the data and its confirmation at once, so that nothing of a lower priority gets between them. Frames carry no
   * sequence number, so it refuses while another instance is in flight.
   */
  broadcast(data: Uint8Array): boolean {
    if (this.busy) return false;
    this.outgoing = data.slice();
    this.owesConfirmation = this.kinds.includes('confirmation');
    return true;
  }

  /** Recovery frames are the same on every node, so those sent together merge on the bus. */
  frame(kind: FrameKind): Frame {
    const retransmits = kind === 'recovery' && this.protocol === '2m-gd';
    const data = kind === 'data' ? this.outgoing! : retransmits ? this.held : NO_DATA;
    return dataFrame(identifierOf(kind, this.setup.id), data);
  }

  /** A sender follows the same rules as its receivers. */
  sent(kind: FrameKind, data: Uint8Array, nowUs: number): void {
    if (kind === 'data') this.outgoing = undefined;
    if (kind === 'confirmation') this.owesConfirmation = false;
    this.received(kind, data, nowUs);
  }

  /** Leaving the phase `recovering` withdraws the node's own recovery frame. */
  received(kind: FrameKind, data: Uint8Array, nowUs: number): void {
    const { confirmUs, deliverUs, afterErrorUs } = this.setup;
    if (kind === 'data') {
      this.hold(data, this.kinds.includes('confirmation') ? 'unstable' : 'confirmed', nowUs + deliverUs);
      this.confirmAtUs = nowUs + confirmUs;
    } else if (kind === 'confirmation') {
      if (this.phase === 'unstable') this.phase = 'confirmed';
    } else if (this.protocol === '2m') {
      this.phase = 'empty';
    } else {
      this.hold(data, 'confirmed', nowUs + afterErrorUs);
    }
  }

  /** After more ACK errors than faults can explain, every live node must be sending this frame, so it counts as sent. */
  unacknowledged(nowUs: number): void {
    if (this.phase !== 'recovering' || ++this.unacknowledgedAttempts < this.setup.attempts) return;
    this.received('recovery', this.held, nowUs);
  }

  /** Returns the data if that is now delivered. */
  expire(): Uint8Array | undefined {
    const delivers = this.phase === 'confirmed';
    this.phase = delivers ? 'empty' : 'recovering';
    this.unacknowledgedAttempts = 0;
    return delivers ? this.held : undefined;
  }

  /** Drops all state, as a crash does. */
  forget(): void {
    this.phase = 'empty';
    this.outgoing = undefined;
    this.owesConfirmation = false;
  }

  private hold(data: Uint8Array, phase: 'unstable' | 'confirmed', deliverAtUs: number): void {
    this.held = data.slice();
    this.phase = phase;
    this.deliverAtUs = deliverAtUs;
  }
}
