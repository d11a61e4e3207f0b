import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { runProgram } from '../../../host/cli/program.js';
import { campaignFiles, kinds, message, runCampaignFile } from '../../support/campaigns.js';
import { BIN, canrig, scratch } from '../../support/cli.js';

const POISSON = [{ node: 'N3', rate: '100/s' }];
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

it('runs the bundled testbed and prints each message under each policy', async () => {
  const path = scratch();
  const { code, stdout, stderr } = await canrig('run', 'mrmc-plus', '--out', path('run'));
  expect([code, stderr]).toEqual([0, '']);
  const { cases } = readJson(path('run/results.json'));
  expect(cases.map(({ params }) => params)).toEqual(
    ['standard', 'wcter', 'mrmc', 'mrmc+'].map((policy) => ({ policy })),
  );
  for (const { id, node, sent, measuredUs, boundUs, deadlineUs, retransmissions } of cases.flatMap(
    ({ messages }) => messages,
  )) {
    expect(stdout).toMatch(
      new RegExp(`^${[id, '\\S+', node, sent, measuredUs, boundUs, deadlineUs, retransmissions].join(' +')} `, 'm'),
    );
  }
  expect(stdout).toMatch(/\d+ at N2 \(low\)/);
  expect(stdout).toMatch(/^Verdict: pass \(simulated bench, 4 pass\)\n {2}Traced [\d,]+ instances/m);
  expect(stdout.endsWith(`\nRun folder: ${path('run')}\n`)).toBe(true);
});

