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
import { absolutePort } from '../bench/bench-file.js';
import { DEFAULT_BAUD } from '../bench/bench-schema.js';
import { lock, namesOfPath } from '../bench/lock.js';
import { packagePath } from '../record/package-path.js';
import { DEBIAN_PACKAGES, type FlashTool } from './flash-tools.js';

const FLASH_START = 0x08000000;
const RAM_START = 0x20000000;
const MAX_RAM_BYTES = 0x20000;
const TOOL_TIMEOUT_MS = 120_000;

const CHIPS: Record<Role, { openocdTarget: string; flashBytes: number }> = {
  node: { openocdTarget: 'stm32f4x', flashBytes: 1024 * 1024 },
  injector: { openocdTarget: 'stm32f1x', flashBytes: 64 * 1024 },
  gate: { openocdTarget: 'stm32f0x', flashBytes: 16 * 1024 },
};

/** Options of `flashBoard`. */
export interface FlashOptions {
  /** The program that writes the image. The default is `st-flash`. */
  tool?: FlashTool;
  /** A .bin file. The default is the one that `npm run firmware` built. */
  image?: string;
  /** The serial number of the ST-LINK, if there are several. */
  probe?: string;
  /** The firmware's baud rate. The default is 115200. */
  baud?: number;
  /** Gets what the tool prints. */
  onOutput?: (text: string) => void;
  /** Stops the tool, which may leave half an image on the board. */
  signal?: AbortSignal;
}

interface FlashJob {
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

/**
 * Writes the firmware to one board, and resolves with the board's greeting afterwards.
 * @param role What the board is to be: `node`, `injector` or `gate`.
 * @param port The board's serial port.
 * @param options The tool and the image.
 */
export async function flashBoard(role: Role, port: string, options: FlashOptions = {}): Promise<Greeting> {
  const {
    tool = 'st-flash',
    image = packagePath('build', 'firmware', `${role}.bin`),
    probe,
    baud = DEFAULT_BAUD,
  } = options;
  checkChoice('role', role, CHIPS);
  checkChoice('--tool', tool, DEBIAN_PACKAGES);
  if (probe !== undefined && tool === 'stm32flash') {
    throw new InputError({ file: '--probe' }, 'stm32flash uses the serial port and no probe', 'leave it out');
  }
  checkImage(image, role);
  const job: FlashJob = { role, image, tool, probe, baud, port: absolutePort(port) };
  const release = await lock(namesOfPath(job.port), 'bench flash');
  try {
    if (await runFlashTool(job, options)) return await greetFlashed(job);
    const fix = `on Debian, run apt-get install ${DEBIAN_PACKAGES[tool]}, or choose another tool`;
    throw new InputError({ file: '--tool' }, `${tool} is not installed`, fix);
  } finally {
    await release();
  }
}

function checkChoice(name: string, value: string, known: object): void {
  if (Object.hasOwn(known, value)) return;
  throw new InputError({ file: name }, `"${value}" is unknown`, `use one of ${Object.keys(known).join(', ')}`);
}

/** Refuses a file that would leave the board dead. A raw image starts with its stack pointer and its entry point. */
function checkImage(path: string, role: Role): void {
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

function flashArguments({ role, tool, port, probe, ...job }: FlashJob): string[] {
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
function runFlashTool(job: FlashJob, { onOutput = () => {}, signal }: FlashOptions): Promise<boolean> {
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
async function greetFlashed({ role, port, baud }: FlashJob): Promise<Greeting> {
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
