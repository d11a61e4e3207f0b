import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { formatReproductionHtml } from '../../host/report/reproduction-html.js';
import { comparisonFor, summarise } from '../../host/reproduce/rule.js';
import { canrig, scratch } from '../support/cli.js';

it("gives the paper's claims and plots, and writes a page that needs no other file", async () => {
  const path = scratch();
  const { code, json } = await canrig('reproduce', 'event-notification', '--quick', '--json', '--out', path('new'));
  const row = (figure) => json().rows.find((entry) => entry.figure.includes(figure));
  expect([code, json().notes[0].includes('shortened')]).toEqual([0, true]);
  expect(row('99th percentiles').computed).toSatisfy((hertz) => hertz > 400 && hertz < 500);
  expect(row('500 Hz, 1,000 sources')).toMatchObject({ published: 3, limit: 'at most', margin: expect.any(Number) });
  expect(row('79-bit frames, at most').computed).toBeCloseTo(0.539, 3);
  expect(row('means').computed).toBeGreaterThan(800);
  const page = readFileSync(path('new/report.html'), 'utf8');
  for (const figure of [4, 5, 6, 7]) expect(page).toContain(`<figcaption>Figure ${figure}`);
  expect(page).not.toMatch(/NaN|Infinity|<script|src=|https?:/);
});

it('the page keeps text as text, and every digit of a figure', () => {
  const rows = [comparisonFor('p')('<b>', '0.001', 0.0012)];
  const summaries = summarise(rows);
  const page = formatReproductionHtml({
    bench: { kind: 'simulated' },
    rows,
    summaries,
    tables: [],
    notes: ['<b>'],
    plots: [],
  });
  expect([page.includes('>+20.0 %<'), page.includes('>20.0 %<')]).toEqual([true, true]);
  expect([page.includes('<b>'), page.includes('>0.0012<')]).toEqual([false, true]);
});

it('a report that cannot be written is refused before the work', async () => {
  const out = scratch({ file: '' })('file/report.html');
  expect(await canrig('reproduce', '--out', out)).toMatchObject({ code: 2, stdout: '' });
});
