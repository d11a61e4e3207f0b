import { formatTime } from '../../can/units.js';
import { ISOTP_DEFAULTS, type IsoTpSettings, type TransferFailure } from '../isotp/frames.js';
import { IsoTpReceiver } from '../isotp/receiver.js';
import { IsoTpSender } from '../isotp/sender.js';
import { answers, negativeCodeOf, RESPONSE_PENDING, suppressesResponse } from './services.js';

export interface UdsSettings extends IsoTpSettings {
  /** From the end of the request to the start of the response. */
  p2Us: number;
  /** The same from each "response pending". */
  p2StarUs: number;
}

export const UDS_DEFAULTS: UdsSettings = { ...ISOTP_DEFAULTS, p2Us: 50_000, p2StarUs: 5e6 };

export interface UdsResponse {
  kind: 'response';
  /** The final response, positive or negative. */
  data: Uint8Array;
  /** The wait that P2 limits: for the first response, be it "pending". */
  firstWaitUs: number;
  /** The longest of the waits that P2* limits. Absent if the response was never pending. */
  pendingWaitUs?: number;
}

/** `suppressed`: the request asked for no positive response, and no negative one came. */
export type UdsOutcome = UdsResponse | { kind: 'suppressed' } | { kind: 'timeout'; reason: string } | TransferFailure;

/** One request and its response, on the tester's side. It is driven as `IsoTpSender` is. */
export class UdsExchange {
  outcome: UdsOutcome | undefined;

  private readonly sender: IsoTpSender;
  /** Present once the request is out. What comes before that answers an earlier one. */
  private receiver: IsoTpReceiver | undefined;
  private waitingSinceUs = 0;
  private firstWaitUs: number | undefined;
  private pendingWaitUs: number | undefined;

  /** It listens for `graceUs` beyond P2 and P2*, so that a late response is measured and not just missed. */
  constructor(
    private readonly request: Uint8Array,
    private readonly settings: UdsSettings,
    private readonly graceUs = 0,
  ) {
    this.sender = new IsoTpSender(request, settings);
  }

  poll(nowUs: number): Uint8Array | undefined {
    if (this.outcome) return undefined;
    const payload = (this.receiver ?? this.sender).poll(nowUs);
    this.settle(nowUs);
    if (this.receiver && this.receiver.startedUs === undefined) this.outcome ??= this.timeoutAt(nowUs);
    return payload;
  }

  confirm(nowUs: number): void {
    (this.receiver ?? this.sender).confirm(nowUs);
    this.settle(nowUs);
  }

  receive(payload: Uint8Array, nowUs: number): void {
    (this.receiver ?? this.sender).receive(payload, nowUs);
    this.settle(nowUs);
  }

  private settle(nowUs: number): void {
    const { outcome } = this.receiver ?? this.sender;
    if (this.outcome || !outcome) return;
    if (outcome.kind === 'unsent' || outcome.kind === 'broken') return void (this.outcome = outcome);
    if (outcome.kind === 'sent') this.waitingSinceUs = nowUs;
    if (outcome.kind === 'received' && answers(outcome.message, this.request)) this.take(outcome.message, nowUs);
    this.receiver = new IsoTpReceiver(this.settings);
  }

  private take(data: Uint8Array, nowUs: number): void {
    const waitUs = (this.receiver?.startedUs ?? nowUs) - this.waitingSinceUs;
    if (this.firstWaitUs === undefined) this.firstWaitUs = waitUs;
    else this.pendingWaitUs = Math.max(this.pendingWaitUs ?? 0, waitUs);
    this.waitingSinceUs = nowUs;
    if (negativeCodeOf(data) === RESPONSE_PENDING) return;
    this.outcome = { kind: 'response', data, firstWaitUs: this.firstWaitUs, pendingWaitUs: this.pendingWaitUs };
  }

  private timeoutAt(nowUs: number): UdsOutcome | undefined {
    const isPending = this.firstWaitUs !== undefined;
    const limitUs = (isPending ? this.settings.p2StarUs : this.settings.p2Us) + this.graceUs;
    if (nowUs - this.waitingSinceUs <= limitUs) return undefined;
    // After "pending" a final response is owed, even if the request suppressed it.
    if (!isPending && suppressesResponse(this.request)) return { kind: 'suppressed' };
    const after = isPending ? 'of "response pending" (P2*)' : 'of the request (P2)';
    return { kind: 'timeout', reason: `no response within ${formatTime(limitUs)} ${after}` };
  }
}
