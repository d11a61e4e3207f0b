import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { loadCampaign, runCampaign, simulateCampaign } from '../../host/extensions/campaigns.js';
import { MissCount } from '../../host/search/miss-count.js';
import { testbedPath } from '../../host/campaign/testbeds.js';
import { canrig, scratch } from '../support/cli.js';

const ONE = 'id,node,size,period,offset,rx:B\n1,A,8,10,0,high\n';
const BUSES = 'buses: { left: A, right: B }';

function files(protocol, { messages = ONE, rest = 'duration: 1s' } = {}) {
  return scratch({
    'messages.csv': messages,
    'bench.yaml': 'simulated: true\n',
    'campaign.yaml': `messages: messages.csv\nbitrate: 1M\nprotocol: { name: bridge, ${protocol} }\n${rest}\n`,
  });
}

async function simulate(protocol, options?) {
  return (await simulateCampaign(loadCampaign(files(`${BUSES}, ${protocol}`, options)('campaign.yaml'))))[0];
}

describe('a bridged message', () => {
  // 135 µs on each bus. On the air 10 bytes take 28 µs and 20 take 32, and the acknowledgement 40 more.
  it.each([
    ['strategy: basic', 338, 100],
    ['wait: 2ms', 2338, 100],
    ['wait: 5ms, waits: { 0x1: 1ms }', 1338, 100],
    ['group: 2', 10_342, 50],
    ['groups: { from: left, to: right, size: 2 }, wait: 3ms', 3338, 100],
  ])('takes the time worked by hand under %s', async (keys, measuredUs, gatewayPacketsPerS) => {
    const { messages, metrics } = await simulate(keys);
    expect(messages[0]).toMatchObject({ released: 100, measuredUs, boundUs: null, received: { B: 100 } });
    expect(metrics).toMatchObject({ gatewayPacketsPerS, maxLatencyUs: measuredUs });
  });

  it('fails the case when it waits past its deadline, unless that is allowed', async () => {
    const late = await simulate('group: 2');
    expect([late.verdict, late.messages[0].missed, late.metrics.missRatio]).toEqual(['fail', 50, 0.5]);
    expect((await simulate('group: 2', { rest: 'duration: 1s\nallow: deadline-miss' })).verdict).toBe('pass');
  });

  it('counts as missed, with its age, if it never leaves the gateway', async () => {
    const { verdict, messages } = await simulate('group: 1000', { rest: 'duration: 50ms' });
    expect([verdict, messages[0].missed, messages[0].received.B]).toEqual(['fail', 5, 0]);
    expect(messages[0].measuredUs).toBeGreaterThan(50_000);
  });

  it('is lost when every attempt is', async () => {
    const { verdict, messages } = await simulate('loss: 50%, attempts: 3', { rest: 'duration: 100s' });
    const [{ lost, received }] = messages;
    expect([verdict, lost.B + received.B]).toEqual(['fail', 10_000]);
    // One in eight, within four standard deviations.
    expect(Math.abs(lost.B - 1250)).toBeLessThan(4 * 33);
  });

  it('wins arbitration on the far bus by its identifier, and leaves messages of lower priority without a bound', async () => {
    const messages = `id,node,size,period,offset,rx:A,rx:B
1,B,8,10,0.1,none,\n2,A,8,10,0,,high\n3,B,8,10,0.11,none,\n`;
    // Message 2 reaches the right bus at 203 µs, while 1 is on it until 235 µs and 3 waits.
    const result = await simulate('strategy: basic', { messages });
    expect(result.messages.map(({ measuredUs, boundUs }) => [measuredUs, boundUs])).toEqual([
      [135, 270],
      [370, null],
      [395, null],
    ]);
  });
});

describe('a bridge campaign', () => {
  it('writes the ordinary record, from which the reports derive', async () => {
    const path = files(BUSES, { rest: 'duration: 1s\nrepeats: 2' });
    const run = await canrig('run', path('campaign.yaml'), '--out', path('run'), '--json');
    expect(run.json()).toMatchObject({ verdict: 'pass', bench: { kind: 'simulated' }, utilization: 0.0135 });
    expect(run.json().cases.map(({ frames }) => frames)).toEqual([200, 200]);
    expect((await canrig('report', path('run'))).code).toBe(0);
    expect(readFileSync(path('run/report.html'), 'utf8')).toContain('gatewayPacketsPerS');
  });

  it('is inconclusive when interrupted', async () => {
    const path = files(BUSES, { rest: 'duration: 100h' });
    const stop = new AbortController();
    const options = { out: path('run'), signal: stop.signal, onProgress: () => stop.abort() };
    expect((await runCampaign(loadCampaign(path('campaign.yaml')), options)).results.verdict).toBe('inconclusive');
  });

  it('is refused by a bench file, with the reason', async () => {
    const path = files(BUSES);
    const run = await canrig('run', path('campaign.yaml'), '--bench', path('bench.yaml'), '--out', path('run'));
    expect([run.code, run.stderr]).toEqual([2, expect.stringContaining('campaign.yaml:3: the bridge needs several')]);
  });

  it.each([
    ['buses: { left: [A, B] }', '', 'two buses or more'],
    ['buses: { left: A, right: C }', '', 'unknown node C'],
    ['buses: { left: [A, B], right: B }', '', 'B is on two buses'],
    [`${BUSES}, strategy: timed`, '', 'takes a waiting time'],
    [`${BUSES}, strategy: basic, group: 2`, '', 'takes neither'],
    [`${BUSES}, waits: { 2: 1ms }`, '', 'no message with id 2'],
    [`${BUSES}, groups: [{ from: left, to: up, size: 2 }]`, '', 'unknown bus up'],
    [`${BUSES}, loss: 5`, '', 'give a probability'],
    [BUSES, 'policy: mrmc', 'policy has no effect'],
    [BUSES, 'faults: [{ node: bus, ber: 1e-5 }]', 'faults has no effect'],
  ])('refuses %s %s', async (protocol, rest, problem) => {
    const path = files(protocol, { rest });
    const { code, stderr } = await canrig('run', path('campaign.yaml'), '--out', path('run'));
    expect([code, stderr]).toEqual([2, expect.stringContaining(problem)]);
  });

  it('is analysed bus by bus, with no bound for what crosses the radio', async () => {
    const analysis = await canrig('analyze', testbedPath('bridge-cs1'), '--json');
    expect(analysis.code).toBe(1);
    // The local message of the first bus waits for the four that leave it.
    expect(analysis.json().messages.map(({ wcrtUs }) => wcrtUs)).toEqual([null, null, null, null, 675, null, null]);
  });
});