describe('the run folder', () => {
  it('holds the results, the inputs, the log, the frames and the faults', async () => {
    const { stdout, first, path, lines, faults } = await runCampaignFile({ faults: POISSON }, '--seed', '77');
    expect(readFileSync(path('run/results.json'), 'utf8')).toBe(stdout);
    expect(readJson(path('run/cases/001-standard/result.json'))).toEqual(first);
    expect(readJson(path('run/run.json'))).toMatchObject({
      format: 1,
      versions: { canrig: expect.stringMatching(/^\d/), protocol: 1 },
      campaign: { seed: 77, bitrate: 250_000, faults: [{ node: 'N3', arrivals: { values: [100] } }] },
      messageSet: {
        messages: expect.arrayContaining([
          expect.objectContaining({
            id: 538,
            receptions: expect.objectContaining({ N2: { level: 'low', allowedFlags: 1 } }),
          }),
        ]),
      },
    });
    const log = readFileSync(path('run/canrig.log'), 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).msg);
    expect(log).toEqual(['run started', 'case started', 'disarmed', 'case ended', 'run ended']);
    expect(
      lines('frames.log').filter((line) => /^\(\d{10}\.\d{6}\) can0 [0-9A-F]{3}#([0-9A-F]{2})+$/.test(line)),
    ).toHaveLength(210);
    expect(faults()).toHaveLength(first.faults);
  });

  it('has a capture from which the worst response can be worked out again', async () => {
    const { first, lines } = await runCampaignFile({ offsets: 'zero', faults: POISSON });
    const responses = lines('frames.log')
      .map((line) => /^\((.*)\) can0 2E1#(..)/.exec(line))
      .filter(Boolean)
      // The monitor stamps a frame one bit before its end.
      .map(([, seconds, counter]) => Math.round(seconds * 1e6) + 4 - 20_000 * parseInt(counter, 16));
    const { measuredUs, worstReleaseUs, histogram } = message(first, 737);
    expect([measuredUs, worstReleaseUs]).toEqual([Math.max(...responses), 20_000 * responses.indexOf(measuredUs)]);
    expect(histogram.map(({ fromUs }) => responses.filter((response) => response >= fromUs).length)).toEqual(
      histogram.map((_, index) => histogram.slice(index).reduce((sum, { count }) => sum + count, 0)),
    );
  });

  it("has no frames.log with capture: false, and the same results but for the trace check's", async () => {
    const without = await runCampaignFile({ capture: false, faults: POISSON });
    expect(existsSync(without.path('run/cases/001-standard/frames.log'))).toBe(false);
    const { results, first } = await runCampaignFile({ faults: POISSON });
    expect([first.trace.instances, without.first.trace.instances]).toEqual([210, 0]);
    expect(without.results).toEqual({ ...results, cases: [{ ...first, trace: without.first.trace }] });
  });
});

describe('seeds', () => {
  it('the same seed gives the same results and frames, and another gives others', async () => {
    const runs = [];
    for (const seed of ['5', '5', '6']) runs.push(await runCampaignFile({ faults: POISSON }, '--seed', seed));
    expect([runs[1].stdout, runs[1].lines('frames.log')]).toEqual([runs[0].stdout, runs[0].lines('frames.log')]);
    expect(runs[2].first.messages).not.toEqual(runs[0].first.messages);
  });

  it('a case gives the same alone as in a sweep, whose policies meet the same faults', async () => {
    const sweep = await runCampaignFile({
      policy: ['wcter', 'mrmc'],
      repeats: 2,
      faults: [{ node: 'N3', rate: ['0/s', '100/s'] }],
    });
    const { cases } = sweep.results;
    expect(cases.map(({ params }) => Object.values(params).join())).toEqual(
      ['0,1', '0,2', '100,1', '100,2'].flatMap((rest) => [`wcter,${rest}`, `mrmc,${rest}`]),
    );
    expect((await runCampaignFile({ policy: 'mrmc', faults: POISSON })).first.messages).toEqual(cases[5].messages);
    const times = (index) => sweep.faults(index).map(({ timeUs }) => timeUs);
    expect([times(0), times(5)]).toEqual([[], times(4)]);
    expect(times(6)).not.toEqual(times(4));
  });
});

describe('verdicts', () => {
  const late = { csv: 'id,node,size,period,deadline\n1,A,8,10,0.1\n2,B,8,10,10' };

  it('a missed deadline fails, unless it is allowed', async () => {
    const strict = await runCampaignFile(late);
    expect([strict.code, strict.results.verdict, message(strict.first, 1).missed]).toEqual([1, 'fail', 100]);
    const lenient = await runCampaignFile({ ...late, allow: ['deadline-miss'] });
    expect([lenient.code, lenient.first.findings[0].text]).toEqual([0, 'deadline missed, as allowed: 1 (100×)']);
  });

  it('a run that measures nothing is inconclusive', async () => {
    const { code, first } = await runCampaignFile({ csv: 'id,node,size,period,offset\n1,A,8,10s,5s\n2,B,8,10s,5s' });
    expect([code, first.verdict, kinds(first)]).toEqual([3, 'inconclusive', ['nothing-measured', 'never-released']]);
  });

  it('an overload is said before the first case starts, and what waits counts with its age', async () => {
    const { code, stderr, first } = await runCampaignFile(
      { csv: 'id,node,size,period\n1,A,8,1\n2,B,8,0.1' },
      '--verbose',
    );
    expect(stderr.indexOf('note: the load is 594 %')).toBeGreaterThan(-1);
    expect(stderr.indexOf('note: the load is 594 %')).toBeLessThan(stderr.indexOf('case started'));
    expect([code, message(first, 2).boundUs, message(first, 2).waiting > 0]).toEqual([1, null, true]);
    expect(message(first, 2).measuredUs).toBeGreaterThan(1e6);
  });

  it('a message without a period is listed', async () => {
    const dbc = 'BU_: A B\nBO_ 1 Timed: 8 A\nBO_ 2 Rare: 8 B\nBA_ "GenMsgCycleTime" BO_ 1 10;\n';
    const path = scratch({ 'car.dbc': dbc, 'c.yaml': 'messages: car.dbc\nbitrate: 500k\nduration: 1s' });
    const { code, stdout } = await canrig('run', path('c.yaml'), '--out', path('run'));
    expect([code, readJson(path('run/results.json')).leftOut]).toMatchObject([0, [{ id: 2, name: 'Rare' }]]);
    expect(stdout).toMatch(/^left out \(.*\): 0x002$/m);
  });

  it('a port that does not open is an error of the bench', async () => {
    const bench = 'injector: { port: absent }\nnodes: { A: { port: a, channel: 0 }, B: { port: b, channel: 1 } }';
    const { code, results } = await runCampaignFile(late, '--bench', scratch({ 'b.yaml': bench })('b.yaml'));
    expect([code, results.verdict, results.bench.kind]).toEqual([3, 'error', 'unknown']);
    expect(results.findings[0].text).toMatch(/^the injector: cannot open .*absent/);
  });
});

it("users' names stay text", async () => {
  const csv = 'id,node,size,period,rx:constructor\n1,__proto__,8,10,none\n2,B,8,10,none';
  const path = campaignFiles({ csv, name: '../\x1b[2Jx', faults: [{ node: '__proto__', crash: '0ms' }] });
  const { stdout } = await canrig('run', path('campaign.yaml'), '--out', path('run'));
  expect(stdout).toContain('../\\u001b[2Jx: ');
  expect(stdout).toContain('100 at __proto__ (high)');
});

it('shows a progress bar on a terminal, and wipes it', async () => {
  const path = campaignFiles({});
  let shown = '';
  const stderr = { isTTY: true, columns: 80, write: (text) => (shown += text) };
  const session = { stdout: { write() {} }, stderr, catchInterrupt: () => new AbortController().signal, exitCode: 0 };
  await runProgram(['run', path('campaign.yaml'), '--out', path('run')], session);
  expect(shown).toMatch(/\[#+\.+\] +25 % case 001-standard of 1/);
  expect(shown.endsWith('\r\x1b[2K')).toBe(true);
});

it.each(['SIGINT', 'SIGTERM'])('%s disarms the boards and leaves a record that is no pass', async (signal) => {
  const path = campaignFiles({ duration: '160h', policy: ['standard', 'mrmc'], faults: POISSON });
  const child = spawn(process.execPath, [BIN, 'run', path('campaign.yaml'), '--out', path('run')], { stdio: 'ignore' });
  const exit = once(child, 'exit');
  const frames = path('run/cases/001-standard/frames.log');
  while (child.exitCode === null && !(existsSync(frames) && readFileSync(frames).length > 0)) await delay(20);
  child.kill(signal);
  expect((await exit)[0]).toBe(3);
  const results = readJson(path('run/results.json'));
  expect([results.verdict, kinds(results), results.cases.map(kinds)]).toEqual([
    'inconclusive',
    ['unfinished'],
    [['interrupted']],
  ]);
  expect(readFileSync(path('run/canrig.log'), 'utf8')).toContain('"disarmed"');
});
