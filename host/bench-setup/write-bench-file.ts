import { copyFileSync, existsSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { InputError } from '../input/input-error.js';
import { makeFolder } from '../record/make-folder.js';

/** The file appears whole, since a script may be waiting for it. With `backUp`, an older one is kept as `.bak`. */
export function writeBenchFile(path: string, text: string, { backUp = false } = {}): void {
  try {
    makeFolder(dirname(path));
    if (backUp && existsSync(path)) copyFileSync(path, `${path}.bak`);
    writeFileSync(`${path}.part`, text);
    renameSync(`${path}.part`, path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new InputError({ file: path }, `cannot write this (${code})`, 'name another file with --out');
  }
}
