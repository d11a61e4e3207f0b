// Puts an image on a board with one of the usual tools, and asks the board who it is afterwards.
import { spawn } from 'node:child_process';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { pino } from 'pino';
import type { Greeting, Role } from '../../firmware-protocol/commands.js';
import { InputError } from '../input/input-error.js';
import { BenchError } from '../bench/bench-error.js';
import { greet } from '../bench/drivers/board-driver.js';
import { BoardLink } from '../bench/drivers/board-link.js';
import { realClock } from '../bench/clock.js';
import { openSerialPort } from '../bench/port.js';

export type FlashTool = 'st-flash' | 'openocd' | 'stm32flash';

const FLASH_START = 0x08000000;
const RAM_START = 0x20000000;
const MAX_RAM_BYTES = 0x20000;
const TOOL_TIMEOUT_MS = 120_000;

const CHIPS: Record<Role, { openocdTarget: string; flashBytes: number }> = {
  node: { openocdTarget: 'stm32f4x', flashBytes: 1024 * 1024 },
  injector: { openocdTarget: 'stm32f1x', flashBytes: 64 * 1024 },
  gate: { openocdTarget: 'stm32f0x', flashBytes: 16 * 1024 },
};

export interface FlashJob {
  role: Role;
  /** The path of a BIN file. */
  image: string;
  tool: FlashTool;
  /** The board's serial port. */
  port: string;
  baud: number;
  /** The serial number of an ST-LINK, where there are several. */
  probe?: string;
}

/** Refuses a file that would leave the board dead. A raw image starts with its stack pointer and its entry point. */
export function checkImage(path: string, role: Role): void {
  const refuse = (problem: string, fix: string): InputError => new InputError({ file: path }, problem, fix);
  if (!existsSync(path) || !statSync(path).isFile()) {
    throw refuse('there is no such image', 'build it with npm run firmware, or name one with --image');
  }
  const { size } = statSync(path);
  const { flashBytes } = CHIPS[role];
  const start = size >= 8 && size <= flashBytes ? readFileSync(path) : Buffer.alloc(8);
  const [stack, entry] = [start.readUInt32LE(0) - RAM_START, start.readUInt32LE(4) - FLASH_START];
  if (stack > 0 && stack <= MAX_RAM_BYTES && entry > 0 && entry < size && entry % 2 === 1) return;
  throw refuse(`this is no raw STM32 image of at most ${flashBytes / 1024} KiB`, `give the ${role}'s .bin file`);
}

/** OpenOCD reads its commands as Tcl, in which a backslash makes any character plain. */
function tclWord(text: string): string {
  return text.replace(/[\s"$;[\\\]{}]/g, (character) => (character === '\n' ? '\\n' : `\\${character}`));
}

export function flashArguments({ role, tool, port, probe, ...job }: FlashJob): string[] {
  // An absolute path cannot be taken for an option.
  const image = resolve(job.image);
  const address = `0x${FLASH_START.toString(16).padStart(8, '0')}`;
  if (tool === 'stm32flash') return ['-w', image, '-v', '-g', address, port];
  if (tool === 'st-flash') return [...(probe ? ['--serial', probe] : []), '--reset', 'write', image, address];
  return [
    ...['-f', 'interface/stlink.cfg', ...(probe ? ['-c', `adapter serial ${tclWord(probe)}`] : [])],
    ...[
      '-f',
      `target/${CHIPS[role].openocdTarget}.cfg`,
      '-c',
      `program ${tclWord(image)} verify reset exit ${address}`,
    ],
  ];
}

/** Passes on what the tool prints. Returns false if it is not installed. */
export function runFlashTool(job: FlashJob, onOutput: (text: string) => void, signal?: AbortSignal): Promise<boolean> {
  return new Promise((done, fail) => {
    const options = { signal, timeout: TOOL_TIMEOUT_MS };
    const child = spawn(job.tool, flashArguments(job), { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', onOutput);
    const failure = (cause: string): BenchError =>
      new BenchError(`${job.tool} ${cause}; the board may hold half an image, so check its cables and flash it again`);
    child.on('error', (error: NodeJS.ErrnoException) =>
      error.code === 'ENOENT' ? done(false) : fail(failure(`was stopped (${error.message})`)),
    );
    child.on('close', (code) => {
      if (code === 0) done(true);
      else fail(failure(code === null ? 'did not finish' : `failed with exit code ${code}`));
    });
  });
}

/** The greeting of a board that has just been flashed, if it is fit for its role. */
export async function greetFlashed({ role, port, baud }: FlashJob): Promise<Greeting> {
  const label = `the ${role} on ${port}`;
  const link = new BoardLink(label, await openSerialPort(port, baud, label), realClock, pino({ enabled: false }));
  try {
    const greeting = await greet(link, role);
    if (greeting.rate > 0) return greeting;
    throw new BenchError(`${label} answers, but can follow no bit rate; check its 8 MHz crystal`);
  } finally {
    await link.close();
  }
}
