// The bench file's reset and power commands.
import { spawn } from 'node:child_process';
import { BenchError } from './bench-error.js';

const TIMEOUT_MS = 30_000;
const KEPT_OUTPUT_CHARACTERS = 300;

/** A command that may restart a board or the monitor after a failure. */
export interface RecoveryCommand {
  /** For the record: `the reset command of node N1`. */
  name: string;
  /** Rejects with a `BenchError`. */
  apply(): Promise<void>;
}

/** Runs a program with its arguments as they stand, in the bench file's folder. No shell sees them. */
export function recoveryCommand(
  name: string,
  command: string[],
  folder: string,
  timeoutMs = TIMEOUT_MS,
): RecoveryCommand {
  const [program, ...args] = command;
  const apply = (): Promise<void> =>
    new Promise((resolve, reject) => {
      const child = spawn(program!, args, { cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] });
      let stderr = '';
      child.stderr.on('data', (chunk) => (stderr = (stderr + chunk).slice(-KEPT_OUTPUT_CHARACTERS)));
      const end = (problem?: string): void => {
        clearTimeout(timer);
        // A process that the command left behind may keep the pipe open.
        child.stderr.destroy();
        if (problem) reject(new BenchError(`${name} ${problem}${stderr.trim() && `: ${stderr.trim()}`}`));
        else resolve();
      };
      const timer = setTimeout(() => {
        child.kill('SIGKILL');
        end(`did not end within ${timeoutMs / 1000} s`);
      }, timeoutMs);
      child.on('error', (error: NodeJS.ErrnoException) => end(`cannot start ${program} (${error.code})`));
      child.on('exit', (code, signal) =>
        setImmediate(end, code === 0 ? undefined : `ended with ${signal ?? `status ${code}`}`),
      );
    });
  return { name, apply };
}
