// What users stored with a release must open in every later one. These fixtures are never written again.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readResults } from '../../host/index.js';
import { canrig, ROOT, scratch } from '../support/cli.js';

function copyOfFormat1() {
  const path = scratch();
  cpSync(join(ROOT, 'test/fixtures/format-1'), path(), { recursive: true });
  return path;
}

it('a run folder of format 1 opens whole, and reports', async () => {
  const path = copyOfFormat1();
  const stored = JSON.parse(readFileSync(path('run/results.json'), 'utf8'));
  expect(readResults(path('run'))).toMatchObject(stored);
  expect((await canrig('report', path('run'))).code).toBe(0);
  const csv = readFileSync(path('run/report.csv'), 'utf8');
  for (const { id, measuredUs } of stored.cases.flatMap(({ messages }) => messages)) {
    expect(csv).toMatch(new RegExp(`\\b${id}\\b.*\\b${measuredUs}\\b`));
  }
  expect(readFileSync(path('run/report.html'), 'utf8')).toContain('<svg');
});

it('a baseline of format 1 still belongs to its suite, campaign and bench files', async () => {
  const path = copyOfFormat1();
  const { code, json } = await canrig('regress', path('suite.yaml'), '--out', path('night'), '--json');
  expect([code, json().campaigns[0].findings.filter(({ kind }) => kind !== 'firmware')]).toEqual([0, []]);
});

const measured = ({ cases }) =>
  cases.map(({ name, messages }) => [name, messages.map(({ id, sent, measuredUs }) => [id, sent, measuredUs])]);

// `to-resume` is a run of the first release, less the folder of its second case.
it('a run of format 1 resumes, and keeps its finished case', async () => {
  const path = copyOfFormat1();
  const stored = readResults(path('to-resume'));
  writeFileSync(path('to-resume/cases/001-standard/frames.log'), 'not written again');
  const resumed = (await canrig('run', path('campaign.yaml'), '--out', path('to-resume'), '--resume', '--json')).json();
  expect(resumed.cases[0]).toEqual(stored.cases[0]);
  expect(measured(resumed)).toEqual(measured(stored));
  expect(readFileSync(path('to-resume/cases/001-standard/frames.log'), 'utf8')).toBe('not written again');
});

it.each(['shard-2', 'new-shard'])('a shard of format 1 merges with %s into the unsplit run', async (second) => {
  const path = copyOfFormat1();
  await canrig('run', path('campaign.yaml'), '--shard', '2/2', '--out', path('new-shard'));
  const merged = (await canrig('merge', path('shard-1'), path(second), '--out', path('whole'), '--json')).json();
  const unsplit = readResults(path('run'));
  expect([merged.verdict, measured(merged)]).toEqual([unsplit.verdict, measured(unsplit)]);
  expect((await canrig('report', path('whole'))).code).toBe(0);
});

it('a later format is refused, not misread', async () => {
  const path = copyOfFormat1();
  writeFileSync(
    path('run/results.json'),
    readFileSync(path('run/results.json'), 'utf8').replace('"format": 1', '"format": 2'),
  );
  expect(await canrig('report', path('run'))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('update canrig'),
  });
});
