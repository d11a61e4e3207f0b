// A device's process, with all that it starts.
import { spawn, type ChildProcess } from 'node:child_process';
import { realClock, sleep } from '../../bench/clock.js';
import type { DeviceOutput } from './output.js';

/** How long a program gets to end by itself, and its last output to arrive. */
const GRACE_MS = 500;
const HAS_GROUPS = process.platform !== 'win32';
/** Waits for its input to close, as it does even when canrig is killed, and then ends the group. */
const GUARD_SCRIPT = 'read line; kill -s KILL -- "-$0"';

export interface ProgramOptions {
  folder: string;
  env: Record<string, string>;
  output: DeviceOutput;
  /** `how` follows the device's name: `exited with status 1`. */
  onEnd(how: string): void;
}

export class Program {
  private readonly child: ChildProcess;
  private readonly guard: ChildProcess | undefined;
  private readonly closed = new AbortController();

  /** No shell reads the command. */
  constructor([program, ...args]: string[], { folder, env, output, onEnd }: ProgramOptions) {
    const child = (this.child = spawn(program!, args, {
      cwd: folder,
      // Python keeps what it prints to a pipe in a buffer, which a kill would lose.
      env: { PYTHONUNBUFFERED: '1', ...process.env, ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
      detached: HAS_GROUPS,
    }));
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding('utf8').on('data', (text: string) => output.add(text));
    child.on('error', ({ code }: NodeJS.ErrnoException) =>
      onEnd(`could not be started: cannot run ${program} (${code})`),
    );
    child.on('exit', (code, signal) => onEnd(signal ? `was ended by ${signal}` : `exited with status ${code}`));
    child.on('close', () => this.closed.abort());
    if (!HAS_GROUPS || child.pid === undefined) return;
    this.guard = spawn('/bin/sh', ['-c', GUARD_SCRIPT, String(child.pid)], {
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
    }).on('error', () => {});
  }

  /** Resolves when it has ended, or after a moment. */
  settle(): Promise<void> {
    return sleep(realClock, GRACE_MS, this.closed.signal);
  }

  async end(): Promise<void> {
    for (const signal of ['SIGTERM', 'SIGKILL'] as const) {
      this.signal(signal);
      await this.settle();
    }
    this.guard?.kill('SIGKILL');
    // A process that has left the group may keep the pipes open.
    this.child.stdout!.destroy();
    this.child.stderr!.destroy();
  }

  private signal(signal: NodeJS.Signals): void {
    const { pid } = this.child;
    try {
      if (HAS_GROUPS && pid !== undefined) process.kill(-pid, signal);
      else this.child.kill(signal);
    } catch {
      // The group is empty already.
    }
  }
}
