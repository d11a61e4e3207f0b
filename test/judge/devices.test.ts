import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DeviceWatch } from '../../host/judge/device-watch.js';
import { kinds, message, runCampaignFile } from '../support/campaigns.js';
import { fakeMonitor } from '../support/fake-monitor.js';
import { textOf, troubledBench } from '../support/troubled-bench.js';

const withDevice = (keys = {}, campaign = {}) =>
  runCampaignFile({ bench: { devices: { ABS: [{ id: 0x20, period: '10ms', jitter: '2ms', ...keys }] } }, ...campaign });
const breaches = (result) => kinds(result).filter((kind) => kind.startsWith('device-'));

it('a device that keeps its promise passes, with a period and no response time', async () => {
  const { first, code } = await withDevice({}, { capture: false });
  expect([code, first.devices]).toMatchObject([0, [{ device: 'ABS', id: 0x20, absences: 0 }]]);
  expect(first.devices[0].periodUs / 1000).toBeCloseTo(10, 1);
  expect([message(first, 0x20), first.nodes.map(({ name }) => name)]).toEqual([undefined, ['N1', 'N2', 'N3']]);
});

it("a device's frames enter the bound: as interference from above, and as blocking from below", async () => {
  const csv = 'id,node,size,period,rx:B\n100,A,1,10,high';
  const alone = message((await runCampaignFile({ csv, offsets: 'zero' })).first, 100);
  const above = message((await withDevice({}, { csv, offsets: 'zero' })).first, 100);
  const below = message((await withDevice({ id: 200 }, { csv, offsets: 'zero' })).first, 100);
  // 65 bits for one byte and 135 for eight, at 4 µs.
  expect([alone.boundUs, above.boundUs, below.boundUs]).toEqual([260, 800, 800]);
  expect(above.measuredUs).toBeGreaterThan(alone.boundUs);
});

it.each([
  ['too fast', { period: '8ms' }, 'device-period'],
  ['too slow', { period: '11ms' }, 'device-period'],
  ['at half the rate', { period: '20ms' }, 'device-absent'],
  ['unsteady', { jitter: '4ms' }, 'device-jitter'],
  ['silent from the middle on', { until: '500ms' }, 'device-absent'],
  ['never there', { until: 0 }, 'device-absent'],
])('a device that is %s fails', async (_, actual, kind) => {
  const { first, code } = await withDevice({ actual });
  expect([code, breaches(first)]).toEqual([1, [kind]]);
});

it('a device at half its rate is not said to have sent too few frames to time', async () => {
  const { first } = await withDevice({ actual: { period: '20ms' } });
  expect(textOf(first, 'devices')).toMatch(/\(\d+ frames, none a period after the last\)$/);
});

it('a device that sends far more than it promised is not held against our own nodes', async () => {
  const { first } = await withDevice({ actual: { period: '700us' } }, { offsets: 'zero' });
  expect(breaches(first)).toEqual(['device-period']);
  expect(kinds(first)).not.toContain('bound-exceeded');
});

it('an id that a node sends too is refused', async () => {
  const { code, stderr } = await withDevice({ id: 251 });
  expect([code, stderr]).toEqual([2, expect.stringMatching(/bench.yaml:\d+: N1 sends 0x0FB too/)]);
});

it.each([
  ['lost frames', {}, [{ kind: 'loss', timeUs: 0, cause: 'overflow' }]],
  ['has no time stamps', { timestamps: 'host' }, []],
])('a monitor that %s convicts no device', async (_, settings, extra) => {
  const { virtual, wiring, start } = troubledBench();
  wiring.devices = new Map([['ABS', [{ id: 1, extended: false, size: 8, periodUs: 1e4, jitterUs: 0, tolerance: 0 }]]]);
  fakeMonitor(virtual, wiring, settings).filter = (record) => [record, ...extra];
  const result = await (await start())();
  expect([result.verdict, textOf(result, 'device-absent')]).toEqual([
    'inconclusive',
    expect.stringContaining('unless the monitor'),
  ]);
});

it('the jitter is the worst over all pairs of frames', () => {
  const promise = { id: 1, extended: false, size: 8, periodUs: 1000, jitterUs: 1000, tolerance: 0 };
  const property = fc.property(fc.array(fc.integer({ min: 0, max: 400 }), { minLength: 1, maxLength: 40 }), (rest) => {
    const delays = [0, ...rest];
    const watch = new DeviceWatch('ABS', promise);
    delays.forEach((delay, k) => watch.add(1000 * k + delay, 8));
    expect(watch.jitterUs).toBe(Math.max(...delays) - Math.min(...delays));
  });
  fc.assert(property, { seed: 1 });
});
