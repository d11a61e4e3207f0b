import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { planCases } from '../../host/campaign/plan.js';
import { loadCampaign, simulateCampaign } from '../../host/extensions/campaigns.js';
import { writeCampaign } from '../../host/search/campaign-file.js';
import { loneCase, seedWithFirstRepeat } from '../../host/search/lone-case.js';
import { deriveSeed } from '../../host/can/random.js';
import { randomCampaign } from '../support/random-campaign.js';
import { campaignFiles, kinds } from '../support/campaigns.js';
import { onCar, PROTECT } from '../support/rest-bus.js';
import { search } from './searching.js';

const shrink = (keys, ...flags) => search('shrink', keys, ...flags);

describe('a case on its own', () => {
  it('has the seed of its repeat', () => {
    const property = fc.property(fc.nat(0xffffffff), (seed) => deriveSeed(seedWithFirstRepeat(seed), 1) === seed);
    fc.assert(property, { seed: 1 });
  });

  it('gives the same results from the files that are written for it', async () => {
    for (let seed = 1; seed <= 15; seed++) {
      const path = campaignFiles({ ...randomCampaign(seed), bench: undefined, repeats: 2 });
      const campaign = loadCampaign(path('campaign.yaml'));
      const written = writeCampaign(path('lone'), loneCase(campaign, planCases(campaign).at(-1)), 'A test.');
      const [{ messages, nodes, faults }] = await simulateCampaign(loadCampaign(written));
      expect((await simulateCampaign(campaign)).at(-1), `seed ${seed}`).toMatchObject({ messages, nodes, faults });
    }
  });
});

describe('canrig search shrink', () => {
  // The frame takes 432 to 528 µs, and an error adds up to 4 × (132 + 17) µs. So it takes two errors to be late.
  const TWO_ERRORS = { csv: 'id,node,size,period,deadline\n1,A,8,2,1.15\n2,B,1,1000,1000', duration: '20s' };

  it('finds the two faults among thousands that make a message late', async () => {
    const faults = [{ node: 'bus', rate: '100/s', length: [1, 3] }];
    const { code, result, replay } = await shrink({ ...TWO_ERRORS, faults });
    expect([code, result.shrunk.failure, result.shrunk.after.faults]).toEqual([1, 'deadline-miss', 2]);
    expect(result.shrunk.before.faults).toBeGreaterThan(1500);
    expect(result.shrunk.after.durationUs).toBeLessThan(3000);
    expect(await replay()).toMatchObject({ verdict: 'fail', faults: 2 });
  });

  it('reduces a failure that only the trace check finds', async () => {
    const bench = { nodes: { N1: { rareLateRelease: { by: '300us', every: 40 } } } };
    const { code, result, replay } = await shrink({ bench, duration: '2s', faults: [{ node: 'N3', rate: '5/s' }] });
    expect([code, result.shrunk.after.faults]).toEqual([1, 0]);
    expect(result.shrunk.after.durationUs).toBeLessThan(1e6);
    const failures = (await replay()).findings.filter(({ verdict }) => verdict === 'fail');
    expect(failures).toMatchObject([{ kind: result.shrunk.failure, node: 'N1' }]);
  });

  it('keeps the crash and drops the noise round it', async () => {
    const faults = [
      { node: 'N3', rate: '5/s' },
      { node: 'N2', crash: '700ms', restart: '900ms' },
      { node: 'N1', id: 251, field: 'crc', bit: 3, repeat: 2 },
    ];
    const { result, replay } = await shrink({ faults });
    expect(result.shrunk.faultEntries).toMatchObject([{ node: 'N2', crash: expect.any(String) }]);
    expect(result.shrunk.after.durationUs).toBeLessThan(25_000);
    expect(kinds(await replay())).toContain(result.shrunk.failure);
  });

  it('takes the first case that fails, or the one that is named', async () => {
    const keys = { ...TWO_ERRORS, duration: '5s', repeats: 2, faults: [{ node: 'bus', rate: ['0/s', '150/s'] }] };
    expect((await shrink(keys)).result.shrunk.case).toBe('003-standard');
    expect((await shrink(keys, '--case', '4')).result.shrunk.case).toBe('004-standard');
    const { code, result } = await shrink(keys, '--case', '001-standard');
    expect([code, result.shrunk, result.campaignFile]).toEqual([0, null, null]);
  });

  it('needs no fault for a planted defect', async () => {
    const bench = { nodes: { N1: { lateRelease: '3ms' } } };
    const { result, replay } = await shrink({ bench, faults: [{ node: 'N3', rate: '5/s' }] });
    expect(result.shrunk).toMatchObject({ failure: 'bound-exceeded', after: { faults: 0, durationUs: 1000 } });
    expect(kinds(await replay())).toContain('bound-exceeded');
  });
});

it('shrink keeps the signals of a rest bus, and a driving fault as one that drives', async () => {
  const faults = [
    { wrongChecksum: 'Lamps', for: ['5ms', '10ms'] },
    { drive: true, every: '45ms', at: '5ms', length: 4000 },
  ];
  const { result, replay, path } = await shrink(
    onCar({ duration: '30ms', signals: { Speed: 84 }, protect: PROTECT, faults }),
  );
  expect(result.shrunk.faultEntries).toEqual([expect.objectContaining({ drive: true, at: '5ms' })]);
  expect(loadCampaign(path('found/campaign.yaml')).signals).toEqual(loadCampaign(path('campaign.yaml')).signals);
  expect(kinds(await replay())).toContain('deadline-miss');
});
