// What an earlier attempt left in a run folder.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../input/input-error.js';
import type { RunInputs, Shard } from '../record/inputs.js';
import type { DriverCheckResult } from '../record/driver-check.js';
import { isDriverFinding } from '../record/driver-findings.js';
import { readCaseResult, readInputs, readResultsIfWhole } from '../record/read-run.js';
import type { CaseResult, Finding } from '../record/results.js';
import { RUN_FILES } from '../record/run-folder.js';
import { mismatch } from './run-inputs.js';

export interface EarlierAttempt {
  inputs: RunInputs;
  finished: CaseResult[];
  /** For each case that runs again, the notes that tell why. They go into its new result. */
  retries: Map<string, Finding[]>;
  /** Absent if the driver check is still to do. */
  driverCheck?: DriverCheckResult;
  driverFindings: Finding[];
}

const DAMAGED_NOTE: Finding = {
  kind: 'resumed',
  verdict: 'pass',
  text: 'run again after: its result.json was damaged',
};

/** Undefined if the folder holds no run yet, as after a kill in the first moments. */
export function readEarlierAttempt(folder: string): EarlierAttempt | undefined {
  if (![RUN_FILES.inputs, RUN_FILES.results, RUN_FILES.cases].some((name) => existsSync(join(folder, name))))
    return undefined;
  const inputs = readInputs(folder);
  const { driverCheck, findings = [] } = readResultsIfWhole(folder) ?? {};
  const driverFindings = findings.filter(isDriverFinding);
  const attempt: EarlierAttempt = { inputs, finished: [], retries: new Map(), driverCheck, driverFindings };
  for (const { name } of inputs.cases) {
    const result = readCaseResult(folder, name);
    if (result === 'absent') continue;
    if (result === 'damaged') attempt.retries.set(name, [DAMAGED_NOTE]);
    else if (isFinished(result)) attempt.finished.push(result);
    else attempt.retries.set(name, result.findings.flatMap(retryNote));
  }
  return attempt;
}

function isFinished({ verdict, findings }: CaseResult): boolean {
  return verdict !== 'error' && !findings.some(({ kind }) => kind === 'interrupted');
}

function retryNote(finding: Finding): Finding[] {
  if (finding.kind === 'resumed') return [finding];
  return finding.verdict === 'error'
    ? [{ kind: 'resumed', verdict: 'pass', text: `run again after: ${finding.text}` }]
    : [];
}

export function refuseMismatch(folder: string, earlier: RunInputs, now: RunInputs): void {
  const part = (shard?: Shard): string => (shard ? `shard ${shard.index}/${shard.count}` : 'no shard');
  const cause = mismatch(earlier, now) ?? (part(earlier.shard) === part(now.shard) ? undefined : part(earlier.shard));
  if (cause)
    throw new InputError(
      { file: folder },
      `this run was started with ${cause}`,
      'resume it as it was, or start a new one',
    );
}
