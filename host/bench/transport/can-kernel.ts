// All that the SocketCAN transport needs of Linux and of the socketcan addon.
import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { BenchError } from '../bench-error.js';

/** A frame as the addon has it. Flags that are false are absent. */
export interface RawMessage {
  id: number;
  data: Buffer;
  ext?: boolean;
  rtr?: boolean;
  err?: boolean;
  fd_brs?: boolean;
  ts_sec?: number;
  ts_usec?: number;
}

export interface RawChannel {
  addListener(event: 'onMessage', listener: (message: RawMessage) => void): void;
  addListener(event: 'onStopped', listener: () => void): void;
  setRxFilters(filters: { id: number; mask: number; invert?: boolean }[]): void;
  start(): void;
  stop(): void;
  /** Negative on any failure, with no errno. */
  send(message: RawMessage): number;
  sendFD(message: RawMessage): number;
}

export interface CanKernel {
  /** Throws a `BenchError` if the addon is missing, and a plain error if the socket cannot be had. */
  openChannel(name: string): RawChannel;
  /** A file under /sys or /proc, or undefined. */
  read(path: string): string | undefined;
  interfaces(): string[];
  hasCan(): boolean;
  /** What the command `ip` prints. Undefined if it fails or is not installed. */
  ip(args: string[]): Promise<string | undefined>;
}

interface Addon {
  createRawChannelWithOptions(name: string, options: { timestamps: boolean; non_block_send: boolean }): RawChannel;
}

const require = createRequire(import.meta.url);

function loadAddon(): Addon {
  if (process.platform !== 'linux') throw new BenchError('SocketCAN exists only on Linux; use an slcan adapter');
  try {
    return require('socketcan') as Addon;
  } catch (error) {
    throw new BenchError(`the socketcan addon is missing: ${causeAndFix(error as Error)}; or use an slcan adapter`);
  }
}

function causeAndFix({ code, message }: NodeJS.ErrnoException): string {
  const folder = addonFolder();
  if (!folder) {
    return (
      'it was left out when canrig was installed, as happens if it fails to compile or optional packages are omitted; ' +
      'install python3, make and g++, then install canrig again with its optional packages'
    );
  }
  const cause =
    code === 'MODULE_NOT_FOUND'
      ? 'it is not compiled, since npm 12, pnpm and --ignore-scripts skip its install script'
      : `it does not load, as happens after a change of Node's version (${message.replaceAll(/\s+/g, ' ')})`;
  // Unlike `npm rebuild`, this works from any folder, whichever tool installed the package, and needs no approval.
  const command = `npm run install --prefix '${folder.replaceAll("'", `'\\''`)}'`;
  return `${cause}; compile it with \`${command}\`, which needs python3, make and g++`;
}

function addonFolder(): string | undefined {
  try {
    return dirname(require.resolve('socketcan/package.json'));
  } catch {
    return undefined;
  }
}

export const linuxKernel: CanKernel = {
  openChannel: (name) => loadAddon().createRawChannelWithOptions(name, { timestamps: true, non_block_send: true }),
  read(path) {
    try {
      return readFileSync(path, 'latin1');
    } catch {
      return undefined;
    }
  },
  interfaces: () => (existsSync('/sys/class/net') ? readdirSync('/sys/class/net') : []),
  // Asking for a CAN socket has loaded the module by then, if there is one.
  hasCan: () => existsSync('/proc/net/can'),
  ip: (args) =>
    promisify(execFile)('ip', args, {
      // Some distributions keep ip out of an ordinary user's path.
      env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` },
    }).then(
      ({ stdout }) => stdout,
      () => undefined,
    ),
};
