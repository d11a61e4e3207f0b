import type { CaseResult } from '../../record/results.js';
import { EXPECTATION_TITLES, expectationCells } from '../expectations.js';
import { byVerdict } from '../wording.js';
import { badge, figureCells, markup, table, type Content } from './markup.js';

/** Those that were not met come first. */
export function expectationTable({ expectations = [] }: CaseResult): Content {
  const rows = expectations.toSorted(byVerdict).map((expectation) => {
    const [, name, observed, ...figures] = expectationCells(expectation);
    return markup`<tr><td>${badge(expectation.verdict)}</td><td class="text">${name}</td><td class="text">${observed}</td>${figureCells(figures)}</tr>`;
  });
  const titles = [...EXPECTATION_TITLES.words, ...EXPECTATION_TITLES.figures.map((title) => `>${title}`)];
  return rows.length > 0 && markup`<h3>Expectations</h3>${table(titles, rows)}`;
}
