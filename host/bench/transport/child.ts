import { fork, type ChildProcess } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Frame } from '../../can/frame.js';
import { BenchError } from '../bench-error.js';
import type { Call, Notice } from './child-messages.js';
import { epochUs, Reporter } from './reporter.js';
import type { Transport, TransportOptions, TransportStatus } from './contract.js';
import { kindOf, type TransportAddress } from './registry.js';

/** A child that takes this long to open, report its status or close is taken to hang. */
const HANG_MS = 60_000;

/** A worker thread would not do: the socketcan addon binds to the process's default event loop. */
export async function openInChild(address: TransportAddress, options: TransportOptions): Promise<Transport> {
  const transport = new ChildTransport(kindOf(address).nameOf(address), options);
  const { bitrate, dataBitrate, listenOnly, allowAck, sendTimeoutMs, timeBase } = options;
  try {
    const settings = { bitrate, dataBitrate, listenOnly, allowAck, sendTimeoutMs, timeBase };
    await transport.withWatchdog(transport.call({ method: 'open', address, settings }));
    return transport;
  } catch (error) {
    await transport.close();
    throw error;
  }
}

function startChild(): ChildProcess {
  const fromSource = import.meta.url.endsWith('.ts');
  return fork(fileURLToPath(new URL(`./child-main.${fromSource ? 'ts' : 'js'}`, import.meta.url)), {
    execArgv: fromSource ? ['--import', 'tsx'] : [],
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
}

class ChildTransport implements Transport {
  private readonly child = startChild();
  private readonly reporter: Reporter;
  private readonly pending = new Map<number, { resolve(status?: TransportStatus): void; reject(error: Error): void }>();
  private readonly ended: Promise<void>;
  private nextTag = 0;
  private hung = false;
  private closing: Promise<void> | undefined;

  constructor(
    readonly name: string,
    options: TransportOptions,
  ) {
    this.reporter = new Reporter(options);
    this.child.on('message', (notices: Notice[]) => notices.forEach((notice) => this.take(notice)));
    this.ended = new Promise<string>((resolve) => {
      this.child.on('exit', (code, signal) => resolve(signal ?? `exit code ${code}`));
      this.child.on('error', (error) => resolve(error.message));
    }).then((cause) => this.onExit(cause));
  }

  async send(frame: Frame): Promise<void> {
    if (this.closing) throw new BenchError(`${this.name} is closed`);
    await this.call({ method: 'send', frame });
  }

  async status(): Promise<TransportStatus> {
    if (this.closing) throw new BenchError(`${this.name} is closed`);
    const status = (await this.withWatchdog(this.call({ method: 'status' })))!;
    const { sent, sendWaits } = status.counters;
    return { ...status, counters: { ...this.reporter.counters, sent, sendWaits } };
  }

  close(): Promise<void> {
    return (this.closing ??= this.withWatchdog(this.shutDown()));
  }

  call(call: Call): Promise<TransportStatus | undefined> {
    return new Promise((resolve, reject) => {
      if (this.reporter.failure) return reject(this.reporter.failure);
      this.pending.set(++this.nextTag, { resolve, reject });
      // If this fails the child is gone, and its exit settles the call.
      this.child.send({ ...call, tag: this.nextTag }, () => {});
    });
  }

  /** Kills the child if `waiting` takes too long. Its exit then rejects every pending call. */
  withWatchdog<T>(waiting: Promise<T>): Promise<T> {
    const timer = setTimeout(() => {
      this.hung = true;
      this.child.kill('SIGKILL');
    }, HANG_MS);
    return waiting.finally(() => clearTimeout(timer));
  }

  private async shutDown(): Promise<void> {
    await this.call({ method: 'close' }).catch(() => {});
    if (this.child.connected) this.child.disconnect();
    await this.ended;
  }

  private take(notice: Notice): void {
    switch (notice.kind) {
      case 'warning':
        return this.reporter.warn(notice.message);
      case 'failure':
        return this.reporter.fail(new BenchError(notice.message));
      case 'reply': {
        const call = this.pending.get(notice.tag);
        this.pending.delete(notice.tag);
        return notice.error === undefined ? call?.resolve(notice.status) : call?.reject(new BenchError(notice.error));
      }
      default:
        return this.reporter.record(notice);
    }
  }

  private onExit(cause: string): void {
    const ending = this.hung ? 'hung; plug the adapter in again' : `ended (${cause})`;
    const error = new BenchError(`the process that reads ${this.name} ${ending}`);
    if (!this.closing || this.pending.size > 0) {
      this.reporter.record({ kind: 'loss', timeUs: epochUs(), cause: error.message });
      this.reporter.fail(error);
    }
    for (const call of this.pending.values()) call.reject(error);
    this.pending.clear();
  }
}
