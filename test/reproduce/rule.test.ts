import { expect, it } from 'vitest';
import { atLeast, atMost, comparisonFor, summarise } from '../../host/reproduce/rule.js';

const compare = comparisonFor('paper');
const within = (mean, margin) => ({ mean, margin });

it.each([
  ['28.0', 27.96, 'reproduces'],
  ['28.0', 27.94, 'differs'],
  ['28', 27.6, 'reproduces'],
  ['1.12e-17', 1.116e-17, 'reproduces'],
  ['1.81e-21', 1.81e-20, 'differs'],
  ['3', 2.4, 'differs'],
])('holds a published %s to its last digit: %d %s', (printed, ours, verdict) => {
  expect(compare('', printed, ours).verdict).toBe(verdict);
});

it.each([
  ['135', 137, 2, 'reproduces'],
  ['135', 141, 2, 'differs'],
  ['135', 135, 14, 'undecided'],
  ['135', 170, 30, 'differs'],
  ['0.1', 0.1, 0.04, 'reproduces'],
  ['0', 0, 3, 'undecided'],
])('holds a published %s to our interval: %d ± %d %s', (printed, mean, margin, verdict) => {
  expect(compare('', printed, within(mean, margin)).verdict).toBe(verdict);
});

it.each([
  [atMost('3'), 3, 'reproduces'],
  [atMost('3'), 3.12, 'differs'],
  [atMost('0.3'), 0.34, 'differs'],
  [atMost('3'), within(2.8, 0.1), 'reproduces'],
  [atMost('3'), within(2.95, 0.1), 'undecided'],
  [atMost('3'), within(3.12, 0.1), 'differs'],
  [atLeast('500'), within(700, 100), 'reproduces'],
  [atLeast('500'), within(450, 100), 'undecided'],
  [atLeast('500'), 499.9, 'differs'],
])('holds the limit %j as printed: %j %s', (limit, ours, verdict) => {
  expect(compare('', limit, ours).verdict).toBe(verdict);
});

it('gives the relative difference with its sign, none from a published 0, and 0 for a limit that is kept', () => {
  const pairs = [
    ['200', 210],
    ['200', 100],
    ['0', 0],
    ['0', 1],
    [atMost('1'), 0.5],
    [atMost('0.3'), 0.6],
  ];
  const differences = pairs.map(([published, ours]) => compare('', published, ours).relativeDifference);
  expect(differences).toEqual([0.05, -0.5, 0, null, 0, 1]);
});

it('summarises each table by the median size of its differences', () => {
  const rows = [100, 80, 105].map((ours) => compare('Table 1, cell', '100', ours));
  expect(summarise([...rows, compare('Section 4.1: misses', '0', within(1, 2))])).toEqual([
    {
      paper: 'paper',
      table: 'Table 1',
      verdicts: { reproduces: 1, undecided: 0, differs: 2 },
      medianRelativeDifference: 0.05,
    },
    {
      paper: 'paper',
      table: 'Section 4.1',
      verdicts: { reproduces: 0, undecided: 1, differs: 0 },
      medianRelativeDifference: null,
    },
  ]);
});
