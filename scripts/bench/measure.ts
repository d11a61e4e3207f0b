// What the benchmarks share. They measure the build, not the source, since that is what users run.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface Figure {
  what: string;
  value: number;
  unit: string;
  atLeast?: number;
  atMost?: number;
}

export interface Measured {
  seconds: number;
  peakMb: number;
  stdout: string;
}

export const CANRIG = fileURLToPath(new URL('../../dist/host/cli/canrig.js', import.meta.url));

const scratchRoot = mkdtempSync(join(tmpdir(), 'canrig-bench-'));
process.on('exit', () => rmSync(scratchRoot, { recursive: true, force: true }));

/** A new folder that goes when the benchmarks end. */
export function scratchFolder(): string {
  return mkdtempSync(join(scratchRoot, 'run-'));
}

/** Imports a module of the build, by its path under `host`. */
export async function built<Module>(path: string): Promise<Module> {
  return (await import(new URL(`../../dist/host/${path}`, import.meta.url).href)) as Module;
}

/** Runs canrig as a whole process. Any exit code but the allowed ones is an error. */
export function measureCanrig(args: string[], allowedExits = [0]): Measured {
  const peakFile = join(scratchFolder(), 'peak');
  const probe = `import { writeFileSync } from 'node:fs';
    process.on('exit', () => writeFileSync(${JSON.stringify(peakFile)}, String(process.resourceUsage().maxRSS)));`;
  const command = ['--import', `data:text/javascript,${encodeURIComponent(probe)}`, CANRIG, ...args];
  const startMs = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, command, { encoding: 'utf8', maxBuffer: 2 ** 30 });
  const seconds = (performance.now() - startMs) / 1000;
  if (!allowedExits.includes(status ?? -1))
    throw new Error(`canrig ${args.join(' ')} exited with ${status}: ${stderr}`);
  return { seconds, peakMb: Number(readFileSync(peakFile, 'utf8')) / 1024, stdout };
}

/** The CSV of a generated message set. */
export function generatedSet(nodes: number, load: string, bitrate: string): string {
  return measureCanrig(['generate', '--nodes', String(nodes), '--load', load, '--bitrate', bitrate, '--seed', '1'])
    .stdout;
}
