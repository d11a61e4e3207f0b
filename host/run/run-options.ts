// What a caller gives a run, and gets back.
import type { Shard } from '../record/inputs.js';
import type { Finding, RunResults } from '../record/results.js';

/** How far a run has come. */
export interface Progress {
  /** Counted from 0. With several jobs, this is the first case that is still running. */
  caseIndex: number;
  /** How many cases the run, or its shard, has. */
  cases: number;
  /** Also the name of the case's folder. */
  caseName: string;
  /** How much of this case is done, from 0 to 1. */
  fraction: number;
}

/** Where and how a campaign runs. */
export interface RunOptions {
  /** The path of a bench file. Without one here or in the campaign, the bench is simulated. */
  bench?: string;
  /** The run folder. The default is a new one under `runs`. */
  out?: string;
  /** Keeps the finished cases in `out`, and runs the rest. */
  resume?: boolean;
  /** Runs only this part of the cases. `mergeRuns` joins the parts. */
  shard?: Shard;
  /** How many simulated cases run at once, each in a thread. The default is 1. */
  jobs?: number;
  /** Ends the run early, after the teardown. */
  signal?: AbortSignal;
  /** Gets a copy of the log, a JSON line at a time. */
  logTo?: { write(line: string): unknown };
  /**
   * Called with each finding that is known before the first case, such as an overload or one of the driver check, and
   * when a case waits for a program to attach.
   */
  onFinding?: (finding: Finding) => void;
  /** Called repeatedly while a case runs. */
  onProgress?: (progress: Progress) => void;
}

/** A run that has ended. */
export interface Run {
  /** The path of the run folder. */
  folder: string;
  /** What its results.json holds. */
  results: RunResults;
}
