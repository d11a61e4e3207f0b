// Deletes the record of a run or a suite, and nothing else in its folder.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { driverFrameFiles } from './driver-findings.js';
import { isRealFolder, removeCaseFiles, removeFiles, removeIfEmpty } from './own-files.js';
import { readInputs, readResultsIfWhole, readStored } from './read-run.js';
import { REGRESSION_FILE, type Regression } from './regression.js';
import { REPORT_FILES } from './report-files.js';
import { RUN_FILES } from './run-folder.js';

const suiteRuns = z.object({
  campaigns: z.array(z.object({ run: z.string() })).optional(),
  running: z.string().optional(),
});

/** The folder itself if it holds a run, or the run folders that a suite's regress.json lists. */
export function runFoldersOf(path: string): string[] {
  const suiteFile = join(path, REGRESSION_FILE);
  if (!existsSync(suiteFile)) return [path];
  const { campaigns = [], running } = readStored<Partial<Regression>>(suiteFile, suiteRuns);
  const listed = [...campaigns.map(({ run }) => run), running];
  return readdirSync(path)
    .filter((name) => listed.includes(name))
    .map((name) => join(path, name))
    .filter((folder) => isRealFolder(folder) && existsSync(join(folder, RUN_FILES.inputs)));
}

/** The files that mark a run or a suite go last, so that a prune that was cut short can be repeated. */
export function removeRecord(path: string, runFolders: string[]): void {
  const runs = runFolders.map((folder) => ({ folder, cases: readInputs(folder).cases.map(({ name }) => name) }));
  for (const { folder, cases } of runs) removeRun(folder, cases);
  if (runFolders.includes(path)) return;
  removeNamed(path, [REPORT_FILES.junit, REPORT_FILES.markdown]);
  removeNamed(path, [REGRESSION_FILE]);
  removeIfEmpty(path);
}

function removeRun(folder: string, caseNames: string[]): void {
  const cases = join(folder, RUN_FILES.cases);
  if (isRealFolder(cases)) {
    for (const caseFolder of caseNames.map((name) => join(cases, name)).filter(isRealFolder)) {
      removeCaseFiles(caseFolder);
      removeIfEmpty(caseFolder);
    }
    removeIfEmpty(cases);
  }
  removeNamed(folder, driverFrameFiles(readResultsIfWhole(folder)?.findings ?? []));
  removeNamed(folder, [...Object.values(REPORT_FILES), RUN_FILES.log]);
  removeNamed(folder, [RUN_FILES.results, RUN_FILES.inputs]);
  removeIfEmpty(folder);
}

function removeNamed(folder: string, names: string[]): void {
  removeFiles(folder, (name) => names.includes(name));
}
