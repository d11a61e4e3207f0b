// Deletes the files that canrig writes, by name. Whatever else lies in a run's folder is the user's.
import { lstatSync, readdirSync, rmdirSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

export const CASE_FILES = {
  frames: 'frames.log',
  faults: 'faults.jsonl',
  states: 'states.jsonl',
  counters: 'counters.jsonl',
  deliveries: 'deliveries.jsonl',
  result: 'result.json',
} as const;

const WAVEFORM = /^worst-0x[0-9A-F]+\.vcd$/;
/** The ending of a file that a killed writer left half written. */
const PARTIAL = /(\.\d+)?\.part$/;

/** False for a link to a folder, since canrig makes none. */
export function isRealFolder(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
}

/** Deletes the plain files directly in a folder whose names are accepted. */
export function removeFiles(folder: string, isOwn: (name: string) => boolean): void {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (entry.isFile() && isOwn(entry.name.replace(PARTIAL, ''))) unlinkSync(join(folder, entry.name));
  }
}

/** The result goes first, so that a case never has one without the rest. */
export function removeCaseFiles(folder: string): void {
  const names: string[] = Object.values(CASE_FILES);
  removeFiles(folder, (name) => name === CASE_FILES.result);
  removeFiles(folder, (name) => names.includes(name) || WAVEFORM.test(name));
}

export function removeIfEmpty(folder: string): void {
  if (readdirSync(folder).length === 0) rmdirSync(folder);
}
