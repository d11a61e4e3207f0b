// The files of one run, and nothing outside it.
import { readdir, realpath, stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { Refusal } from './refusal.js';
import type { RunDetail } from './schemas.js';

const MOST_FILES = 1000;

/** The real path of a plain file in the folder. Links are resolved first, so none can lead out. */
export async function fileIn(folder: string, path: string): Promise<string> {
  try {
    const isPlain = path.split('/').every((step) => /^[^.\\\0][^\\\0]*$/.test(step));
    const [root, real] = isPlain ? [await realpath(folder), await realpath(join(folder, path))] : [];
    if (real?.startsWith(root + sep) && (await stat(real)).isFile()) return real;
  } catch {
    // A missing file and one outside the folder get the same answer.
  }
  throw new Refusal(404, 'the run has no such file');
}

/** The shallowest first. */
export async function listFiles(folder: string): Promise<RunDetail['files']> {
  const files: RunDetail['files'] = [];
  const prefixes = [''];
  for (const prefix of prefixes) {
    for (const entry of await readdir(join(folder, prefix), { withFileTypes: true }).catch(() => [])) {
      if (files.length === MOST_FILES) return files;
      if (entry.name.startsWith('.')) continue;
      const path = prefix + entry.name;
      if (entry.isDirectory()) prefixes.push(`${path}/`);
      const stats = entry.isFile() && (await stat(join(folder, path)).catch(() => undefined));
      if (stats) files.push({ path, bytes: stats.size });
    }
  }
  return files;
}
