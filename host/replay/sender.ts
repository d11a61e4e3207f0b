// Drives the program that is built from sender.c.
import { spawn, type ChildProcessByStdio } from 'node:child_process';
import { endianness } from 'node:os';
import type { Readable, Writable } from 'node:stream';
import { getSystemErrorName } from 'node:util';
import { MAX_CLASSIC_SIZE, type Frame } from '../can/frame.js';
import { linuxId } from '../can/linux-id.js';
import { BenchError } from '../bench/bench-error.js';
import { DEFAULT_SEND_TIMEOUT_MS } from '../bench/transport/send-queue.js';
import { withSenderProgram } from './sender-build.js';

export interface Order {
  /** From the first order. */
  dueUs: number;
  interfaceIndex: number;
  frame: Frame;
}

export interface Outcome {
  atUs: number;
  /** The frame found the send queue full. */
  waited: boolean;
  /** The name of an errno; `ETIMEDOUT` if the queue stayed full. Nothing is sent after it. */
  error?: string;
}

/** Sends frames that it is given ahead of their times. */
export interface Sender {
  /** Gets one outcome for each order, in their order, but up to a thousand orders late. */
  onOutcome: (outcome: Outcome) => void;
  /** Resolves after the last outcome, with an error if the sender died. A signal stops it, as `stop` does. */
  readonly ended: Promise<'done' | 'stopped' | BenchError>;
  add(order: Order): void;
  /** Orders are held back until this is called, or `finish`. It may be repeated. */
  start(): void;
  /** Ends once every order is carried out. */
  finish(): void;
  /** Ends at once. */
  stop(): void;
}

const LITTLE_ENDIAN = endianness() === 'LE';
const EXIT_STOPPED = 3;
const [ORDER_SIZE, OUTCOME_SIZE] = [88, 16];

// From linux/can.h.
const [CAN_MTU, CANFD_MTU] = [16, 72];
const [CANFD_BRS, CANFD_ESI] = [1, 2];

function encodeOrders(orders: Order[]): Uint8Array {
  const bytes = new Uint8Array(orders.length * ORDER_SIZE);
  const view = new DataView(bytes.buffer);
  orders.forEach(({ dueUs, interfaceIndex, frame }, index) => {
    const { dlc, data, fd } = frame;
    const at = index * ORDER_SIZE;
    view.setFloat64(at, dueUs, LITTLE_ENDIAN);
    view.setInt32(at + 8, interfaceIndex, LITTLE_ENDIAN);
    view.setUint32(at + 12, fd ? CANFD_MTU : CAN_MTU, LITTLE_ENDIAN);
    view.setUint32(at + 16, linuxId(frame), LITTLE_ENDIAN);
    bytes[at + 20] = fd ? data.length : Math.min(dlc, MAX_CLASSIC_SIZE);
    if (fd) bytes[at + 21] = (fd.bitRateSwitch ? CANFD_BRS : 0) | (fd.errorPassive ? CANFD_ESI : 0);
    else if (dlc > MAX_CLASSIC_SIZE) bytes[at + 23] = dlc;
    bytes.set(data, at + 24);
  });
  return bytes;
}

function decodeOutcome(view: DataView, at: number): Outcome {
  const errno = view.getInt32(at + 8, LITTLE_ENDIAN);
  return {
    atUs: view.getFloat64(at, LITTLE_ENDIAN),
    waited: view.getInt32(at + 12, LITTLE_ENDIAN) !== 0,
    error: errno === 0 ? undefined : getSystemErrorName(-errno),
  };
}

/**
 * Rejects, with the cause, if the sender cannot be compiled or cannot run here.
 * @param program A sender that is already compiled. By default sender.c is compiled on first use.
 */
export function startSender(program?: string): Promise<Sender> {
  return program === undefined ? withSenderProgram(spawnSender) : spawnSender(program);
}

function spawnSender(program: string): Promise<Sender> {
  return new Promise((resolve, reject) => {
    const sender = new SenderProcess(
      spawn(program, [String(DEFAULT_SEND_TIMEOUT_MS * 1000)], { stdio: ['pipe', 'pipe', 'ignore'] }),
    );
    sender.onOutcome = ({ error }) => (error ? reject(new Error(`its socket failed with ${error}`)) : resolve(sender));
    void sender.ended.then(() => reject(new Error(sender.fate)));
  });
}

class SenderProcess implements Sender {
  onOutcome: (outcome: Outcome) => void = () => {};
  readonly ended: Sender['ended'];
  fate = '';
  private started = false;
  private unwritten: Order[] = [];
  private unread: Buffer = Buffer.alloc(0);

  constructor(private readonly child: ChildProcessByStdio<Writable, Readable, null>) {
    // A write fails only if the program has gone, and its end says why.
    child.stdin.on('error', () => {});
    child.stdout.on('data', (chunk: Buffer) => this.read(chunk));
    child.on('error', ({ code }: NodeJS.ErrnoException) => {
      this.fate = code === 'ENOENT' ? 'it is not built' : `it cannot be run (${code})`;
    });
    this.ended = new Promise((resolve) => {
      child.on('close', (code, signal) => {
        this.fate ||= `it ended with ${signal ?? `exit code ${code}`}`;
        const message = `the sender failed: ${this.fate}; more frames may have gone out than are counted`;
        resolve(code === 0 ? 'done' : code === EXIT_STOPPED ? 'stopped' : new BenchError(message));
      });
    });
  }

  /** The orders of one turn of the event loop are written together. */
  add(order: Order): void {
    if (this.unwritten.push(order) === 1 && this.started) setImmediate(() => this.flush());
  }

  start(): void {
    if (this.started) return;
    this.started = true;
    this.write(new Uint8Array(Uint32Array.of(this.unwritten.length).buffer));
    this.flush();
  }

  finish(): void {
    this.start();
    this.flush();
    this.child.stdin.end();
  }

  stop(): void {
    this.child.kill('SIGTERM');
    this.child.stdin.destroy();
  }

  private flush(): void {
    if (this.unwritten.length > 0) this.write(encodeOrders(this.unwritten));
    this.unwritten = [];
  }

  private write(bytes: Uint8Array): void {
    if (this.child.stdin.writable) this.child.stdin.write(bytes);
  }

  private read(chunk: Buffer): void {
    const bytes = Buffer.concat([this.unread, chunk]);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let at = 0;
    for (; at + OUTCOME_SIZE <= bytes.length; at += OUTCOME_SIZE) this.onOutcome(decodeOutcome(view, at));
    this.unread = bytes.subarray(at);
  }
}
