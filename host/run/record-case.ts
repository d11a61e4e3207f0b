import type { CaseResult, Finding } from '../record/results.js';
import { CaseFolder } from '../record/run-folder.js';
import type { BenchSession } from './bench-session.js';
import type { Case } from '../campaign/plan.js';
import type { CaseOptions } from './case-options.js';

/** A case with where it is recorded. It is plain data, so that it can go to another thread. */
export interface CaseTask {
  testCase: Case;
  runPath: string;
  capture: boolean;
  /** About earlier attempts. */
  notes: Finding[];
}

export async function recordCase(
  bench: BenchSession,
  task: CaseTask,
  options: Omit<CaseOptions, 'recorder'>,
): Promise<CaseResult> {
  const { testCase, runPath, capture, notes } = task;
  const recorder = new CaseFolder(runPath, testCase.name, capture);
  const measured = await bench.runCase(testCase, { ...options, recorder });
  const result = { ...measured, findings: [...measured.findings, ...notes] };
  recorder.finish(result);
  return result;
}
