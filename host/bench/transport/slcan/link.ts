import type { Clock } from '../../../../firmware-protocol/clock.js';
import type { Port } from '../../port.js';

/** A refusal. Unlike every other message it has no CR after it. */
export const BEL = '\x07';
export const VERSION_REPLY = /^(?:[Vv]|WeAct|\+Board)|canable|github/;
const REPLY = /^(?:[zZ]?|F[0-9A-Fa-f]{2})$/;

/** The longest line, a 64-byte frame with its stamp, has 147 characters. */
const MAX_LINE_LENGTH = 256;
/** After a stall of this process a timer fires before waiting input is read. This extra wait lets it be read. */
const GRACE_MS = 50;

/** The serial line to an slcan adapter. It separates replies to commands from frames and status lines. */
export class SlcanLink {
  /** Gets every line that is no reply. */
  onReport: (line: string) => void = () => {};
  /** Lines of any kind so far. */
  heard = 0;
  private onReply: ((reply: string | undefined) => void) | undefined;
  private unfinished = '';
  private closed = false;
  private readonly onData = (chunk: Buffer): void => this.split(chunk.toString('latin1'));

  constructor(
    private readonly port: Port,
    private readonly clock: Clock,
    private readonly onGone: () => void,
  ) {
    port.stream.on('data', this.onData).on('error', onGone).on('close', onGone);
  }

  /** The port has not yet taken what was written. */
  get congested(): boolean {
    return this.port.stream.writableLength > 16 * MAX_LINE_LENGTH;
  }

  write(command: string): void {
    if (!this.closed) this.port.stream.write(`${command}\r`, 'latin1');
  }

  /** Resolves with the first reply that `ends` accepts, or with undefined. One command at a time. */
  ask(command: string, timeoutMs: number, ends: (reply: string) => boolean = () => true): Promise<string | undefined> {
    if (this.closed) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const finish = (reply?: string): void => {
        cancel();
        this.onReply = undefined;
        resolve(reply);
      };
      let cancel = this.clock.after(timeoutMs, () => (cancel = this.clock.after(GRACE_MS, finish)));
      this.onReply = (reply) => (reply === undefined || ends(reply) ? finish(reply) : undefined);
      this.write(command);
    });
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    this.onReply?.(undefined);
    // The listener for errors stays: a write that was under way may yet fail.
    this.port.stream.off('data', this.onData).off('close', this.onGone);
    await this.port.close();
    if (!this.port.stream.writableLength) this.port.stream.off('error', this.onGone);
  }

  private split(text: string): void {
    // A BEL may cut into a line. Some firmware ends lines with CR LF.
    const pieces = text.replaceAll('\n', '').split(BEL);
    for (const [index, piece] of pieces.entries()) {
      if (index > 0) this.take(BEL);
      const lines = (this.unfinished + piece).split('\r');
      this.unfinished = lines.pop()!.slice(0, MAX_LINE_LENGTH);
      for (const line of lines) this.take(line);
    }
  }

  private take(line: string): void {
    this.heard++;
    if (line === BEL || REPLY.test(line) || VERSION_REPLY.test(line)) this.onReply?.(line);
    else this.onReport(line);
  }
}
