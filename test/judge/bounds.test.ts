import { describe, expect, it } from 'vitest';
import { kinds, message, runCampaignFile, simulate } from '../support/campaigns.js';
import { randomCampaign } from '../support/random-campaign.js';

const POLICIES = ['standard', 'wcter', 'mrmc', 'mrmc+'];

/** The load of each priority level, worked out from the CSV alone. Babbling ends, so it adds none. */
function loadAllowsBound(keys, id) {
  const bitUs = 1e6 / keys.bitrate;
  const frameUs = (extended, size) => ((extended || keys.layout ? 80 : 55) + 10 * size) * bitUs;
  const base = (value) => (value > 0x7ff ? value / 2 ** 18 : value);
  const rows = keys.csv
    .split('\n')
    .slice(1)
    .map((row) => row.split(','));
  const shares = [
    ...rows.map(([id, extended, , size, period]) => [
      Number(id),
      frameUs(extended === 'yes', Number(size)) / parseInt(period),
    ]),
  ];
  // The margin is for the drift of the clocks.
  return shares.reduce((load, [other, share]) => load + (base(other) <= base(id) ? share : 0), 0) < 0.98;
}

it('no response exceeds a stated bound, and one is stated wherever nodes stay active and the load allows', async () => {
  let boundsUnderFaults = 0;
  let nearBounds = 0;
  for (let seed = 1; seed <= 150; seed++) {
    const keys = randomCampaign(seed);
    for (const result of await simulate(keys)) {
      const where = `seed ${seed}, ${result.name}`;
      // Fixed payloads carry no instance counter, which may leave receptions open. Responses are measured all the same.
      const open = result.findings.filter(
        ({ kind, verdict }) => kind !== 'uncounted' && !/^(pass|fail)$/.test(verdict),
      );
      expect(open, where).toEqual([]);
      const crashed = result.nodes.filter(({ crashes }) => crashes > 0).length;
      const allActive = result.nodes.every(({ maxTec, maxRec }) => maxTec < 128 && maxRec < 128);
      for (const { id, measuredUs, boundUs, boundReason } of result.messages) {
        if (allActive && result.nodes.length - crashed >= 2 && loadAllowsBound(keys, id))
          expect(boundUs, where).not.toBeNull();
        if (boundUs === null) expect(boundReason, where).toBeTruthy();
        if (boundUs === null || measuredUs === null) continue;
        expect(measuredUs, `${where}, id ${id}`).toBeLessThanOrEqual(boundUs);
        boundsUnderFaults += Number(result.faults > 0);
        nearBounds += Number(result.faults > 0 && measuredUs > 0.7 * boundUs);
      }
    }
  }
  // Otherwise the property would hold for want of cases, or of tight ones.
  expect(boundsUnderFaults).toBeGreaterThan(1000);
  expect(nearBounds).toBeGreaterThan(20);
});

it("without faults, every policy has table III's error-free bounds", async () => {
  for (const result of await simulate({ policy: POLICIES, offsets: 'zero' })) {
    expect(result.messages.map(({ boundUs }) => boundUs)).toEqual([920, 1300, 1840, 2380, 2760, 3300, 3300]);
    expect([result.verdict, result.frames]).toEqual(['pass', 210]);
  }
});

describe('a planted defect', () => {
  const csv = [
    'id,node,size,period,offset',
    '1,A,1,10,0.01',
    '500,A,8,10,0',
    '501,A,8,10,0',
    '502,A,8,10,0',
    '100,B,8,10,5',
  ].join('\n');
  const withNodeA = (traits) =>
    runCampaignFile({ csv, allow: ['deadline-miss', 'lost-reception'], bench: { nodes: { A: traits } } });

  it.each([
    [{ fifoQueue: true }, 'priority-inversion'],
    [{ lateRelease: '300us' }, 'late-start'],
  ])('%o fails, whatever is allowed', async (defect, traced) => {
    const { code, first } = await withNodeA(defect);
    expect([code, first.verdict, kinds(first)]).toEqual([1, 'fail', ['bound-exceeded', traced]]);
    expect(first.findings[0].text).toMatch(/^bound exceeded: 1 \(\d+ > 800 µs\)/);
  });

  it('is not found in a sound node, nor in one that declares its latency', async () => {
    expect((await withNodeA({})).code).toBe(0);
    const { code, first } = await withNodeA({ latency: '300us' });
    expect([code, message(first, 1).boundUs]).toEqual([0, 800 + 300]);
  });
});

describe('a bound is withdrawn with its reason', () => {
  it('when a node goes error-passive', async () => {
    const [result] = await simulate({ faults: [{ node: 'N3', field: 'data', bit: 3, repeat: 1000 }] });
    expect(result.messages.map(({ boundUs }) => boundUs)).toEqual(Array(7).fill(null));
    expect(result.messages[0].boundReason).toMatch(/N3 went (error-passive|bus-off)/);
  });

  it('when a crash leaves a sender alone', async () => {
    const csv = 'id,node,size,period,offset\n1,A,1,10,0\n2,B,1,10,5';
    const [result] = await simulate({ csv, faults: [{ node: 'B', crash: '9ms', restart: '11ms' }] });
    expect(message(result, 1)).toMatchObject({
      boundUs: null,
      boundReason: 'a crash left no node to acknowledge frames',
    });
  });
});

it('drift is measured by the sync pulses and widens the bound', async () => {
  const [result] = await simulate({ bench: { nodes: { N1: { drift: '5000ppm' }, N2: { drift: '-5000ppm' } } } });
  expect(result.nodes.map(({ driftPpm }) => driftPpm)).toEqual([5000, -5000, 0]);
  expect(message(result, 242).boundUs).toBe(Math.ceil(920 * 1.0101));
});

it('a flood adds its frames to the bounds below it, and nothing above', async () => {
  const [result] = await simulate({ faults: [{ node: 'N3', babble: 'flood', id: 300, at: '100ms', until: '101ms' }] });
  const babbled = result.frames - 210;
  expect(babbled).toBeGreaterThan(1);
  const below = [2380, 2760, 3300, 3300].map((boundUs) => boundUs + 540 * babbled);
  expect(result.messages.map(({ boundUs }) => boundUs)).toEqual([920, 1300, 1840, ...below]);
});

it('a long flood misses deadlines, within the bound', async () => {
  const [result] = await simulate({ faults: [{ node: 'N3', babble: 'flood', id: 300, at: '100ms', until: '200ms' }] });
  expect(message(result, 737).measuredUs).toBeGreaterThan(80_000);
  expect([result.verdict, kinds(result)]).toEqual(['fail', ['deadline-miss']]);
});

it('a deadline far beyond the run does not hold up its end, and gives no pass', async () => {
  const csv = 'id,node,size,period,offset\n1,A,0,1h,900\n2,B,0,1h,0';
  const [result] = await simulate({ csv, bitrate: '10k', faults: [{ node: 'B', crash: '500ms' }] });
  expect(message(result, 1)).toMatchObject({ waiting: 1, missed: 0, measuredUs: 11_100_000 });
  expect([result.verdict, kinds(result)]).toEqual(['inconclusive', expect.arrayContaining(['undrained'])]);
});
