import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { message } from '../support/campaigns.js';
import { canrig } from '../support/cli.js';
import { campaignText, lab, servingProcess, unbound } from './service.js';

function edit(path, change) {
  const value = JSON.parse(readFileSync(path, 'utf8'));
  writeFileSync(path, JSON.stringify({ ...value, ...change }));
}

/** Runs a campaign into `runs`, as if on the given day of March. */
async function night(path, day, folder, campaign = 'quick.yaml') {
  const out = path(`runs/${folder}`);
  const run = await canrig('run', path(`campaigns/${campaign}`), '--out', out, '--seed', String(day), '--json');
  edit(`${out}/run.json`, { startedAt: `2025-03-0${day}T02:00:00.000Z` });
  return run.json();
}

const ask = async (app, path) => (await app.inject(`/api/${path}`)).json();
const folders = async (app, query = '') => (await ask(app, `runs?${query}`)).runs.map(({ folder }) => folder);

describe('the history', () => {
  it('lists runs a few levels deep, the newest first, by filter and by page', async () => {
    const path = lab();
    await night(path, 1, 'z');
    await night(path, 3, 'a/b/c');
    await night(path, 2, 'bad', 'planted/campaign.yaml');
    const app = await unbound(path);
    expect(await folders(app)).toEqual(['a/b/c', 'bad', 'z']);
    expect(await folders(app, 'offset=1&limit=1')).toEqual(['bad']);
    expect(await folders(app, 'name=quick&since=2025-03-02T00:00:00Z')).toEqual(['a/b/c']);
    expect((await ask(app, 'runs?verdict=not-pass')).runs).toMatchObject([
      { bench: 'simulated', parts: '1 fail', reasons: [{ case: '001-standard', text: 'deadline missed: 512 (1×)' }] },
    ]);
  });

  it('finds a long run by when it ended', async () => {
    const path = lab();
    await night(path, 1, 'long');
    await night(path, 2, 'short');
    utimesSync(path('runs/long/results.json'), new Date('2025-03-05'), new Date('2025-03-05'));
    utimesSync(path('runs/short/results.json'), new Date('2025-03-03'), new Date('2025-03-03'));
    expect(await folders(await unbound(path), 'changedSince=2025-03-04T00:00:00Z')).toEqual(['long']);
  });

  it('follows runs that come, go and are damaged, also behind its index', async () => {
    const path = lab();
    await night(path, 1, 'one');
    await night(path, 2, 'two');
    const before = await unbound(path);
    expect(await folders(before)).toEqual(['two', 'one']);
    await before.close();
    rmSync(path('runs/one'), { recursive: true });
    writeFileSync(path('runs/two/results.json'), '{"format": 1, "verd');
    const after = await unbound(path);
    expect((await ask(after, 'runs')).runs).toMatchObject([{ folder: 'two', verdict: 'error', damaged: true }]);
    await night(path, 3, 'three');
    expect(await folders(after)).toContain('three');
  });

  it('shows a regression among runs that passed, with a way to its run', async () => {
    const path = lab({
      'campaigns/suite.yaml': 'campaigns: [quick.yaml]\nrepeats: 1\n',
      'slower.yaml': 'simulated: true\nnodes: { N1: { latency: 300us } }\n',
    });
    const regress = (...flags) => canrig('regress', path('campaigns/suite.yaml'), ...flags);
    await regress('--accept', '--out', path('accepted'));
    expect((await regress('--bench', path('slower.yaml'), '--out', path('runs/night'))).code).toBe(1);
    const { runs } = await ask(await unbound(path), 'runs');
    const [run, suite] = ['run', 'suite'].map((kind) => runs.find((entry) => entry.kind === kind));
    expect(run).toMatchObject({ verdict: 'pass', suite: suite.id });
    expect(suite).toMatchObject({ verdict: 'fail', bench: 'simulated' });
    expect(suite.reasons[0]).toMatchObject({ verdict: 'fail', run: run.id });
  });

  it('keeps each of many runs with its own folder, in an order that does not change', async () => {
    const path = lab();
    await night(path, 1, '../model');
    const names = Array.from({ length: 120 }, (_, index) => `run-${100 + index}`);
    const store = (name) => {
      cpSync(path('model'), path(`runs/${name}`), { recursive: true });
      edit(path(`runs/${name}/results.json`), { name });
    };
    names.slice(10).forEach(store);
    const app = await unbound(path);
    await ask(app, 'runs');
    names.slice(0, 10).forEach(store);
    const { runs } = await ask(app, 'runs?limit=1000');
    expect(runs.map(({ name, folder }) => [name, folder])).toEqual(names.map((name) => [name, name]));
  });

  // A named pipe is a file that takes as long to read as the test likes.
  it.skipIf(process.platform === 'win32')('answers other requests while it reads a run', async () => {
    const path = lab();
    await night(path, 1, 'slow');
    const file = path('runs/slow/results.json');
    const text = readFileSync(file);
    rmSync(file);
    execFileSync('mkfifo', [file]);
    const { get, end } = await servingProcess(path);
    onTestFinished(async () => void (await end('SIGKILL')));
    const history = get('runs');
    const pipe = await open(file, 'w');
    expect(await get('benches')).toMatchObject([{ name: 'simulated' }]);
    await pipe.writeFile(text).finally(() => pipe.close());
    expect((await history).runs).toMatchObject([{ folder: 'slow', verdict: 'pass' }]);
  });

  it.runIf(process.platform === 'linux')('refuses a folder on a file system that takes none', async () => {
    const { code, stderr } = await canrig('serve', '--port', '0', '--runs', '/proc/canrig/runs');
    expect([code, stderr]).toEqual([2, expect.stringContaining('cannot write runs here')]);
  });

  it('writes a report that is missing', async () => {
    const path = lab();
    await night(path, 1, 'one', 'planted/campaign.yaml');
    const app = await unbound(path);
    const [{ id }] = (await ask(app, 'runs')).runs;
    expect((await app.inject(`/api/runs/${id}/report`)).body).toContain('Worst case of 512');
    expect(existsSync(path('runs/one/junit.xml'))).toBe(true);
  });
});

