import { afterEach, expect, it, vi } from 'vitest';
import { NodeBoard } from '../../host/sim/boards/node-board.js';
import { kinds, runCampaignFile, simulate } from '../support/campaigns.js';
import { canrig } from '../support/cli.js';

const NETWORK = { name: 'events', method: 'bloom', sources: 60, nodes: 4, rate: '500/s' };
const campaign = (protocol, keys = {}) => ({
  messages: undefined,
  bitrate: undefined,
  duration: '2s',
  protocol: { ...NETWORK, ...protocol },
  ...keys,
});
const first = async (protocol, keys = {}) => (await simulate(campaign(protocol, keys)))[0];
const BACKGROUND = {
  messages: 'messages.csv',
  csv: 'id,node,size,period\n5,N1,8,20\n2000,N2,2,100\n',
  bitrate: '125k',
};

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

it("the paper's network has about 3 % false positives, and stays within 2L/R", async () => {
  const keys = campaign({ sources: 1000, nodes: 100, stuffing: false }, { duration: '40s' });
  const { code, first, lines, path } = await runCampaignFile(keys);
  expect([code, first.messages[0].boundUs, first.metrics.lostEvents]).toEqual([0, 4440, 0]);
  expect(Math.abs(first.metrics.events - 20_000)).toBeLessThan(500);
  expect(Math.abs(first.metrics.falsePositiveRatio - 0.03)).toBeLessThan(0.008);
  // Two frames of 111 bits, less the last intermission.
  expect(Math.abs(first.metrics.maxLatencyUs - 4370)).toBeLessThanOrEqual(10);
  expect(lines('frames.log').filter((line) => / 400#[0-9A-F]{16}$/.test(line))).toHaveLength(first.frames);
  expect(await canrig('report', path('run'))).toMatchObject({ code: 0 });
});

it('the load leaves out stuff bits that take no time', async () => {
  const keys = campaign({ method: 'direct', rate: 950, stuffing: false }, { duration: '100ms' });
  const { stdout, results } = await runCampaignFile(keys);
  // 950 frames of 47 bits at 50 kbit/s. With the most stuff bits it would be 104.5 %.
  expect(results.utilization).toBeCloseTo(0.893, 6);
  expect(stdout).not.toContain('overloaded');
});

it('direct mapping follows equation 1', async () => {
  const { metrics } = await first({ method: 'direct', stuffing: false }, { duration: '40s' });
  expect(Math.abs((metrics.meanLatencyUs + 60) / 1357 - 1)).toBeLessThan(0.03);
});

it.each([
  [{ method: 'direct', stuffing: false }, {}],
  [{ method: 'node-bitmap' }, {}],
  [{ method: 'node-list', rate: '1500/s' }, {}],
  [{ method: 'bitmap', slots: 'exclusive', rate: '3000/s' }, {}],
  [{ m: 32, stuffing: false }, BACKGROUND],
  [{ rate: '900/s' }, { faults: [{ node: 'N2', rate: '30/s' }] }],
])('%j gives the same in bits and in whole frames, and loses nothing', async (protocol, keys) => {
  const whole = await first(protocol, keys);
  vi.stubEnv('CANRIG_BIT_LEVEL', '1');
  expect(await first(protocol, keys)).toEqual(whole);
  expect([whole.verdict, whole.metrics.lostEvents, whole.metrics.events > 900]).toEqual(['pass', 0, true]);
});

it('a trace finds what the totals do', async () => {
  const { metrics } = await first({ m: 32, rate: '1500/s' });
  expect(metrics.falsePositives * metrics.mergedEvents).toBeGreaterThan(0);
  expect((await first({ m: 32, rate: '1500/s', trace: true })).metrics).toMatchObject(metrics);
});

it('a bitmap of 512 sources is a CAN FD frame of 579 bits', async () => {
  const { verdict, messages, metrics } = await first({ method: 'bitmap', sources: 512, stuffing: false });
  expect([verdict, messages[0].boundUs, metrics.falsePositives]).toEqual(['pass', 23_160, 0]);
  expect(Math.abs(metrics.maxLatencyUs - 23_050)).toBeLessThanOrEqual(50);
});

it('responders fill the frames of one initiator', async () => {
  const { verdict, frames, messages, metrics } = await first({ method: 'bitmap', slots: 'exclusive', poll: '5ms' });
  expect([verdict, frames, metrics.lostEvents, messages[0].boundUs]).toEqual(['pass', 403, 0, 7700]);
  expect(metrics.maxLatencyUs).toBeGreaterThan(7000);
});

it('messages above the events keep a bound, and those below have none', async () => {
  const { verdict, messages } = await first({}, BACKGROUND);
  // At 125 kbit/s a frame of 8 bytes takes 1080 µs at most.
  expect([verdict, messages.map(({ boundUs }) => boundUs)]).toEqual(['pass', [2160, null, 3240]]);
});

it('an error in the last bit makes duplicates, not false positives', async () => {
  const faults = [{ node: 'bus', id: 0x400, field: 'eof', bit: 6, repeat: 3 }];
  const { first, faults: injected } = await runCampaignFile(campaign({ method: 'bitmap' }, { faults }));
  expect([first.verdict, first.metrics.falsePositives, injected().map(({ id }) => id)]).toEqual([
    'pass',
    0,
    [1024, 1024, 1024],
  ]);
  expect(first.messages[0].duplicates.sink).toBeGreaterThanOrEqual(3);
});

it('a dominant bit that every node sees is a false event in a shared slot', async () => {
  const faults = [{ node: 'bus', id: 0x400, field: 'data', bit: 7, level: 'dominant' }];
  const result = await first({ method: 'bitmap' }, { faults });
  expect([result.verdict, result.metrics.falsePositives, kinds(result)[0]]).toEqual(['fail', 1, 'false-positives']);
});

it('false positives cannot hide the events that a crashed sink lost', async () => {
  const faults = [{ node: 'sink', crash: '1s', restart: '1040ms' }];
  const bench = { nodes: { N1: { drift: '100ppm' } } };
  const result = await first({ sources: 1000, m: 32, nodes: 30 }, { faults, bench });
  const { lostEvents, falsePositives } = result.metrics;
  expect([result.verdict, kinds(result).includes('lost-reception')]).toEqual(['fail', true]);
  expect(lostEvents > 8 && lostEvents < 40 && falsePositives > 200).toBe(true);
});

it('a crashed source loses its events, and an overloaded bus misses the deadline', async () => {
  const crashed = await first({}, { faults: [{ node: 'N1', crash: '1s' }] });
  expect([crashed.verdict, Math.abs(crashed.metrics.lostEvents - 125) < 40]).toEqual(['fail', true]);
  expect(kinds(await first({ method: 'direct', rate: '1500/s', deadline: '100ms' }))).toContain('deadline-miss');
  expect((await first({ sources: 1000, tolerance: '0.5%' })).verdict).toBe('fail');
});

it('what a node put into a frame before it crashed is no false positive', async () => {
  const faults = [100, 200, 300, 400].map((ms) => ({ node: 'N1', crash: ms, restart: ms + 10 }));
  const result = await first({ method: 'bitmap', rate: '4000/s' }, { faults, duration: '500ms' });
  expect([result.metrics.falsePositives, result.messages[0].duplicates.sink > 0]).toEqual([0, true]);
});

it('plain boards refuse XR, and run direct mapping from their tables', async () => {
  const greet = NodeBoard.prototype.greeting;
  vi.spyOn(NodeBoard.prototype, 'greeting').mockImplementation(function () {
    return { ...greet.call(this), caps: ['sim'] };
  });
  expect(await runCampaignFile(campaign({}))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('special controllers'),
  });
  const { code, first } = await runCampaignFile(campaign({ method: 'direct' }));
  expect([code, first.messages.length, kinds(first).includes('periodic')]).toEqual([0, 60, true]);
  expect(first.trace.instances).toBe(first.frames);
  expect(Math.abs(first.metrics.events - 1000)).toBeLessThan(60);
  const late = await runCampaignFile({
    ...campaign({ method: 'direct' }),
    bench: { nodes: { N1: { lateRelease: '100us' } } },
  });
  expect(late.first.findings).toContainEqual(expect.objectContaining({ node: 'N1', defect: 'late' }));
});

it.each([
  [{ m: 128, k: 10 }, {}, 'use at most 9'],
  [{ m: 48 }, {}, 'use one of 32, 64'],
  [{ method: 'bitmap', sources: 513 }, {}, 'holds 512 sources'],
  [{ method: 'direct', poll: '5ms' }, {}, 'has no poll'],
  [{ method: 'direct', id: 2000 }, {}, 'use at most 1988'],
  [{ nodes: 61 }, {}, 'cannot share'],
  [{ poll: '1ms' }, {}, 'a frame can take'],
  [{ id: 5 }, BACKGROUND, 'give another id'],
  [{ m: 128 }, { nodes: { N1: { classicOnly: true } } }, 'need CAN FD'],
  [{}, { policy: 'mrmc' }, 'standard policy'],
  [{ rate: '1000000/s' }, { duration: '1h' }, 'shorten the duration'],
])('%j with %j is refused', async (protocol, keys, fix) => {
  expect(await runCampaignFile(campaign(protocol, keys))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(fix),
  });
});
