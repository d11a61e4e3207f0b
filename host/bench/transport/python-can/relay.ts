// The Python process that runs relay.py, and the lines that pass between it and canrig.
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { BenchError } from '../../bench-error.js';

/** The script stays among the sources, since only compiled files go to dist/. */
const SCRIPT_FOLDER = import.meta.url.endsWith('.ts') ? '.' : '../../../../../host/bench/transport/python-can';
const SCRIPT = fileURLToPath(new URL(`${SCRIPT_FOLDER}/relay.py`, import.meta.url));
/** The exit codes of a Python without python-can, and of Windows' stand-in for a Python that is not installed. */
const UNUSABLE = [66, 9009];
/** A driver that takes this long over one call is taken to hang. */
const HANG_MS = 30_000;
const OPEN_TAG = 0;

export interface OpenRequest {
  interface: string;
  channel: string;
  bitrate: number;
  dataBitrate?: number;
  listenOnly: boolean;
  allowAck: boolean;
  receives: boolean;
}

export interface RelayFrame {
  id: number;
  extended: boolean;
  remote: boolean;
  /** In bytes, also for a remote frame. */
  length: number;
  /** In hexadecimal. */
  data: string;
  fd: boolean;
  bitRateSwitch: boolean;
}

export type RelayMessage = RelayFrame & { timeUs: number; error: boolean; errorPassive: boolean };

export interface Reply {
  /** Why the driver did not take a frame. */
  refusal?: string;
  /** Why the adapter may acknowledge although it was asked to listen only. */
  whyAcks?: string | null;
  ownStamps?: boolean;
}

type Notice =
  | ({ kind: 'message' } & RelayMessage)
  | ({ kind: 'reply'; tag: number } & Reply)
  | { kind: 'warning' | 'failure'; message: string };

export interface RelayListener {
  onMessage(message: RelayMessage): void;
  onWarning(text: string): void;
  /** The process failed after it had opened the bus. */
  onFailure(error: BenchError): void;
}

/** Opens the bus with the first Python that has python-can. */
export async function startRelay(name: string, request: OpenRequest, listener: RelayListener): Promise<[Relay, Reply]> {
  const chosen = process.env.CANRIG_PYTHON;
  const pythons = chosen ? [chosen] : ['python3', 'python', process.platform === 'win32' ? 'py' : '/usr/bin/python3'];
  for (const python of pythons) {
    const relay = new Relay(name, spawn(python, [SCRIPT, JSON.stringify(request)], { windowsHide: true }), listener);
    try {
      return [relay, await relay.opened];
    } catch (error) {
      await relay.close();
      if (!relay.lacksPythonCan) throw error;
    }
  }
  throw new BenchError(
    `${name} needs python-can, which was not found with ${pythons.join(', ')}; ` +
      'run pip install python-can, or set CANRIG_PYTHON to a Python that has it',
  );
}

export class Relay {
  readonly opened: Promise<Reply>;
  lacksPythonCan = false;
  private readonly pending = new Map<number, { resolve(reply: Reply): void; reject(error: Error): void }>();
  private readonly ended: Promise<void>;
  private lastTag = OPEN_TAG;
  private errorText = '';
  private failure: BenchError | undefined;

  constructor(
    private readonly name: string,
    private readonly child: ChildProcessWithoutNullStreams,
    private readonly listener: RelayListener,
  ) {
    this.opened = this.replyTo(OPEN_TAG);
    // A write fails only if the process has gone, and its end says why.
    child.stdin.on('error', () => {});
    child.stderr.on('data', (chunk) => (this.errorText = `${this.errorText}${chunk}`.slice(-1000)));
    createInterface(child.stdout).on('line', (line) => this.take(line));
    child.on('error', () => (this.lacksPythonCan = child.pid === undefined));
    this.ended = new Promise((resolve) => child.on('close', (code, signal) => resolve(this.onEnd(code, signal))));
  }

  /** Sends a frame. Without one, it resolves once all that was received so far has been passed on. */
  call(frame?: RelayFrame): Promise<Reply> {
    if (this.failure) return Promise.reject(this.failure);
    const tag = ++this.lastTag;
    this.child.stdin.write(`${JSON.stringify({ tag, frame })}\n`);
    return this.replyTo(tag);
  }

  /** Resolves when the process has passed on its last frames and is gone. */
  close(): Promise<void> {
    this.child.stdin.end();
    return this.withWatchdog(this.ended);
  }

  private replyTo(tag: number): Promise<Reply> {
    return this.withWatchdog(new Promise((resolve, reject) => this.pending.set(tag, { resolve, reject })));
  }

  private withWatchdog<Result>(waiting: Promise<Result>): Promise<Result> {
    const timer = setTimeout(() => {
      this.fail('its driver hung; plug the adapter in again');
      this.child.kill('SIGKILL');
    }, HANG_MS);
    return waiting.finally(() => clearTimeout(timer));
  }

  private take(line: string): void {
    let notice: Notice;
    try {
      notice = JSON.parse(line) as Notice;
    } catch {
      // Something printed while Python started, or the process died within a line.
      return this.listener.onWarning(line);
    }
    if (notice.kind === 'message') this.listener.onMessage(notice);
    else if (notice.kind === 'reply') {
      this.pending.get(notice.tag)?.resolve(notice);
      this.pending.delete(notice.tag);
    } else if (notice.kind === 'warning') this.listener.onWarning(notice.message);
    else this.fail(`${notice.message.replace(/\.$/, '')}; check the adapter, its driver and the name of its channel`);
  }

  private onEnd(code: number | null, signal: string | null): void {
    this.lacksPythonCan ||= UNUSABLE.includes(code ?? 0);
    if (code === 0 && this.child.stdin.writableEnded && this.pending.size === 0) return;
    const lastLine = this.errorText.trim().split('\n').at(-1);
    this.fail(`Python ended (${signal ?? `exit code ${code}`})${lastLine ? `: ${lastLine}` : ''}`);
  }

  private fail(cause: string): void {
    if (this.failure) return;
    this.failure = new BenchError(`python-can failed on ${this.name}: ${cause}`);
    if (!this.pending.has(OPEN_TAG)) this.listener.onFailure(this.failure);
    for (const call of this.pending.values()) call.reject(this.failure);
    this.pending.clear();
    this.child.stdin.end();
  }
}
