// Server-sent events. Frames come from the file that the campaign writes anyway, so no client can hold it up.
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { RUN_FILES } from '../record/run-folder.js';
import type { Queue, Running } from './queue.js';
import type { LiveFrames } from './schemas.js';

export const MAX_CLIENTS = 32;
/** A client that is this far behind is dropped. A browser connects again, and gets the state afresh. */
const MAX_BACKLOG_BYTES = 1 << 20;
const TICK_MS = 250;
const KEEP_ALIVE_MS = 15_000;
const TAIL_BYTES = 1 << 16;

function event(name: string, json: string): string {
  return `event: ${name}\ndata: ${json}\n\n`;
}

export class Live {
  /** The connected clients, each with whether it asked for frames. */
  private readonly clients = new Map<Writable, boolean>();
  private readonly tails = new WeakMap<Running, { caseName: string; offset: number }>();
  private readonly timers = [
    setInterval(() => void this.tick(), TICK_MS).unref(),
    setInterval(() => this.broadcast(':\n\n'), KEEP_ALIVE_MS).unref(),
  ];
  private lastState = '';
  private ticking = false;

  constructor(private readonly queue: Pick<Queue, 'state' | 'running'>) {}

  get isFull(): boolean {
    return this.clients.size >= MAX_CLIENTS;
  }

  add(client: Writable, wantsFrames: boolean): void {
    this.clients.set(client, wantsFrames);
    client.on('close', () => this.clients.delete(client));
    client.write(event('state', JSON.stringify(this.queue.state())));
  }

  close(): void {
    this.timers.forEach(clearInterval);
    for (const client of this.clients.keys()) client.destroy();
  }

  async tick(): Promise<void> {
    if (this.ticking) return;
    this.ticking = true;
    const state = JSON.stringify(this.queue.state());
    if (state !== this.lastState) this.broadcast(event('state', state));
    this.lastState = state;
    for (const running of [...this.clients.values()].includes(true) ? this.queue.running.values() : []) {
      // A case with no capture has no file.
      const frames = await this.newFrames(running).catch(() => undefined);
      if (frames) this.broadcast(event('frames', JSON.stringify(frames)), true);
    }
    this.ticking = false;
  }

  private broadcast(text: string, isFrames = false): void {
    for (const [client, wantsFrames] of this.clients) {
      if (client.writableLength > MAX_BACKLOG_BYTES) client.destroy();
      else if (wantsFrames || !isFrames) client.write(text);
    }
  }

  private async newFrames(running: Running): Promise<LiveFrames | undefined> {
    const caseName = running.job.progress?.caseName;
    if (!running.folder || !caseName) return undefined;
    const last = this.tails.get(running);
    const offset = last?.caseName === caseName ? last.offset : 0;
    const file = await open(join(running.folder, RUN_FILES.cases, caseName, 'frames.log'));
    try {
      const start = Math.max(offset, (await file.stat()).size - TAIL_BYTES);
      const { buffer, bytesRead } = await file.read(Buffer.alloc(TAIL_BYTES), 0, TAIL_BYTES, start);
      const end = buffer.subarray(0, bytesRead).lastIndexOf('\n');
      if (end < 0) return undefined;
      this.tails.set(running, { caseName, offset: start + end + 1 });
      const skipped = start > offset;
      const lines = buffer.toString('utf8', 0, end).split('\n');
      return { job: running.job.id, case: caseName, lines: skipped ? lines.slice(1) : lines, skipped };
    } finally {
      await file.close();
    }
  }
}
