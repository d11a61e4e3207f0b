// Only one command at a time may write the record in a run's or a suite's folder.
import { realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { canLock, tryLock } from '../bench/lock.js';
import { InputError } from '../input/input-error.js';

/** One name for a folder, whatever links lead to it and whether or not it exists yet. */
function realFolder(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    const parent = dirname(resolve(path));
    return parent === resolve(path) ? parent : join(realFolder(parent), basename(resolve(path)));
  }
}

/**
 * Locks all the folders or none, and returns what unlocks them. Throws an `InputError` if one is in use. Where the system
 * allows no lock it warns and goes on, since otherwise nothing could run there.
 */
export function lockFolders(paths: string[], purpose: string): () => void {
  const held: (() => void)[] = [];
  const unlock = (): void => held.splice(0).forEach((free) => free());
  for (const [real, path] of new Map(paths.map((each) => [realFolder(each), each]))) {
    const free = tryLock(`folder ${real}`, purpose);
    if (free) {
      held.push(free);
    } else if (!canLock()) {
      process.emitWarning(`${path}: this system allows no lock; let no other command use this folder meanwhile`);
    } else {
      unlock();
      const problem = 'another run, merge, regress or prune is using this folder';
      throw new InputError({ file: path }, problem, 'wait for that to end, or end it');
    }
  }
  return unlock;
}
