import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { runCampaignFile } from '../../support/campaigns.js';
import { canrig, scratch } from '../../support/cli.js';

it('removes old runs by the stated rule, and nothing else', async () => {
  const { path: model } = await runCampaignFile({ duration: '100ms' });
  const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString();
  const night = (days) => JSON.stringify({ format: 1, name: 'a', startedAt: daysAgo(days), verdict: 'pass' });
  const path = scratch({
    'runs/notes/todo.txt': 'mine',
    'runs/damaged/run.json': '{',
    'runs/night-50/regress.json': night(50),
    'runs/night-60/regress.json': night(60),
  });
  const store = (folder, name, days, verdict) => {
    cpSync(model('run'), path(folder), { recursive: true });
    const change = (file, keys) =>
      writeFileSync(
        path(`${folder}/${file}`),
        JSON.stringify({ ...JSON.parse(readFileSync(model(`run/${file}`), 'utf8')), ...keys }),
      );
    change('run.json', { startedAt: daysAgo(days) });
    change('results.json', { name, verdict });
  };
  for (const [name, days, verdict] of [
    ['a', 1, 'pass'],
    ['a', 29, 'pass'],
    ['a', 31, 'pass'],
    ['a', 90, 'fail'],
    ['a', 200, 'fail'],
    ['b', 400, 'pass'],
  ]) {
    store(`runs/${name}-${days}`, name, days, verdict);
  }
  store('elsewhere', 'a', 500, 'pass');
  symlinkSync(path('elsewhere'), path('runs/link'));

  const before = readdirSync(path('runs'));
  const dry = await canrig('prune', path('runs'), '--keep', '1', '--dry-run');
  expect([dry.stdout.split('\n').at(-2), readdirSync(path('runs'))]).toEqual(['would remove 3, kept 5', before]);
  const { code, stderr } = await canrig('prune', path('runs'), '--keep', '1');
  expect([code, stderr]).toEqual([0, expect.stringMatching(/^kept: .*damaged/)]);
  expect(before.filter((name) => !readdirSync(path('runs')).includes(name))).toEqual(['a-200', 'a-31', 'night-60']);
});
