import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { BIN, scratch } from '../../support/cli.js';
import { capture, logOf, onTicks, periodic, text } from '../../capture/captures.js';

async function stats(log, ...flags) {
  return (await capture('stats', scratch({ log })('log'), '--json', ...flags)).json();
}

const errors = (...frames) => frames.map((frame, index) => [1e6 * (index + 1), frame]);

describe('capture stats', () => {
  it('gives each id its count, period, jitter and longest gap', async () => {
    const wobbling = periodic('100#00', 10_000, 101, (index) => (index % 2) * 100);
    const result = await stats(logOf(wobbling, periodic('00000100#', 50_000, 3), [[1, '100#R']]));
    expect(result).toMatchObject({ frames: 105, errorFrames: 0, skipped: 0, durationUs: 1e6, lossy: false });
    expect(result.ids).toMatchObject([
      { id: 0x100, extended: true, count: 3, periodUs: 50_000, jitterUs: 0 },
      {
        id: 0x100,
        extended: false,
        count: 102,
        remoteFrames: 1,
        periodUs: 10_000,
        jitterUs: 100,
        longestGapUs: 10_100,
      },
    ]);
  });

  it('keeps a dropout out of the period', async () => {
    const log = logOf(periodic('100#', 10_000, 100, (index) => (index > 10 && index < 60 ? undefined : 0)));
    expect((await stats(log)).ids).toMatchObject([{ periodUs: 10_000, longestGapUs: 500_000 }]);
  });

  it('takes time 0 for a time', async () => {
    const result = await stats(text('(000.000000) can0 2A0#', '(000.010000) can0 2A0#'));
    expect(result).toMatchObject({ durationUs: 10_000, ids: [{ periodUs: 10_000 }] });
  });

  it('computes the load from stuffed lengths', async () => {
    // 34 dominant bits take 6 stuff bits, and 13 bits follow: 53 bits of 2 µs in each millisecond.
    const { interfaces } = await stats(logOf(periodic('000#', 1000, 11)), '--bitrate', '500k');
    expect(interfaces[0].load).toBeCloseTo(0.106, 9);
  });

  it('keeps interfaces apart, even if their times interleave', async () => {
    const log = text('(2.000300) can0 2A0#', '(2.000100) can1 2A0#', '(2.010300) can0 2A0#');
    expect((await stats(log)).ids).toMatchObject([{ interface: 'can0', periodUs: 10_000 }, { interface: 'can1' }]);
    expect((await stats(log, '--interface', 'can1')).frames).toBe(1);
  });

  it('lists state changes with their times', async () => {
    const reports = ['204#0008000000006000', '004#0020000000008000', '040#0000000000000000', '100#0000000000000000'];
    const result = await stats(logOf(errors(...reports.map((report) => `20000${report}`))));
    expect(result).toMatchObject({ frames: 0, errorFrames: 4 });
    expect(result.stateChanges.map(({ state, timeUs }) => [state, timeUs - result.startUs])).toEqual([
      ['warning', 0],
      ['passive', 1e6],
      ['bus-off', 2e6],
      ['active', 3e6],
    ]);
  });

  it.each([
    [
      'backwards',
      text(...['20.0', '14.0', '20.1'].map((time) => `(${time}) can0 2A0#`)),
      'from 20.000000 to 14.000000',
    ],
    ['coarse', text('(7.000000) can0 2A0#').repeat(50), 'clock too coarse'],
    ['coarse', logOf(periodic('2A0#', 4000, 50, (index) => -((index * 4000) % 10_000))), 'clock too coarse'],
    ['none', text(' can0 2A0 [0]').repeat(3), 'no times'],
  ])('gives no figure for time that is %s', async (clockProblem, log, note) => {
    expect(await stats(log, '--bitrate', '500k')).toMatchObject({
      interfaces: [{ clockProblem, load: null }],
      ids: [{ periodUs: null, jitterUs: null, longestGapUs: null }],
      notes: [expect.stringContaining(note)],
    });
  });

  it('names a rough tick, and times only the ids that span several', async () => {
    const log = logOf(onTicks(15_625, [...periodic('100#', 20_000, 500), ...periodic('200#', 100_000, 100)]));
    expect(await stats(log)).toMatchObject({
      ids: [{ periodUs: null }, { periodUs: expect.closeTo(100_000, -3) }],
      notes: [expect.stringContaining('1 get no period'), expect.stringContaining('steps of 15.625 ms')],
    });
  });

  it('takes no fine clock for a rough one because two frames share a time', async () => {
    const log = logOf(
      periodic('100#', 10_000, 500, (index) => (index * index) % 47),
      [[0, '7DF#']],
    );
    expect(await stats(log)).toMatchObject({ ids: [{ periodUs: expect.closeTo(10_000, 0) }, {}], notes: [] });
  });

  it('reports a bad line and reads on, or stops with exit 2 when strict', async () => {
    const path = scratch({ log: text('(1.0) can0 100#', '(1.1) can0 1\x1b[2J', '(1.2) can0 100#') })('log');
    const lenient = await capture('stats', path);
    expect(lenient).toMatchObject({ code: 0, stdout: expect.stringContaining('2 frames, 0 error frames, 1 skipped') });
    expect(lenient.stderr).toMatch(/^warning: .*log:2: [ -~]+\n$/);
    expect(await capture('stats', path, '--strict')).toMatchObject({ code: 2, stdout: '' });
  });

  it.each([
    ['absent', 'does not exist'],
    ['', 'is a folder'],
  ])('refuses the path %j', async (name, cause) => {
    expect(await capture('stats', scratch()(name))).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  });

  it('reads gzip from standard input', () => {
    const input = gzipSync(logOf(periodic('100#', 1000, 5)));
    const { stdout } = spawnSync(process.execPath, [BIN, 'capture', 'stats', '-', '--json'], { input });
    expect(JSON.parse(stdout).frames).toBe(5);
  });
});

describe('capture convert', () => {
  const log = logOf(periodic('100#0102', 1001, 3));

  it('chooses the format by the name, and packs it if that ends in .gz', async () => {
    const path = scratch({ 'a.log': log });
    await capture('convert', path('a.log'), path('b.asc.gz'));
    expect(gunzipSync(readFileSync(path('b.asc.gz'))).toString()).toMatch(/^date /);
    expect((await capture('convert', path('b.asc.gz'), '-')).stdout).toBe(log);
  });

  it.each([
    ['a bad line when strict', ['bad.log', 'old.asc'], '--strict'],
    ['its own input', ['a.log', 'a.log'], '--delta'],
    ['an unknown ending', ['a.log', 'a.blf'], '--delta'],
    ['a missing folder', ['a.log', 'no/a.asc'], '--delta'],
  ])('refuses %s and leaves every file as it was', async (_, names, flag) => {
    const files = { 'a.log': log, 'bad.log': `${log}noise\n`, 'old.asc': 'old' };
    const path = scratch(files);
    expect((await capture('convert', ...names.map((name) => path(name)), flag)).code).toBe(2);
    expect(Object.fromEntries(readdirSync(path()).map((name) => [name, readFileSync(path(name), 'utf8')]))).toEqual(
      files,
    );
  });
});
