// Which old runs may go. docs/nightly.md states the rule.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../input/input-error.js';
import { checkNumberOptions } from '../input/number-options.js';
import { lockFolders } from './folder-lock.js';
import { readInputs, readResults, readStored } from './read-run.js';
import { REGRESSION_FILE, type Regression } from './regression.js';
import { removeRecord, runFoldersOf } from './remove-record.js';
import { VERDICTS, type Verdict } from './results.js';
import { RUN_FILES } from './run-folder.js';

/** How long runs are kept. */
export interface PruneRule {
  /** A run that passed goes after this many days. */
  days: number;
  /** Any other goes after this many. */
  failedDays: number;
  /** The newest runs of each campaign or suite stay, however old. */
  keep: number;
}

/** The folder of a run or of a suite. */
export interface StoredRun {
  path: string;
  /** `campaign NAME` or `suite NAME`. */
  name: string;
  /** In ISO 8601. */
  startedAt: string;
  verdict: Verdict;
}

/** Which runs are to go, and which stay. */
export interface PrunePlan {
  remove: StoredRun[];
  keep: StoredRun[];
  /** What looks like a run and cannot be read. It stays. */
  unreadable: string[];
}

const DAY_MS = 86_400_000;

const regressionHead = z.object({ name: z.string(), startedAt: z.iso.datetime(), verdict: z.enum(VERDICTS) });

/**
 * Decides which runs are old enough to go, and deletes nothing. Links, and folders that are no run, are left out.
 * @param parent The folder that holds the runs. Only the folders directly in it are looked at.
 * @param rule How long runs are kept.
 * @param now The time from which ages are counted.
 */
export function planPrune(parent: string, rule: PruneRule, now = new Date()): PrunePlan {
  checkNumberOptions(rule, { days: { least: 0 }, failedDays: { least: 0 }, keep: { least: 0, whole: true } });
  const plan: PrunePlan = { remove: [], keep: [], unreadable: [] };
  const runs = foldersIn(parent).flatMap((path) => {
    try {
      return readStoredRun(path) ?? [];
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      plan.unreadable.push(error.message);
      return [];
    }
  });
  const newer = new Map<string, number>();
  for (const run of runs.sort((a, b) => Date.parse(b.startedAt) - Date.parse(a.startedAt))) {
    const rank = newer.get(run.name) ?? 0;
    newer.set(run.name, rank + 1);
    const ageDays = (now.getTime() - Date.parse(run.startedAt)) / DAY_MS;
    const isOld = ageDays > (run.verdict === 'pass' ? rule.days : Math.max(rule.days, rule.failedDays));
    (isOld && rank >= rule.keep && whileIdle(run) ? plan.remove : plan.keep).push(run);
  }
  return plan;
}

/** What became of the runs that were to go. */
export interface PruneOutcome {
  removed: StoredRun[];
  /** The folders of removed runs that stay, since they hold files that are not the run's. */
  leftFolders: string[];
  /** Runs that stay untouched: they are in use, or have changed since the plan was made. */
  skipped: StoredRun[];
}

/**
 * Deletes the files that canrig wrote for each run, and the folders that this leaves empty.
 * @param runs The `remove` list of `planPrune`.
 */
export function removeRuns(runs: readonly StoredRun[]): PruneOutcome {
  const outcome: PruneOutcome = { removed: [], leftFolders: [], skipped: [] };
  for (const run of runs) {
    const isRemoved = whileIdle(run, (runFolders) => removeRecord(run.path, runFolders));
    (isRemoved ? outcome.removed : outcome.skipped).push(run);
    if (isRemoved && existsSync(run.path)) outcome.leftFolders.push(run.path);
  }
  return outcome;
}

/** Does the work with the run locked. False if the run is in use, or is no longer the one that was listed. */
function whileIdle(run: StoredRun, work?: (runFolders: string[]) => void): boolean {
  let unlock: (() => void) | undefined;
  try {
    const runFolders = runFoldersOf(run.path);
    unlock = lockFolders([run.path, ...runFolders], 'prune');
    const now = readStoredRun(run.path);
    if (now?.startedAt !== run.startedAt || now.verdict !== run.verdict) return false;
    work?.(runFolders);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  } finally {
    unlock?.();
  }
}

function foldersIn(parent: string): string[] {
  try {
    const entries = readdirSync(parent, { withFileTypes: true });
    return entries.filter((entry) => entry.isDirectory()).map(({ name }) => join(parent, name));
  } catch (error) {
    const problem = `cannot list this (${(error as NodeJS.ErrnoException).code})`;
    throw new InputError({ file: parent }, problem, 'name the folder that holds the runs');
  }
}

function readStoredRun(path: string): StoredRun | undefined {
  if (existsSync(join(path, REGRESSION_FILE))) {
    if (existsSync(join(path, RUN_FILES.inputs)))
      throw new InputError({ file: path }, 'this holds both a suite and a run', 'delete it by hand');
    const { name, startedAt, verdict } = readStored<Regression>(join(path, REGRESSION_FILE), regressionHead);
    return { path, name: `suite ${name}`, startedAt, verdict };
  }
  if (!existsSync(join(path, RUN_FILES.inputs))) return undefined;
  const { name, verdict } = readResults(path);
  return { path, name: `campaign ${name}`, startedAt: readInputs(path).startedAt, verdict };
}
