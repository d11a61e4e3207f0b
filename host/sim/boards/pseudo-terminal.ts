import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { Duplex } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';

const LINK_POLL_MS = 10;
const LINK_POLLS = 1000;
/** Like a UART, a device whose line nobody reads loses what it sends. */
const MAX_UNREAD_BYTES = 1 << 22;

export interface PseudoTerminal {
  /** Resolves when socat has ended, for whatever reason. */
  ended: Promise<void>;
  close(): Promise<void>;
}

/** Puts a device's port on a pseudo-terminal, which socat makes and links at `path`. */
export async function openPseudoTerminal(port: Duplex, path: string): Promise<PseudoTerminal> {
  // A relative link keeps socat's separators out of its address. Its own group keeps Ctrl-C for this process.
  const socat = spawn('socat', [`pty,link=${basename(path)},raw,echo=0`, 'stdio'], {
    cwd: dirname(path),
    stdio: ['pipe', 'pipe', 'ignore'],
    detached: true,
  });
  await once(socat, 'spawn');
  const ended = new Promise<void>((resolve) => socat.once('exit', () => resolve()));
  socat.stdin.on('error', () => {});
  socat.stdout.pipe(port, { end: false });
  port.on('data', (chunk: Buffer) => socat.stdin.writableLength < MAX_UNREAD_BYTES && socat.stdin.write(chunk));
  const close = (): Promise<void> => {
    socat.kill();
    return ended;
  };
  for (let poll = 0; poll < LINK_POLLS && socat.exitCode === null; poll++) {
    if (existsSync(path)) return { ended, close };
    await delay(LINK_POLL_MS);
  }
  await close();
  throw new Error(`socat made no pseudo-terminal at ${path}`);
}