describe('the search for waiting times', () => {
  it('comes near the slack worked by hand, and what it prints passes a run', async () => {
    const messages = 'id,node,size,period,deadline,rx:B\n1,A,8,1,10,high\n';
    const path = files(BUSES, { messages });
    const search = await canrig('search', 'waits', path('campaign.yaml'), '--target', '1%', '--json');
    const [{ waitUs, missed, frames }] = search.json().flows;
    expect([search.code, missed, frames]).toEqual([0, 0, 10_000]);
    expect(waitUs).toBeGreaterThanOrEqual(9000);
    expect(waitUs).toBeLessThan(10_000 - 338);
    const { stdout } = await canrig('search', 'waits', path('campaign.yaml'), '--target', '1%');
    expect(stdout).toContain(`  waits:\n    1: ${waitUs}us\n`);
    expect((await simulate(`waits: { 1: ${waitUs}us }`, { messages })).verdict).toBe('pass');
  });

  it('fails where the channel alone loses more than the target', async () => {
    const path = files(`${BUSES}, loss: 10%, attempts: 1`);
    const search = await canrig('search', 'waits', path('campaign.yaml'), '--target', '5%', '--json');
    expect([search.code, search.json().verdict]).toEqual([1, 'fail']);
  });

  it.each([
    [['bridge-cs1', '--target', '0'], 'no miss ratio'],
    [['bridge-cs1', '--target', '1e-12'], 'raise the target'],
    [['mrmc-plus'], 'only a bridge'],
  ])('refuses %j', async (args, problem) => {
    const { code, stderr } = await canrig('search', 'waits', ...args);
    expect([code, stderr]).toEqual([2, expect.stringContaining(problem)]);
  });

  // The tabled one-sided 95 % Poisson limits are 3.00 for no event, 4.74 for one and 16.96 for ten.
  it.each([
    [[0], 3.0],
    [[1, 2, 3, 4, 5, 6, 7, 8, 9, 10], 16.96],
    [[10], 47.4],
  ])('limits the misses %j by their bursts', (totals, limit) => {
    const count = new MissCount();
    for (const missed of totals) count.endDraw(1000, missed);
    expect((1000 * count.ratioAtMost) / limit).toBeCloseTo(1, 1);
  });
});

it(
  'gives the published cells with intervals, and finds that one blank cell diverges',
  { timeout: 300_000 },
  async () => {
    const { rows, notes } = (
      await canrig('reproduce', 'wireless-bridge', '--quick', '--json', '--out', scratch()())
    ).json();
    const firm = rows.filter(({ figure }) => /^Table [456],|: load$|: collisions$/.test(figure));
    expect(firm).toHaveLength(15 + 6 + 37);
    expect(firm.filter(({ margin }) => !(margin >= 0))).toEqual([]);
    // Our own values, as an independent simulation of the same DCF gives them.
    const ours = (pattern) => rows.filter(({ figure }) => pattern.test(figure)).map(({ computed }) => computed);
    const near = (values, share) => values.map((value) => expect.toSatisfy((got) => Math.abs(got / value - 1) < share));
    expect(ours(/^Table 4,/)).toEqual(near([1, 0.83, 0.72, 0.64, 0.53], 0.04));
    expect(ours(/^Table 5,/)).toEqual(near([0.323, 0.296, 0.278, 0.269, 0.254], 0.15));
    expect(ours(/^Table 6,/)).toEqual(near([141.2, 139.3, 137.9, 137.5, 136.2], 0.01));
    expect(ours(/^Table 10, .*load$/)).toEqual(near([4.8, 2.75, 1.9, 1.44, 1.19, 1.53], 0.05));
    expect(ours(/^Table 10, T3, .*delay$/)).toEqual(near([118, 131, 148, 169, 200, 245, 320], 0.05));
    const blank = rows.filter(({ figure }) => figure.endsWith('diverges'));
    expect(blank.map(({ computed }) => computed)).toEqual([0, 0, 1, 0, 0]);
    expect(notes.join()).toContain('shortened');
  },
);
