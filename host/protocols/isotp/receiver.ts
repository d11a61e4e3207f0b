import { formatTime } from '../../can/units.js';
import { decodeIsoTp, encodeIsoTp, SEQUENCE_MODULUS, type IsoTpSettings, type TransferFailure } from './frames.js';

/** A first frame may announce 4 GB. */
export const MAX_MESSAGE_BYTES = 1 << 20;

/** Receives one message. It is driven as `IsoTpSender` is; the payloads that `poll` gives are flow control. */
export class IsoTpReceiver {
  outcome: { kind: 'received'; message: Uint8Array } | TransferFailure | undefined;
  /** When the single or first frame came. */
  startedUs: number | undefined;

  private state: 'idle' | 'owing-flow-control' | 'confirming' | 'receiving' = 'idle';
  private sinceUs = 0;
  private size = 0;
  private message = new Uint8Array(0);
  private receivedBytes = 0;
  private frameBytes = 0;
  private sequence = 0;
  private credit = 0;
  private lastPayload = '';

  constructor(private readonly settings: IsoTpSettings) {}

  poll(nowUs: number): Uint8Array | undefined {
    if (this.outcome || this.state === 'idle') return undefined;
    if (this.state === 'owing-flow-control') return this.flowControl(nowUs);
    if (nowUs - this.sinceUs > this.settings.timeoutUs) this.outcome = this.timeout();
    return undefined;
  }

  confirm(nowUs: number): void {
    if (this.state !== 'confirming') return;
    this.state = 'receiving';
    this.sinceUs = nowUs;
  }

  receive(payload: Uint8Array, nowUs: number): void {
    const frame = decodeIsoTp(payload);
    // After an error in a frame's last bit, CAN delivers that frame twice.
    if (this.outcome || !frame || frame.kind === 'flow-control' || payload.join() === this.lastPayload) return;
    this.lastPayload = payload.join();
    if (frame.kind === 'consecutive') return this.continueWith(frame.sequence, frame.data, nowUs);
    // A new message takes the place of one that is under way.
    this.startedUs = nowUs;
    if (frame.kind === 'single') this.outcome = { kind: 'received', message: frame.data.slice() };
    else this.begin(frame.size, frame.data, payload.length);
  }

  private begin(size: number, data: Uint8Array, frameSize: number): void {
    this.state = 'owing-flow-control';
    this.size = size;
    if (size > MAX_MESSAGE_BYTES) return;
    this.message = new Uint8Array(size);
    this.message.set(data);
    this.receivedBytes = data.length;
    this.frameBytes = frameSize - 1;
    this.sequence = 1;
  }

  private continueWith(sequence: number, data: Uint8Array, nowUs: number): void {
    if (this.state === 'idle') return;
    const dueBytes = Math.min(this.frameBytes, this.size - this.receivedBytes);
    if (this.state === 'owing-flow-control') return this.fail('a consecutive frame did not wait for the flow control');
    if (sequence !== this.sequence)
      return this.fail(`consecutive frame ${sequence} came where ${this.sequence} was due`);
    if (data.length < dueBytes) return this.fail(`a consecutive frame has ${data.length} bytes, not ${dueBytes}`);
    this.message.set(data.subarray(0, dueBytes), this.receivedBytes);
    this.receivedBytes += dueBytes;
    this.sequence = (sequence + 1) % SEQUENCE_MODULUS;
    this.sinceUs = nowUs;
    this.state = --this.credit > 0 ? 'receiving' : 'owing-flow-control';
    if (this.receivedBytes === this.size) this.outcome = { kind: 'received', message: this.message };
  }

  private flowControl(nowUs: number): Uint8Array {
    const { blockSize, stMinUs, padding } = this.settings;
    const fits = this.size <= MAX_MESSAGE_BYTES;
    if (!fits) this.fail(`a message of ${this.size} bytes is over the limit of ${MAX_MESSAGE_BYTES}`);
    this.state = 'confirming';
    this.sinceUs = nowUs;
    this.credit = blockSize || Infinity;
    return encodeIsoTp({ kind: 'flow-control', status: fits ? 'continue' : 'overflow', blockSize, stMinUs }, padding);
  }

  private fail(reason: string): void {
    this.outcome = { kind: 'broken', reason };
  }

  private timeout(): TransferFailure {
    const time = formatTime(this.settings.timeoutUs);
    return this.state === 'confirming'
      ? { kind: 'unsent', reason: `the flow control did not get onto the bus within ${time} (N_Ar)` }
      : { kind: 'broken', reason: `after ${this.receivedBytes} of ${this.size} bytes, none came for ${time} (N_Cr)` };
  }
}
