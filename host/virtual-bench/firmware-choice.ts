// From the `firmware` keys of a simulated bench file to what runs on each board.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Role } from '../../firmware-protocol/commands.js';
import { DEFECT_KEYS, type SimulatedBenchFile } from '../bench/simulated-bench-file.js';
import { packagePath } from '../record/package-path.js';
import type { Firmware } from '../sim/firmware/firmware.js';
import { wasmFirmware } from '../sim/firmware/wasm-firmware.js';

const MAX_MODULE_BYTES = 16 * 2 ** 20;

/** What the TypeScript firmware can be told to imitate, by its key in the file. C firmware has only the traits that its code gives it. */
const TYPESCRIPT_ONLY = { baud: 'baud', latencyUs: 'latency', ...DEFECT_KEYS };

/** A board's settings, with the name of its firmware replaced by the firmware. `keys` is their place in the file. */
export function chooseFirmware<Board extends { firmware?: string }>(
  board: Board,
  role: Role,
  keys: string[],
  file: SimulatedBenchFile | undefined,
): Omit<Board, 'firmware'> & { firmware?: Firmware } {
  const name = board.firmware ?? file?.firmware ?? 'twin';
  if (!file || name.toLowerCase() === 'twin') return { ...board, firmware: undefined };
  for (const [property, key] of Object.entries(TYPESCRIPT_ONLY)) {
    if (!board[property as keyof Board]) continue;
    throw file.source.error([...keys, key], `${key} has no effect on C firmware`, 'remove it, or set firmware: twin');
  }
  const refuse = (problem: string, fix: string): Error =>
    file.source.error(board.firmware === undefined ? ['firmware'] : [...keys, 'firmware'], problem, fix);
  const path = modulePath(name, role, file);
  if (!existsSync(path) || !statSync(path).isFile()) {
    throw isReference(name)
      ? refuse('the C firmware is not built', 'run npm run firmware -- wasm in canrig, which needs clang and lld')
      : refuse(`there is no file ${path}`, 'give twin, c, a .wasm file, or a folder with one for each role');
  }
  try {
    if (statSync(path).size > MAX_MODULE_BYTES) throw new Error('it is larger than 16 MiB');
    return { ...board, firmware: wasmFirmware(readFileSync(path), role) };
  } catch (error) {
    throw refuse(`${path} is no ${role} firmware (${(error as Error).message})`, 'build it as docs/firmware.md says');
  }
}

function isReference(name: string): boolean {
  return name.toLowerCase() === 'c';
}

function modulePath(name: string, role: Role, { source }: SimulatedBenchFile): string {
  const path = isReference(name) ? packagePath('build', 'firmware') : resolve(dirname(source.path), name);
  return existsSync(path) && statSync(path).isDirectory() ? resolve(path, `${role}.wasm`) : path;
}
