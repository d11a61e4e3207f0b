// What all reports say of expectations.
import { isOfExpectation, type ExpectationResult } from '../record/expectation.js';
import type { CaseResult, Finding } from '../record/results.js';
import { countOf, formatFigure, groupBy } from './wording.js';

export const EXPECTATION_TITLES = { words: ['Verdict', 'Expected', 'Observed'], figures: ['Measured', 'Limit'] };

export function expectationCells({ verdict, name, observed, measured, limit, unit }: ExpectationResult): string[] {
  return [verdict, name, observed, formatFigure(measured, unit), formatFigure(limit, unit)];
}

/** For a report that lists the expectations themselves. */
export function otherFindings({ findings }: CaseResult): Finding[] {
  return findings.filter((finding) => !isOfExpectation(finding));
}

/** A line such as `Checked 5 expectations: 4 met, 1 broken.`, or none. Over several cases, each counts by its worst. */
export function tallyExpectations(cases: readonly CaseResult[]): string[] {
  const byName = [
    ...groupBy(
      cases.flatMap(({ expectations = [] }) => expectations),
      ({ name }) => name,
    ).values(),
  ];
  if (byName.length === 0) return [];
  const having = (verdict: string) => (results: ExpectationResult[]) =>
    results.some((each) => each.verdict === verdict);
  const broken = byName.filter(having('fail')).length;
  const unmet = byName.filter((results) => having('fail')(results) || having('inconclusive')(results)).length;
  const counts = { met: byName.length - unmet, broken, 'not observed': unmet - broken };
  const parts = Object.entries(counts).flatMap(([word, count]) => (count > 0 ? `${count} ${word}` : []));
  return [`Checked ${countOf(byName.length, 'expectation')}: ${parts.join(', ')}.`];
}