describe('a trend', () => {
  it("has each night's slowest repeat, the oldest first, and never mixes kinds of bench", async () => {
    const keys = { repeats: 2, policy: ['standard', 'wcter'], faults: [{ node: 'N3', rate: '100/s' }] };
    const path = lab({ 'campaigns/quick.yaml': campaignText(keys) });
    const nights = [await night(path, 2, 'a'), await night(path, 3, 'b')];
    await night(path, 1, 'c');
    edit(path('runs/c/results.json'), { bench: { kind: 'physical' } });
    const trend = await ask(await unbound(path), 'trends?name=quick&settings=policy+wcter');
    expect(trend).toMatchObject({ bench: 'simulated', allBenches: ['simulated', 'physical'] });
    const slowest = ({ cases }) => Math.max(message(cases[1], 251).measuredUs, message(cases[3], 251).measuredUs);
    expect(message(trend, 251)).toMatchObject({ measuredUs: nights.map(slowest), deadlineUs: [20_000, 20_000] });
  });

  it("has each expectation's figure and verdict, with a gap where a night lacks it", async () => {
    const path = lab({
      'campaigns/strict.yaml': campaignText({
        name: 'quick',
        expect: [{ name: 'steady', message: 251, cycle: ['0ms', '1ms'] }],
      }),
    });
    await night(path, 1, 'a');
    const [{ measured }] = (await night(path, 2, 'b', 'strict.yaml')).cases[0].expectations;
    expect((await ask(await unbound(path), 'trends?name=quick')).expectations).toEqual([
      { name: 'steady', unit: 'us', measured: [null, measured], limit: [null, 1000], verdict: [null, 'fail'] },
    ]);
  });
});

it('OpenAPI describes what a job takes and gives', async () => {
  const { openapi, paths } = await ask(await unbound(), 'openapi.json');
  const { requestBody, responses } = paths['/api/jobs'].post;
  expect(openapi).toBe('3.1.0');
  expect(requestBody.content['application/json'].schema.required).toEqual(['campaign', 'bench']);
  expect(responses[201].content['application/json'].schema.properties.state.enum).toContain('queued');
});
