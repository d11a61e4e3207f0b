// Expectations from the campaign file to the reports, on the example ECU in virtual time.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { loadBenchFile } from '../../host/bench/bench-file.js';
import { planCases } from '../../host/campaign/plan.js';
import { loadCampaign } from '../../host/extensions/campaigns.js';
import { PROTOCOLS } from '../../host/extensions/registry.js';
import { dtcsOf, readDtcsRequest } from '../../host/protocols/uds/dtc.js';
import { openBenchSession } from '../../host/run/bench-session.js';
import { canrig, ROOT, scratch } from '../support/cli.js';

const EXAMPLE = join(ROOT, 'testbeds/my-ecu');
const busOffs = (count) => ({
  node: 'bus',
  drive: true,
  id: 'Status',
  field: 'crc-delimiter',
  repeat: 32 * count,
  at: '100ms',
});
const RECOVERY = { device: 'ECU', busOffRecovery: ['90ms', '130ms'] };
const REACTION = { signal: 'Status.Timeout', equals: 1, at: '600ms', within: '150ms' };

function files(keys = {}, { bug = 'NO_BUG', ...bench } = {}) {
  return scratch({
    'bench.yaml': stringify({
      simulated: true,
      devices: { ECU: { firmware: join(EXAMPLE, 'ecu.js'), env: { BUG: bug } } },
      ...bench,
    }),
    'campaign.yaml': stringify({
      messages: join(EXAMPLE, 'car.dbc'),
      bench: 'bench.yaml',
      duration: '1s',
      driverCheck: false,
      signals: { 'Command.Speed': 84 },
      protect: { Command: { profile: 1, dataId: 0x123 }, Status: { profile: 1, dataId: 0x124 } },
      faults: [busOffs(1), { drop: 'Command', at: '600ms' }],
      diagnostics: { ECU: { request: 0x7e0, response: 0x7e8 } },
      expect: [
        { message: 'Status', cycle: '10%', length: 8 },
        RECOVERY,
        REACTION,
        { signal: 'Status.Echo', equals: 84, at: '300ms', until: '600ms' },
        { errorFrames: 0 },
        { device: 'ECU', dtcs: ['U0073', 'U0146-87'], at: '900ms' },
      ],
      ...keys,
    }),
  });
}

async function run(path) {
  const { code, stdout } = await canrig('run', path('campaign.yaml'), '--out', path('run'));
  const read = (name) => readFileSync(path(`run/${name}`), 'utf8');
  const [result] = JSON.parse(read('results.json')).cases;
  const verdicts = Object.fromEntries(result.expectations.map(({ kind, verdict }) => [kind, verdict]));
  const of = (kind) => result.expectations.find((each) => each.kind === kind);
  return { code, stdout, read, result, verdicts, of };
}

