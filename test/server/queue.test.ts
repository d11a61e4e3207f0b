import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { Writable } from 'node:stream';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Live } from '../../host/server/live.js';
import { campaignText, lab, serving, servingProcess, unbound, until } from './service.js';

/** Collects the stream's events by name. */
async function follow(url) {
  const response = await fetch(`${url}/api/events?frames=true`);
  let text = '';
  const sink = new WritableStream({ write: (chunk) => void (text += chunk) });
  response.body
    .pipeThrough(new TextDecoderStream())
    .pipeTo(sink)
    .catch(() => {});
  return (name) =>
    [...text.matchAll(new RegExp(`event: ${name}\ndata: (.*)\n\n`, 'g'))].map(([, json]) => JSON.parse(json));
}

describe('the queue', () => {
  it('runs a campaign to its verdict, its reports and its place in the history', async () => {
    const service = await serving();
    expect(await service.get('campaigns')).toEqual(
      ['endless.yaml', 'planted/campaign.yaml', 'quick.yaml'].map((id) => ({ id })),
    );
    const job = await service.ended(await service.queue('planted/campaign.yaml', { seed: 7 }));
    expect(job).toMatchObject({ state: 'done', verdict: 'fail', problem: 'deadline missed: 512 (1×)' });
    expect(await service.get(`runs/${job.run}/files/results.json`)).toMatchObject({ seed: 7, verdict: 'fail' });
    expect((await service.get(`runs/${job.run}`)).files.map(({ path }) => path)).toContain('junit.xml');
  });

  it('starts a device only from a bench that it was given', async () => {
    const path = lab({
      'campaigns/own.yaml': campaignText({ bench: 'ecu/bench.yaml' }),
      'campaigns/ecu/bench.yaml': 'simulated: true\ndevices: { Logger: { firmware: logger.mjs } }\n',
      'campaigns/ecu/logger.mjs': `import { writeFileSync } from 'node:fs';
        writeFileSync(new URL('started', import.meta.url), '');
        export const ecu_init = () => {}, ecu_tick = ecu_init;`,
    });
    const service = await serving(path, { benches: [path('campaigns/ecu/bench.yaml')] });
    const hasStarted = () => readdirSync(path('campaigns/ecu')).includes('started');
    const refused = await service.ended(await service.queue('own.yaml'));
    expect([refused.problem, hasStarted()]).toEqual([expect.stringContaining('with --bench'), false]);
    const given = await service.ended(await service.queue('own.yaml', { bench: 'bench' }));
    expect([given.verdict, hasStarted()]).toEqual(['pass', true]);
  });

  it('runs one campaign at a time on a bench, streams it, and cancels what runs or waits', async () => {
    const path = lab({ 'second.yaml': 'simulated: true\n' });
    const service = await serving(path, { benches: [path('second.yaml')] });
    const events = await follow(service.url);
    const [first, second, third] = [
      await service.queue('endless.yaml'),
      await service.queue('quick.yaml'),
      await service.queue('quick.yaml'),
    ];
    // The other bench is free, and the service answers, while the first campaign takes all the time it can get.
    expect(await service.ended(await service.queue('quick.yaml', { bench: 'second' }))).toMatchObject({
      verdict: 'pass',
    });
    await until(() => events('frames').some(({ job }) => job === first.id));
    expect((await service.get('benches'))[0]).toMatchObject({ state: 'running', queued: 2 });
    expect(await service.cancel(second)).toMatchObject({ state: 'cancelled' });
    await service.cancel(first);
    const { run, ...cancelled } = await service.ended(first);
    expect(cancelled).toMatchObject({ state: 'cancelled', verdict: 'inconclusive' });
    expect(await service.ended(third)).toMatchObject({ state: 'done', verdict: 'pass' });
    expect(await service.cancel(third)).toEqual({ message: 'this job has ended' });

    const folder = path(`runs/${(await service.get(`runs/${run}`)).folder}`);
    expect(readFileSync(`${folder}/canrig.log`, 'utf8')).toContain('disarmed');
    const { lines } = events('frames').find(({ job }) => job === first.id);
    expect(readFileSync(`${folder}/cases/001-standard/frames.log`, 'utf8').includes(`${lines.join('\n')}\n`)).toBe(
      true,
    );
    expect(events('state').some(({ jobs }) => jobs[0]?.progress?.caseName === '001-standard')).toBe(true);
  });

  it('says what is wrong with a campaign, and leaves no run', async () => {
    const path = lab({ 'campaigns/wrong.yaml': campaignText({ policy: 'nonsense' }) });
    const service = await serving(path);
    const job = await service.ended(await service.queue('wrong.yaml'));
    expect(job).toMatchObject({ state: 'failed', problem: expect.stringContaining('wrong.yaml:4') });
    expect(readdirSync(path('runs'))).toEqual(['.canrig-queue.json']);
  });

  it.each(['SIGTERM', 'SIGKILL'])('survives %s: what ran is disarmed, and what waited runs', async (signal) => {
    const path = lab();
    const before = await servingProcess(path);
    expect(before.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
    const [running, waiting] = [await before.queue('endless.yaml'), await before.queue('quick.yaml')];
    await before.underWay(running);
    await before.end(signal);
    const after = await serving(path);
    expect(await after.ended(waiting)).toMatchObject({ state: 'done', verdict: 'pass' });
    const { state, run } = await after.ended(running);
    expect(state).toBe('interrupted');
    expect(await (await fetch(`${after.url}/api/runs/${run}/files/canrig.log`)).text()).toMatch(
      /disarmed[^]*run ended/,
    );
  });

  it('belongs to one service', async () => {
    const path = lab();
    await unbound(path);
    await expect(unbound(path)).rejects.toThrow('another canrig serve');
  });

  it('is not overwritten when its file is damaged', async () => {
    await expect(unbound(lab({ 'runs/.canrig-queue.json': '{"jobs' }))).rejects.toThrow('delete it');
  });
});

describe('a client that does not read', () => {
  it('does not hold up a campaign', async () => {
    const service = await serving(lab({ 'campaigns/long.yaml': campaignText({ duration: '300s' }) }));
    const socket = connect(Number(new URL(service.url).port), '127.0.0.1').on('error', () => {});
    onTestFinished(() => void socket.destroy());
    socket.write('GET /api/events?frames=true HTTP/1.1\r\nHost: localhost\r\n\r\n');
    await once(socket, 'readable');
    expect(await service.ended(await service.queue('long.yaml'))).toMatchObject({ verdict: 'pass' });
  });

  it('is dropped at a backlog of 1 MiB, and the others are served', async () => {
    let tick = 0;
    const live = new Live({ running: new Map(), state: () => ({ tick, padding: 'x'.repeat(100_000) }) });
    onTestFinished(() => live.close());
    const [stuck, reading] = [new Writable({ write() {} }), new Writable({ write: (_, __, done) => done() })];
    for (const client of [stuck, reading]) live.add(client, true);
    while (!stuck.destroyed && tick++ < 100) await live.tick();
    expect([tick, reading.destroyed]).toEqual([11, false]);
  });

  it('is one of at most 32', async () => {
    const { url } = await serving();
    const responses = await Promise.all(Array.from({ length: 33 }, () => fetch(`${url}/api/events`)));
    expect(responses.map(({ status }) => status).filter((status) => status !== 200)).toEqual([429]);
  });
});
