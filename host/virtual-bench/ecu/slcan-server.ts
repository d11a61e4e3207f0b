// An slcan adapter on a TCP port of the loopback interface, for one program at a time.
import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { BenchError } from '../../bench/bench-error.js';
import type { Frame } from '../../can/frame.js';
import { formatSlcanFrame, parseSlcanFrame, SLCAN_BITRATES } from '../../can/slcan.js';
import type { DeviceStateChange } from '../../sim/devices/device-controller.js';

const HOST = '127.0.0.1';
const OK = '\r';
const REFUSED = '\x07';
/** A CAN FD frame of 64 bytes takes 138 characters. */
const MAX_LINE_CHARACTERS = 200;
/** A program need not read. Beyond this it loses lines, as it would on a real adapter. */
const MAX_UNREAD_BYTES = 2 ** 16;
/** Twice the lines that a full bus of 1 Mbit/s could carry. */
const MAX_LINES_A_SECOND = 50_000;
const MAX_BYTES_A_SECOND = 8 * 2 ** 20;
const FIXED_REPLIES = new Map([
  ['V', 'V0101'],
  ['v', 'v0101'],
  ['N', 'NRIG0'],
  ['F', 'F00'],
]);
/** Settings that change nothing here: the data bit rate, bit timing registers, filters, mode and no time stamps. */
const IDLE_COMMAND = /^(Y\d|s[\dA-F]{4,6}|[Mm][\dA-F]{8}|M0|A1|Z0|)$/i;

/** The bus's side of the adapter. */
export interface SlcanHandlers {
  onOpen(): void;
  /** False if the frame was not taken. */
  onFrame(frame: Frame): boolean;
  /** `problem` follows the device's name. */
  onFailure(problem: string): void;
  onDisconnect(): void;
}

export class SlcanServer {
  handlers: SlcanHandlers | undefined;
  mode: 'closed' | 'open' | 'listening' = 'closed';
  /** What the program asked for, if it did. */
  bitrate: number | undefined;

  private readonly server = createServer({ noDelay: true }, (socket) => this.accept(socket));
  private socket: Socket | undefined;
  private second = { startMs: 0, lines: 0, bytes: 0 };

  /** Port 0 takes a free one. */
  static async listen(port: number): Promise<SlcanServer> {
    const adapter = new SlcanServer();
    await once(adapter.server.listen(port, HOST), 'listening').catch(({ code }: NodeJS.ErrnoException) => {
      throw new BenchError(`cannot listen on ${HOST}:${port} (${code}); give the device another port`);
    });
    return adapter;
  }

  get url(): string {
    return `socket://${HOST}:${(this.server.address() as AddressInfo).port}`;
  }

  deliver(frame: Frame): void {
    if (this.mode !== 'closed') this.write(formatSlcanFrame(frame) + OK);
  }

  /** In the form that Linux's slcan driver reads. */
  reportState({ state, tec, rec }: DeviceStateChange): void {
    const counters = [rec, tec].map((count) => String(count).padStart(3, '0'));
    this.write(`s${state[0]}${counters.join('')}${OK}`);
  }

  async close(): Promise<void> {
    this.handlers = undefined;
    this.socket?.destroy();
    await new Promise((resolve) => this.server.close(resolve));
  }

  private accept(socket: Socket): void {
    socket.on('error', () => {});
    if (this.socket) return void socket.destroy();
    this.socket = socket;
    let unfinished = '';
    socket.setEncoding('latin1').on('data', (chunk: string) => {
      const lines = (unfinished + chunk).replaceAll('\n', '').split(OK);
      unfinished = lines.pop()!.slice(0, MAX_LINE_CHARACTERS);
      if (this.floods(lines.length, chunk.length)) {
        this.handlers?.onFailure('floods its adapter with more lines than any bus could carry');
        return void socket.destroy();
      }
      this.write(lines.map((line) => this.answer(line)).join(''));
    });
    socket.on('close', () => {
      this.socket = this.bitrate = undefined;
      this.mode = 'closed';
      this.handlers?.onDisconnect();
    });
  }

  private floods(lines: number, bytes: number): boolean {
    const nowMs = performance.now();
    if (nowMs - this.second.startMs > 1000) this.second = { startMs: nowMs, lines: 0, bytes: 0 };
    return (this.second.lines += lines) > MAX_LINES_A_SECOND || (this.second.bytes += bytes) > MAX_BYTES_A_SECOND;
  }

  private answer(line: string): string {
    const frame = parseSlcanFrame(line)?.frame;
    if (frame) {
      // Between cases there is no bus, and the frame goes nowhere.
      const taken = this.mode === 'open' && (this.handlers?.onFrame(frame) ?? true);
      return taken ? `${frame.extended ? 'Z' : 'z'}${OK}` : REFUSED;
    }
    if (line === 'O' || line === 'L') {
      this.mode = line === 'O' ? 'open' : 'listening';
      this.handlers?.onOpen();
    } else if (line === 'C') {
      this.mode = 'closed';
    } else if (/^S[0-8]$/.test(line)) {
      this.bitrate = SLCAN_BITRATES[Number(line[1])];
    } else if (!IDLE_COMMAND.test(line)) {
      return FIXED_REPLIES.has(line) ? FIXED_REPLIES.get(line) + OK : REFUSED;
    }
    return OK;
  }

  private write(text: string): void {
    if (text && this.socket && this.socket.writableLength < MAX_UNREAD_BYTES) this.socket.write(text, 'latin1');
  }
}
