import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { formatReproductionHtml } from '../../host/report/reproduction-html.js';
import { canrig, scratch } from '../support/cli.js';

it("gives the paper's claims and plots, and writes a page that needs no other file", async () => {
  const path = scratch();
  const { code, json } = await canrig('reproduce', 'event-notification', '--quick', '--json', '--out', path('new'));
  const row = (figure) => json().rows.find((entry) => entry.figure.includes(figure));
  expect([code, json().notes[0].includes('shortened')]).toEqual([0, true]);
  expect(row('99th percentiles').verdict).toBe('reproduces');
  expect(row('500 Hz, 1,000 sources').verdict).toBe('reproduces');
  expect(row('means').computed).toBeGreaterThan(800);
  const page = readFileSync(path('new/report.html'), 'utf8');
  for (const figure of [4, 5, 6, 7]) expect(page).toContain(`<figcaption>Figure ${figure}`);
  expect(page).not.toMatch(/NaN|Infinity|<script|src=|https?:/);
});

it('the page keeps text as text, and every digit of a figure', () => {
  const rows = [{ paper: 'p', figure: '<b>', published: 0.001, computed: 0.0012, verdict: 'differs' }];
  const page = formatReproductionHtml({ bench: { kind: 'simulated' }, rows, tables: [], notes: ['<b>'], plots: [] });
  expect([page.includes('<b>'), page.includes('>0.0012<')]).toEqual([false, true]);
});

it('a report that cannot be written is refused before the work', async () => {
  const out = scratch({ file: '' })('file/report.html');
  expect(await canrig('reproduce', '--out', out)).toMatchObject({ code: 2, stdout: '' });
});
