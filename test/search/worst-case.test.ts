import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { loadCampaign } from '../../host/extensions/campaigns.js';
import { longestPayload } from '../../host/search/longest-payload.js';
import { searchWorstCase } from '../../host/search/worst-case.js';
import { dataFrame } from '../../host/can/frame.js';
import { Random } from '../../host/can/random.js';
import { WireFrame } from '../../host/can/wire-frame.js';
import { randomCampaign } from '../support/random-campaign.js';
import { campaignFiles, kinds, message } from '../support/campaigns.js';
import { search } from './searching.js';

const worstCase = (keys, ...flags) => search('worst-case', keys, '--tries', '5', ...flags);

describe('the longest payload', () => {
  const wire = new WireFrame();
  const stuffBits = (identifier, data) => wire.load(dataFrame(identifier, data)).stuffBits;

  it.each([
    { id: 0, extended: false },
    { id: 0x2aa, extended: false },
    { id: 0x18ff0001, extended: true },
  ])('of %o is as long as the longest of all two bytes', (identifier) => {
    let most = 0;
    for (let value = 0; value < 0x10000; value++)
      most = Math.max(most, stuffBits(identifier, Uint8Array.of(value >> 8, value)));
    expect(stuffBits(identifier, longestPayload(identifier, 2))).toBe(most);
  });
});

describe('canrig search worst-case', () => {
  it('writes a campaign that replays to the same figure', async () => {
    const { code, result, replay } = await worstCase({}, '--faults', '2');
    // Table III's bound for id 538, and two faults of 135 + 31 bits.
    expect([code, result]).toMatchObject([0, { message: { id: 538 }, faults: 2, boundUs: 2760 + 2 * 664 }]);
    expect(result.ratio).toBeGreaterThan(0.9);
    expect(message(await replay(), 538)).toMatchObject({ measuredUs: result.measuredUs, boundUs: result.boundUs });
  });

  it('reaches the exact worst case of fixed payloads', async () => {
    const csv = 'id,node,size,period,data\n0x155,A,1,10,55\n0x2AA,B,1,10,55\n0x355,A,1,10,55';
    const bits = (id) => new WireFrame().load(dataFrame({ id, extended: false }, Uint8Array.of(0x55))).length;
    const { result } = await worstCase({ csv }, '--id', '0x2AA');
    // The blocking frame has a lead of 1 µs, and two intermissions lie between the three frames.
    expect(result.measuredUs).toBe(4 * (bits(0x355) + bits(0x155) + bits(0x2aa) + 6) - 1);
  });

  it("finds Davis's late second instance", async () => {
    const csv = 'id,node,size,period\n1,A,7,2.3\n2,B,7,3.3\n3,C,7,3.3';
    const { result, replay } = await worstCase({ csv, bitrate: '125k' }, '--id', '3');
    expect(result.measuredUs).toBeGreaterThan(3000);
    expect(message(await replay(), 3).worstReleaseUs).toBeGreaterThan(3300);
  });

  it('makes a short frame yield to a long one of lower priority, which the paper leaves out', async () => {
    const csv = 'id,node,size,period\n0x400,A,0,10\n0x500,B,8,10\n0x600,B,8,10';
    const { result } = await worstCase({ csv, bitrate: '1M' }, '--id', '0x400', '--faults', '1');
    expect(result.measuredUs).toBeGreaterThan(135 + 55 + (55 + 31));
    expect([result.verdict, result.faultEntries[0].field]).toEqual(['pass', 'id']);
  });

  it('turns jitter to its worst', async () => {
    const { result } = await worstCase({ csv: 'id,node,size,period,jitter\n1,A,8,10,4\n2,B,8,10,3' }, '--id', '1');
    expect([result.boundUs, result.ratio > 0.98]).toEqual([4000 + 2 * 540, true]);
  });

  it('exits with 1 when the witness misses a deadline', async () => {
    const { code, result } = await worstCase({ bitrate: '125k' });
    expect([code, result.message.id, kinds(result)]).toEqual([1, 538, ['deadline-miss']]);
  });

  it('shows a planted defect, and keeps the bench in the campaign', async () => {
    const bench = { nodes: { N1: { lateRelease: '700us' } } };
    const { code, result, replay } = await worstCase({ bench }, '--id', '242');
    expect([code, kinds(result)]).toEqual([1, ['bound-exceeded']]);
    expect(kinds(await replay())).toContain('bound-exceeded');
  });

  it('keeps odd names, mixed formats and a node that only listens', async () => {
    const csv = 'id,extended,name,node,size,period,"rx:a ""b"";c"\n5,,"x,y","N, 1",2,10,low:2\n5,yes,#z,"N, 1",0,10,';
    const { result, path } = await worstCase({ csv }, '--id', '0x00000005', '--faults', '1', '--policy', 'mrmc+');
    const [given, written] = ['campaign.yaml', 'found/campaign.yaml'].map((file) => loadCampaign(path(file)).set);
    const lasting = ({ id, extended, name, node, receptions }) => ({ id, extended, name, node, receptions });
    expect([written.nodes, written.messages.map(lasting)]).toEqual([given.nodes, given.messages.map(lasting)]);
    expect(result.message.extended).toBe(true);
    expect(readFileSync(path('found/campaign.yaml'), 'utf8')).toContain('policy: mrmc+');
  });
});

it('over random sets, policies and fault budgets, no witness exceeds its bound', async () => {
  const ratios: number[] = [];
  for (let seed = 1; seed <= 24; seed++) {
    const random = new Random(seed);
    const path = campaignFiles({ ...randomCampaign(seed), bench: undefined, faults: [] });
    const campaign = loadCampaign(path('campaign.yaml'));
    const pick = (items) => items[random.integer(0, items.length - 1)];
    const result = await searchWorstCase(campaign, {
      message: pick(campaign.set.messages),
      policy: pick(['standard', 'wcter', 'mrmc', 'mrmc+']),
      faults: seed % 4,
      lengthBits: pick([1, 1, 8]),
      tries: 6,
      out: path('found'),
    });
    expect(kinds(result), `seed ${seed}`).not.toContain('bound-exceeded');
    if (result.ratio !== null) ratios.push(result.ratio);
  }
  ratios.sort((a, b) => a - b);
  expect(ratios.length).toBeGreaterThan(16);
  expect(ratios.at(-1)).toBeLessThanOrEqual(1);
  expect(ratios[ratios.length >> 1]).toBeGreaterThan(0.85);
});
