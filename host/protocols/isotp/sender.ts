import { formatTime } from '../../can/units.js';
import {
  decodeIsoTp,
  encodeIsoTp,
  firstFrameCapacity,
  SEQUENCE_MODULUS,
  singleFrameCapacity,
  type IsoTpFrame,
  type IsoTpSettings,
  type TransferFailure,
} from './frames.js';

/** N_WFTmax: a receiver that only ever says "wait" must not hold the sender for good. */
const MAX_WAITS = 16;

/**
 * Sends one message. It keeps no time and touches no bus: call `poll` for the next payload, `confirm` when that has been
 * on the bus, and `receive` with each payload of the other side.
 */
export class IsoTpSender {
  outcome: { kind: 'sent' } | TransferFailure | undefined;

  private state: 'ready' | 'confirming' | 'awaiting-flow-control' = 'ready';
  private sinceUs = -Infinity;
  private confirmedUs = -Infinity;
  private sentBytes = 0;
  private sequence = 0;
  /** The frames that may go before the next flow control. */
  private credit = 1;
  private stMinUs = 0;
  private waits = 0;

  constructor(
    private readonly message: Uint8Array,
    private readonly settings: IsoTpSettings,
  ) {}

  /** The payload to send now, if any. Timeouts are noticed here. */
  poll(nowUs: number): Uint8Array | undefined {
    if (this.outcome) return undefined;
    if (this.state !== 'ready') {
      if (nowUs - this.sinceUs > this.settings.timeoutUs) this.outcome = this.timeout();
      return undefined;
    }
    if (nowUs - this.confirmedUs < this.stMinUs) return undefined;
    const frame = this.nextFrame();
    this.sentBytes += frame.data.length;
    this.sequence = (this.sequence + 1) % SEQUENCE_MODULUS;
    this.credit--;
    this.state = 'confirming';
    this.sinceUs = nowUs;
    return encodeIsoTp(frame, this.settings.padding);
  }

  confirm(nowUs: number): void {
    if (this.outcome || this.state !== 'confirming') return;
    this.sinceUs = this.confirmedUs = nowUs;
    if (this.sentBytes === this.message.length) this.outcome = { kind: 'sent' };
    else this.state = this.credit > 0 ? 'ready' : 'awaiting-flow-control';
  }

  receive(payload: Uint8Array, nowUs: number): void {
    const frame = decodeIsoTp(payload);
    if (this.outcome || this.state !== 'awaiting-flow-control' || frame?.kind !== 'flow-control') return;
    this.sinceUs = nowUs;
    if (frame.status === 'continue') {
      this.state = 'ready';
      this.credit = frame.blockSize || Infinity;
      this.stMinUs = frame.stMinUs;
      this.waits = 0;
    } else if (frame.status !== 'wait') {
      const said =
        frame.status === 'overflow' ? `has no room for ${this.message.length} bytes` : 'has an invalid status';
      this.outcome = { kind: 'broken', reason: `the flow control ${said}` };
    } else if (++this.waits > MAX_WAITS) {
      this.outcome = { kind: 'broken', reason: `the flow control said "wait" more than ${MAX_WAITS} times in a row` };
    }
  }

  private nextFrame(): Extract<IsoTpFrame, { data: Uint8Array }> {
    const { message, sentBytes, sequence } = this;
    const { frameSize } = this.settings;
    if (sentBytes > 0)
      return { kind: 'consecutive', sequence, data: message.subarray(sentBytes, sentBytes + frameSize - 1) };
    const size = message.length;
    if (size <= singleFrameCapacity(frameSize)) return { kind: 'single', data: message };
    return { kind: 'first', size, data: message.subarray(0, firstFrameCapacity(frameSize, size)) };
  }

  private timeout(): TransferFailure {
    const time = formatTime(this.settings.timeoutUs);
    return this.state === 'confirming'
      ? { kind: 'unsent', reason: `a frame did not get onto the bus within ${time} (N_As)` }
      : { kind: 'broken', reason: `no flow control came within ${time} (N_Bs)` };
  }
}
