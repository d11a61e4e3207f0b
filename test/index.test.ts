import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { stringify } from 'yaml';
import { beforeEach, describe, expect, it } from 'vitest';
import * as canrig from '../host/index.js';
import { logOf, periodic } from './capture/captures.js';
import { scratch } from './support/cli.js';

const CSV = 'id,node,size,period\n0x100,A,8,10\n0x200,B,2,20\n';
const LOG = logOf(
  periodic('100#0011223344556677', 10_000, 100),
  periodic('200#0011', 20_000, 50, () => 1000),
);
const BASE = { messages: 'm.csv', bitrate: '500k' };
let path;
beforeEach(() => void (path = scratch({ 'm.csv': CSV, 'drive.log': LOG, 'bench.yaml': 'simulated: true' })));
const open = () => new canrig.CaptureReader(path('drive.log'));

describe('a campaign from an object', () => {
  it('is the campaign that the same keys give in a file', () => {
    const spec = {
      ...BASE,
      name: 'x',
      bench: 'bench.yaml',
      policy: ['standard', 'mrmc+'],
      nodes: { A: { singleShot: true } },
      faults: [{ node: 'B', id: 0x100, field: 'data', bit: 3 }],
    };
    const at = scratch({ 'm.csv': CSV, 'c.yaml': stringify(spec) });
    expect(canrig.buildCampaign(spec, at('.'))).toEqual({
      ...canrig.loadCampaign(at('c.yaml')),
      placeOf: expect.any(Function),
    });
  });

  it('takes an undefined key for an absent one, and a Map for a mapping', () => {
    const keys = { nodes: new Map([['A', { recover: false }]]), faults: [{ node: 'A', crash: '1s', rate: undefined }] };
    const { nodes, faults } = canrig.buildCampaign({ ...BASE, ...keys }, path('.'));
    expect([nodes.get('A').recover, faults[0].kind]).toEqual([false, 'crash']);
  });

  it.each([
    [{ faults: [{ node: 'C', rate: 1 }] }, 'campaign.faults[0].node: unknown node C'],
    [{ duration: 5 }, 'campaign.duration: duration cannot be 5'],
    [{ sede: 1 }, 'campaign.sede: unknown key sede'],
    [{ protocol: { name: 'ftt' } }, 'campaign.protocol.cycle: cycle is missing'],
    [{ messages: 'none.csv' }, /^campaign\.messages.*none\.csv does not exist/],
    [{ bitrate: undefined }, 'campaign: bitrate is missing'],
  ])('names the key in %j', (keys, error) => {
    expect(() => canrig.buildCampaign({ ...BASE, ...keys }, path('.'))).toThrow(error);
  });
});

describe('analysis', () => {
  it('gives the same times for a path, a set and a campaign', async () => {
    for (const source of [path('m.csv'), canrig.loadMessageSet(path('m.csv')), BASE]) {
      const { json } = await canrig.analyzeTraffic(source, { bitrate: 500_000, folder: path('.') });
      // Each waits for the other: 135 and 75 bits of 2 µs.
      expect(json.messages.map(({ wcrtUs }) => wcrtUs)).toEqual([420, 420]);
    }
  });

  it("uses the protocol's analysis", async () => {
    const spec = { ...BASE, protocol: { name: 'ftt', cycle: '5ms' } };
    expect(await canrig.analyzeTraffic(spec, { folder: path('.') })).toMatchObject({
      kind: 'protocol',
      schedulable: true,
    });
  });

  it.each([0, NaN, '500k'])('refuses the bit rate %s', async (bitrate) => {
    await expect(canrig.analyzeTraffic(path('m.csv'), { bitrate })).rejects.toThrow(/^bitrate: .* is not allowed/);
  });
});

describe('captures', () => {
  it('converts to a file and back without a change', async () => {
    await canrig.convertCapture(open(), path('drive.ASC.gz'));
    expect(String(gunzipSync(readFileSync(path('drive.ASC.gz'))))).toMatch(/^date /);
    const pieces = [];
    await canrig.convertCapture(new canrig.CaptureReader(path('drive.ASC.gz')), (bytes) => pieces.push(bytes));
    expect(String(Buffer.concat(pieces)).replaceAll(' R\n', '\n')).toBe(LOG);
  });

  it('keeps the capture from being its own output', async () => {
    await expect(canrig.convertCapture(open(), path('drive.log'))).rejects.toThrow('would replace the capture');
  });

  it('infers periods and senders', async () => {
    const { messages } = await canrig.inferCapture(open(), { senders: { A: [{ least: 0x100, most: 0x1ff }] } });
    expect(messages).toMatchObject([
      { node: 'A', periodUs: 10_000 },
      { node: 'unnamed', periodUs: 20_000 },
    ]);
  });

  it('passes the right set, and fails one that lacks a message', async () => {
    const set = canrig.loadMessageSet(path('m.csv'));
    const lacking = { ...set, messages: set.messages.slice(1) };
    const verdict = async (set, options) =>
      (await canrig.checkCapture(open(), set, { bitrate: 500_000, ...options })).verdict;
    expect([await verdict(set), await verdict(lacking), await verdict(lacking, { allow: ['unknown-id'] })]).toEqual([
      'pass',
      'fail',
      'pass',
    ]);
    await expect(verdict(set, { allow: ['bound-exceeded'] })).rejects.toThrow('cannot be allowed');
  });
});

it('checks a bench by its file', async () => {
  expect(await canrig.checkBench(path('bench.yaml'))).toMatchObject({ passed: true, bench: { kind: 'simulated' } });
});
