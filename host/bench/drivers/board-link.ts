import { randomInt } from 'node:crypto';
import type { Logger } from 'pino';
import type { Clock } from '../../../firmware-protocol/clock.js';
import { decodeEvent, decodeReply, encodeRequest, Refusal } from '../../../firmware-protocol/codec.js';
import type { Args, BoardEvent, Reply, Verb } from '../../../firmware-protocol/commands.js';
import { parseLine, type Line } from '../../../firmware-protocol/line.js';
import { BenchError } from '../bench-error.js';
import { readLines, type Port } from '../port.js';

const REPLY_TIMEOUT_MS = 500;
/** Enough to outlast a board that resets when its port is opened. */
const ATTEMPTS = 6;
/** After a stall of this process a timer fires before waiting input is read. This extra wait lets it be read. */
const GRACE_MS = 20;
const MAX_TAG = 0xffff;

interface Pending {
  settle(reply: Line): void;
  fail(error: BenchError): void;
}

/** Requests and their replies on one board's serial line. Every request is idempotent, so a lost one is sent again. */
export class BoardLink {
  onEvent: (event: BoardEvent, number: number) => void = () => {};
  /** Requests that were sent again. */
  retries = 0;

  private readonly pending = new Map<number, Pending>();
  /** Starts at random, so that a reply which an earlier process left on the line matches no request of ours. */
  private tag = randomInt(MAX_TAG);
  private broken: BenchError | undefined;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    readonly label: string,
    private readonly port: Port,
    private readonly clock: Clock,
    private readonly log: Logger,
  ) {
    readLines(port, '\n', (text) => this.receive(text));
    port.stream.on('error', (error) => this.break(error.message));
    port.stream.on('close', () => this.break('the port closed'));
  }

  /** A board has room for one request, so each waits for the one before it. */
  request<V extends Verb>(verb: V, args: Args<V>): Promise<Reply<V>> {
    const reply = this.turn.then(() => this.ask(verb, args));
    this.turn = reply.catch(() => undefined);
    return reply;
  }

  async close(): Promise<void> {
    this.break('the port closed');
    await this.port.close();
  }

  private async ask<V extends Verb>(verb: V, args: Args<V>): Promise<Reply<V>> {
    this.tag = (this.tag % MAX_TAG) + 1;
    const request = encodeRequest(this.tag, verb, args);
    const reply = decodeReply(verb, await this.exchange(this.tag, request, verb));
    if (reply instanceof Refusal) throw new BenchError(`${this.label} refused "${request}": ${reply.message}`);
    if (!reply) throw new BenchError(`${this.label} gave a malformed reply to ${verb}; check its firmware version`);
    return reply;
  }

  private async exchange(tag: number, request: string, verb: Verb): Promise<Line> {
    for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
      if (this.broken) throw this.broken;
      if (attempt > 1) {
        this.retries++;
        this.log.warn({ board: this.label, request, attempt }, 'no reply, so asking again');
      }
      const reply = await this.sendOnce(tag, request);
      if (reply) return reply;
    }
    throw new BenchError(
      `${this.label} does not answer ${verb}; check its power, cable, baud rate and firmware`,
      this.label,
    );
  }

  private sendOnce(tag: number, request: string): Promise<Line | undefined> {
    let cancelTimeout: () => void;
    return new Promise<Line | undefined>((settle, fail) => {
      cancelTimeout = this.clock.after(REPLY_TIMEOUT_MS - GRACE_MS, () => {
        cancelTimeout = this.clock.after(GRACE_MS, () => settle(undefined));
      });
      this.pending.set(tag, { settle, fail });
      this.port.stream.write(`${request}\n`, 'latin1');
    }).finally(() => {
      cancelTimeout();
      this.pending.delete(tag);
    });
  }

  private receive(text: string): void {
    const line = parseLine(text);
    if (typeof line !== 'string') {
      const waiting = line.kind === 'reply' ? this.pending.get(line.number) : undefined;
      if (waiting) return waiting.settle(line);
      const event = line.kind === 'event' ? decodeEvent(line) : undefined;
      if (event) return this.onEvent(event, line.number);
    }
    this.log.warn({ board: this.label, text, cause: typeof line === 'string' ? line : 'unexpected' }, 'line ignored');
  }

  private break(cause: string): void {
    this.broken ??= new BenchError(`${this.label}: ${cause}`, this.label);
    for (const waiting of this.pending.values()) waiting.fail(this.broken);
  }
}
