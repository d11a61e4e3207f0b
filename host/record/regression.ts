// What regress.json holds.
import type { BoardRecord } from './inputs.js';
import type { Finding, FORMAT, RunResults, Verdict } from './results.js';

export const REGRESSION_FILE = 'regress.json';

export interface CampaignComparison {
  name: string;
  /** `fail` is a regression. In quarantine, only an `error` counts for the suite. */
  verdict: Verdict;
  quarantine?: string;
  /** The run folder, relative to the suite's. */
  run: string;
  bench: RunResults['bench'] & { boards: BoardRecord[] };
  /** How often it was run again after an error of the bench. */
  retries: number;
  findings: Finding[];
}

/** How a suite's campaigns compare with the baseline: what regress.json holds. */
export interface Regression {
  format: typeof FORMAT;
  name: string;
  startedAt: string;
  verdict: Verdict;
  /** A baseline was written. */
  accepted: boolean;
  /** About the suite as a whole. */
  findings: Finding[];
  campaigns: CampaignComparison[];
  /** The run folder of the campaign that is running, or was when the suite was killed. */
  running?: string;
}