describe('the example ECU', () => {
  test('meets every kind, and the record alone gives the moment of bus-off that its controller does', async () => {
    const { code, stdout, result, of } = await run(files());
    expect([code, result.expectations.length]).toEqual([0, 8]);
    expect(stdout).toContain('Checked 8 expectations: 8 met.');
    const sealed = await run(files({}, { monitor: { offset: '77s' } }));
    expect(Math.abs(sealed.of('bus-off-recovery').measured - of('bus-off-recovery').measured)).toBeLessThan(20);
  });

  test('is not blamed for a bus-off that faults on its own receive path caused', async () => {
    const keys = {
      faults: [{ node: 'ECU', id: 'Status', field: 'crc-delimiter', length: 12, repeat: 32, at: '100ms' }],
      expect: [{ message: 'Status', cycle: '10%' }, RECOVERY],
    };
    expect((await run(files(keys))).verdicts).toEqual({
      cycle: 'pass',
      'bus-off-recovery': 'pass',
      protection: 'pass',
    });
    expect((await run(files(keys, { monitor: { offset: '77s' } }))).verdicts.cycle).toBe('inconclusive');
  });

  test('has a hasty recovery named in a row of every report', async () => {
    const path = files({}, { bug: 'HASTY_RECOVERY' });
    const { code, stdout, read } = await run(path);
    expect(code).toBe(1);
    expect(stdout).toMatch(
      /fail {2}ECU is back from bus-off in 90 ms to 130 ms\n +at 10\d\.\d+ ms, it went bus-off, and its next frame came after 3\.\d+ ms\n/,
    );
    await canrig('report', path('run'));
    expect(read('junit.xml')).toMatch(/<testcase [^>]*name="001-standard: ECU is back from bus-off[^>]*>\s*<failure/);
    expect(read('junit.xml').match(/name="001-standard: /g)).toHaveLength(8);
    expect(read('report.md')).toContain('| fail | ECU is back from bus-off in 90 ms to 130 ms | at ');
    expect(read('report.md')).toContain(' frames | 0 wrong frames | 0 wrong frames |');
    expect(read('report.html')).toContain('>fail</span></td><td class="text">ECU is back from bus-off');
    expect(read('report-expectations.csv')).toMatch(/130 ms,fail,bus-off-recovery,3\d{3},130000,us,/);
  });

  test('has a wrong counter and a stale command found', async () => {
    expect((await run(files({}, { bug: 'COUNTER_WRAP' }))).of('protection').observed).toMatch('counter 15, not 0');
    const frozen = { faults: [{ freezeCounter: 'Command', at: '600ms' }], expect: [REACTION] };
    expect((await run(files(frozen, { bug: 'STALE_COMMAND' }))).verdicts).toEqual({
      reaction: 'fail',
      protection: 'pass',
    });
  });

  test('retries fast five times, and then slowly', async () => {
    const expected = [{ ...RECOVERY, fastRetries: 5, slowRecovery: ['900ms', '1100ms'] }];
    const { code, result } = await run(files({ duration: '2s', faults: [busOffs(6)], expect: expected }));
    expect(result.expectations.slice(0, 2).map(({ observed }) => observed.replace(/.* after /, ''))).toEqual([
      '5 bus-offs',
      '1 bus-off',
    ]);
    expect(code).toBe(0);
  });

  test("gives the same verdicts through a monitor with a clock of its own, and none that the clock's steps hide", async () => {
    const through = (resolution) => run(files({}, { monitor: { resolution, offset: '77s', drift: '300ppm' } }));
    const [fine, coarse] = [await through('10us'), await through('2ms')];
    expect(new Set(Object.values(fine.verdicts))).toEqual(new Set(['pass']));
    expect(coarse.verdicts).toMatchObject({ cycle: 'inconclusive', reaction: 'pass', 'bus-off-recovery': 'pass' });
  });
});

test('without the device, no expectation passes as if it were there', async () => {
  const { code, result } = await run(files({ bench: undefined }));
  expect(code).not.toBe(0);
  for (const { observed } of result.expectations.filter(({ kind }) => kind !== 'error-frames'))
    expect(observed).toMatch(/no device|never went bus-off/);
});

test('regress notices a reaction that is slower and still in time, and an expectation that is gone', async () => {
  const path = files({ expect: [REACTION, RECOVERY] });
  writeFileSync(path('suite.yaml'), stringify({ campaigns: ['campaign.yaml'], repeats: 1 }));
  const night = async (name, ...flags) =>
    (await canrig('regress', path('suite.yaml'), '--out', path(name), '--json', ...flags)).json();
  expect((await night('first', '--accept')).accepted).toBe(true);
  const baseline = JSON.parse(readFileSync(path('suite.baseline.json'), 'utf8'));
  const { expectations } = baseline.campaigns[0].cases[0];
  expectations[0].measured = [80_000];
  expectations.push({ ...expectations[1], name: 'an old one' });
  writeFileSync(path('suite.baseline.json'), JSON.stringify(baseline));
  expect((await night('second')).campaigns[0].findings).toMatchObject([
    {
      kind: 'expectation-slower',
      verdict: 'fail',
      text: expect.stringMatching(/Status.Timeout becomes 1.*median 80000 → .* of 150000/),
    },
    { kind: 'disappeared', text: expect.stringContaining('"an old one"') },
  ]);
});

test("a script steps a case, which stands still in between and still makes the campaign's own requests", async () => {
  const path = files();
  const [campaign, log] = [loadCampaign(path('campaign.yaml')), pino({ enabled: false })];
  const session = await openBenchSession(PROTOCOLS, campaign, loadBenchFile(path('bench.yaml')), log);
  const seen = { statusFrames: 0 };
  async function script(running) {
    await running.advance(400_000);
    const stop = running.onFrame(({ id }) => (seen.statusFrames += Number(id === 0x200)));
    await running.advance(100_000);
    await new Promise((resolve) => setTimeout(resolve, 20));
    stop();
    seen.nowUs = running.nowUs;
    seen.dtcs = dtcsOf((await running.request('ECU', readDtcsRequest())).data);
  }
  const result = await session.runCase(planCases(campaign)[0], { log, script }).finally(() => session.close());
  expect(seen).toEqual({ statusFrames: 10, nowUs: 500_000, dtcs: [{ name: 'U0073-00', status: 8 }] });
  expect(result.verdict).toBe('pass');
});
