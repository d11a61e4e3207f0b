import type { Clock } from '../../../firmware-protocol/clock.js';
import { FD_SIZES, formatFrame, MAX_CLASSIC_SIZE, type Frame } from '../../can/frame.js';
import { MAX_EXTENDED_ID, MAX_STANDARD_ID } from '../../can/identifier.js';
import { formatTime } from '../../can/units.js';
import { BenchError } from '../bench-error.js';
import { sleep } from '../clock.js';
import type { Reporter } from './reporter.js';
import type { TransportOptions } from './contract.js';

export const DEFAULT_SEND_TIMEOUT_MS = 5000;
const RETRY_MS = 1;
const SENT = Promise.resolve();

/** The interface below a queue. */
export interface SendTarget {
  readonly name: string;
  readonly fd: boolean;
  /** False if there is no room. */
  offer(frame: Frame): boolean | Promise<boolean>;
  /** Why nothing goes out, if the interface can tell. */
  explainStall?(): Promise<string | undefined>;
}

interface Waiting {
  frame: Frame;
  /** The outcome of its first offer, if that has been made. */
  offered?: boolean | Promise<boolean>;
  resolve(): void;
  reject(error: unknown): void;
  next?: Waiting;
}

/** The addon copies a payload without looking at its length, so nothing malformed may reach it. */
function whyMalformed({ id, extended, remote, dlc, data, fd }: Frame): string | undefined {
  if (!Number.isInteger(id) || id < 0 || id > (extended ? MAX_EXTENDED_ID : MAX_STANDARD_ID)) {
    return `its identifier does not fit ${extended ? 29 : 11} bits`;
  }
  if (fd && remote) return 'CAN FD has no remote frames';
  if (!fd && data.length > MAX_CLASSIC_SIZE) return `${data.length} bytes do not fit a classic frame`;
  if (FD_SIZES[dlc] === undefined) return `${dlc} is no length code`;
  const size = remote ? 0 : fd ? FD_SIZES[dlc] : Math.min(dlc, MAX_CLASSIC_SIZE);
  return data.length === size ? undefined : `it has ${data.length} bytes where its length code means ${size}`;
}

export const STALL_CHECKS =
  'check that another node is there to ACK, the wiring and termination, the bit rate and the bus state';

export function stallError(name: string, timeoutMs: number, cause = STALL_CHECKS): BenchError {
  return new BenchError(`${name} took no frame for ${formatTime(timeoutMs * 1000)}; ${cause}`);
}

/** Checks frames, and offers each in turn until it is taken or its time is up. */
export class SendQueue {
  private first: Waiting | undefined;
  private last: Waiting | undefined;
  private ended: BenchError | undefined;

  constructor(
    private readonly target: SendTarget,
    private readonly reporter: Reporter,
    private readonly clock: Clock,
    private readonly options: TransportOptions,
  ) {}

  send(frame: Frame): Promise<void> {
    const refusal = this.ended ?? this.refusal(frame);
    if (refusal) return Promise.reject(refusal);
    const offered = this.first ? undefined : this.target.offer(frame);
    if (offered === true) {
      this.reporter.counters.sent++;
      return SENT;
    }
    return new Promise((resolve, reject) => {
      const waiting = { frame, offered, resolve, reject };
      if (this.last) return void (this.last = this.last.next = waiting);
      this.first = this.last = waiting;
      void this.drain();
    });
  }

  /** Rejects what waits, and all that comes later. */
  end(error = new BenchError(`${this.target.name} is closed`)): void {
    this.ended ??= error;
    this.rejectAll(this.ended);
  }

  private refusal(frame: Frame): BenchError | undefined {
    const reason =
      whyMalformed(frame) ??
      (this.options.listenOnly ? 'it is open in listen-only mode' : undefined) ??
      (frame.fd && !this.target.fd ? 'it is not set up for CAN FD' : undefined);
    if (reason === undefined) return undefined;
    return new BenchError(`${this.target.name} cannot send ${formatFrame(frame)}: ${reason}`);
  }

  private async drain(): Promise<void> {
    try {
      while (this.first) {
        const waiting = this.first;
        await this.offerUntilTimeout(waiting);
        this.reporter.counters.sent++;
        waiting.resolve();
        this.first = waiting.next;
        if (this.ended) return this.rejectAll(this.ended);
      }
      this.last = undefined;
    } catch (error) {
      this.rejectAll(error);
    }
  }

  private async offerUntilTimeout({ frame, offered = this.target.offer(frame) }: Waiting): Promise<void> {
    if (await offered) return;
    this.reporter.counters.sendWaits++;
    const timeoutMs = this.options.sendTimeoutMs ?? DEFAULT_SEND_TIMEOUT_MS;
    const deadlineMs = this.clock.nowMs() + timeoutMs;
    do {
      await sleep(this.clock, RETRY_MS);
      if (this.ended) throw this.ended;
      if (await this.target.offer(frame)) return;
    } while (this.clock.nowMs() < deadlineMs);
    throw stallError(this.target.name, timeoutMs, await this.target.explainStall?.());
  }

  private rejectAll(error: unknown): void {
    for (let waiting = this.first; waiting; waiting = waiting.next) waiting.reject(error);
    this.first = this.last = undefined;
  }
}
