// Compiles sender.c on first use. Many installers run no install script, and the package's folder may be read-only.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { accessSync, constants, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { packagePath } from '../record/package-path.js';

const SOURCE = packagePath('host', 'replay', 'sender.c');

/**
 * Calls `start` with the path of the compiled sender, which is kept in the user's cache. Where no program can be kept
 * there, it is compiled into a temporary folder that lasts until `start` settles.
 */
export async function withSenderProgram<Started>(start: (program: string) => Promise<Started>): Promise<Started> {
  const cached = await cachedProgram();
  if (cached) return start(cached);

  const folder = mkdtempSync(join(tmpdir(), 'canrig-sender-'));
  try {
    await compile(join(folder, 'sender'));
    return await start(join(folder, 'sender'));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Undefined if the cache cannot be written, or is on a file system that runs no programs. */
async function cachedProgram(): Promise<string | undefined> {
  try {
    const sourceHash = createHash('sha256').update(readFileSync(SOURCE)).digest('hex').slice(0, 12);
    const cache = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
    const program = join(cache, 'canrig', `sender-${process.arch}-${sourceHash}`);
    if (!isExecutable(program)) {
      mkdirSync(dirname(program), { recursive: true });
      accessSync(dirname(program), constants.W_OK);
      // Renamed when whole, so that a replay that starts meanwhile never finds half a program.
      const partial = `${program}.${crypto.randomUUID()}`;
      await compile(partial);
      renameSync(partial, program);
    }
    return isExecutable(program) ? program : undefined;
  } catch {
    // If the compiler is at fault, the attempt in the temporary folder says so.
    return undefined;
  }
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

async function compile(program: string): Promise<void> {
  const [compiler = 'cc', ...flags] = process.env.CC?.match(/\S+/g) ?? [];
  try {
    await promisify(execFile)(compiler, [...flags, '-std=c11', '-O2', '-o', program, SOURCE]);
  } catch (error) {
    const { code, stderr = '' } = error as { code?: string | number; stderr?: string };
    const complaint = /^.*error.*$/m.exec(stderr)?.[0] ?? `it ended with ${code}`;
    const cause = code === 'ENOENT' ? `there is no C compiler named ${compiler}` : `${compiler} failed: ${complaint}`;
    throw new Error(`it is not built (${cause})`, { cause: error });
  }
}
