import type { RunInputs } from './inputs.js';
import { readCaseResult, readInputs, readResults } from './read-run.js';
import { worstVerdict, type RunResults } from './results.js';

/**
 * Reads a run that may have been killed, or may still be going. Its results.json then lacks the cases that have ended
 * since the start, and a failure among them must not go unseen.
 */
export function readRunSoFar(folder: string): { results: RunResults; inputs: RunInputs } {
  const [results, inputs] = [readResults(folder), readInputs(folder)];
  if (!results.findings.some(({ kind }) => kind === 'unfinished')) return { results, inputs };
  const listed = new Map(results.cases.map((result) => [result.name, result]));
  const cases = inputs.cases.flatMap(({ name }) => {
    const result = listed.get(name) ?? readCaseResult(folder, name);
    return typeof result === 'string' ? [] : result;
  });
  if (cases.length === listed.size) return { results, inputs };
  const text = `the run has not ended, or was killed; ${cases.length} of its cases are whole`;
  const findings = results.findings.map((finding) => (finding.kind === 'unfinished' ? { ...finding, text } : finding));
  const verdict = worstVerdict([...findings, ...cases].map((part) => part.verdict));
  return { results: { ...results, verdict, findings, cases }, inputs };
}
