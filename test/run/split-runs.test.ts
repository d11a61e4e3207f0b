// However a campaign is split, by threads, shards or a kill, its results are those of the whole.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { campaignFiles } from '../support/campaigns.js';
import { BIN, canrig } from '../support/cli.js';
import { recordOf } from '../support/record.js';

const KEYS = {
  policy: ['standard', 'mrmc+'],
  repeats: 3,
  bench: { nodes: { N1: { latency: '20us' } } },
  faults: [
    { node: 'N3', rate: '100/s' },
    { node: 'N2', field: 'data', at: '999.99ms' },
  ],
};

function prepared(keys = {}) {
  const path = campaignFiles({ ...KEYS, ...keys });
  const run = (out, ...flags) => canrig('run', path('campaign.yaml'), '--out', path(out), '--json', ...flags);
  return { path, run };
}

it('jobs give the record of a single thread', async () => {
  const { path, run } = prepared();
  expect([(await run('one')).code, (await run('three', '--jobs', '3')).code]).toEqual([0, 0]);
  expect(recordOf(path('three'))).toEqual(recordOf(path('one')));
});

it('Ctrl-C ends every job through its teardown', async () => {
  const { path } = prepared({ duration: '160h' });
  const child = spawn(process.execPath, [BIN, 'run', path('campaign.yaml'), '--out', path('run'), '--jobs', '2'], {
    stdio: 'ignore',
  });
  const exit = once(child, 'exit');
  const started = () => ['001-standard', '002-mrmc+'].every((name) => existsSync(path(`run/cases/${name}/frames.log`)));
  while (child.exitCode === null && !started()) await delay(20);
  child.kill('SIGINT');
  expect((await exit)[0]).toBe(3);
  expect(readFileSync(path('run/canrig.log'), 'utf8').match(/"disarmed"/g)).toHaveLength(2);
});

describe('shards', () => {
  it('merge, in any order, to the record of an unsplit run', async () => {
    const { path, run } = prepared();
    const whole = await run('whole');
    for (const index of [1, 2, 3, 4]) await run(`s${index}`, '--shard', `${index}/4`);
    expect(readdirSync(path('s2/cases'))).toEqual(['002-mrmc+', '006-mrmc+']);
    mkdirSync(path('s4/cases/001-standard'));
    writeFileSync(path('s4/cases/001-standard/frames.log'), 'left by another run');
    const merged = await canrig('merge', ...['s3', 's1', 's4', 's2'].map(path), '--out', path('merged'), '--json');
    expect([merged.code, merged.stdout]).toEqual([0, whole.stdout]);
    expect(recordOf(path('merged'))).toEqual(recordOf(path('whole')));
  });

  it('are refused if one is missing, doubled, unfinished or of another run', async () => {
    const { path, run } = prepared({ repeats: 1 });
    await run('a', '--shard', '1/2');
    await run('b', '--shard', '2/2');
    await run('seed', '--shard', '2/2', '--seed', '9');
    const refusal = async (...runs) => {
      const { code, stderr } = await canrig('merge', ...runs.map(path), '--out', path('merged'));
      expect([code, existsSync(path('merged'))]).toEqual([2, false]);
      return stderr;
    };
    expect(await refusal('a')).toMatch(/shard 2\/2 is missing/);
    expect(await refusal('a', 'b', 'b')).toMatch(/shard 2\/2 is also in/);
    expect(await refusal('a', 'seed')).toMatch(/seed 9, not 1/);
    expect(await refusal('a', 'nowhere')).toMatch(/no such file/);
    const inside = await canrig('merge', path('a'), path('b'), '--out', path('a/cases/merged'));
    expect([inside.code, inside.stderr]).toEqual([2, expect.stringContaining('this lies in the shard')]);
    rmSync(path('b/cases/002-mrmc+/result.json'));
    expect(await refusal('a', 'b')).toMatch(/002-mrmc\+ did not finish/);
  });

  it.each(['0/2', '3/2', '1/7', 'half'])('there is no shard %s of six cases', async (shard) => {
    expect(await prepared().run('run', '--shard', shard)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^--shard: /),
    });
  });
});

describe('--resume', () => {
  it('runs only the cases that are not whole', async () => {
    const { path, run } = prepared();
    await run('run');
    const expected = recordOf(path('run'));
    const writtenAt = () => statSync(path('run/cases/001-standard/frames.log')).mtimeMs;
    const before = writtenAt();
    rmSync(path('run/cases/003-standard/result.json'));
    writeFileSync(path('run/cases/003-standard/frames.log'), '(0.0');
    rmSync(path('run/cases/006-mrmc+'), { recursive: true });
    expect((await run('run', '--resume')).code).toBe(0);
    expect([recordOf(path('run')), writtenAt()]).toEqual([expected, before]);
    expect(readFileSync(path('run/canrig.log'), 'utf8').match(/"case started"/g)).toHaveLength(6 + 2);
  });

  it('runs a case again that the bench failed, and the record says so', async () => {
    const { path, run } = prepared();
    const { cases } = (await run('run')).json();
    const findings = [{ kind: 'bench-error', verdict: 'error', text: 'node N1 restarted' }];
    writeFileSync(
      path('run/cases/001-standard/result.json'),
      JSON.stringify({ ...cases[0], verdict: 'error', findings }),
    );
    const [again] = (await run('run', '--resume')).json().cases;
    expect([again.verdict, again.findings.at(-1).text]).toEqual(['pass', 'run again after: node N1 restarted']);
  });

  it.each([
    ['messages.csv', (text) => text.replace('251', '252'), /another message set/],
    ['campaign.yaml', (text) => text.replace('100/s', '90/s'), /another campaign/],
    ['bench.yaml', (text) => text.replace('20us', '20us\n    drift: 9ppm'), /another bench/],
  ])('refuses a changed %s, and leaves the run as it was', async (file, change, cause) => {
    const { path, run } = prepared({ repeats: 1 });
    await run('run');
    const before = recordOf(path('run'));
    writeFileSync(path(file), change(readFileSync(path(file), 'utf8')));
    expect(await run('run', '--resume')).toMatchObject({ code: 2, stderr: expect.stringMatching(cause) });
    expect(recordOf(path('run'))).toEqual(before);
  });

  it('starts a run that is not there yet, but needs its folder named', async () => {
    const { path, run } = prepared({ repeats: 1 });
    expect((await run('new', '--resume')).code).toBe(0);
    expect((await canrig('run', path('campaign.yaml'), '--resume')).code).toBe(2);
  });
});
