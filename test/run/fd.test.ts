import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parseFrame } from '../../host/can/frame-text.js';
import type { Frame } from '../../host/can/frame.js';
import { plainFdFrame } from '../can/fd-frames.js';
import { campaignFiles, kinds, message, node, runCampaignFile, simulate } from '../support/campaigns.js';
import { canrig } from '../support/cli.js';
import { randomFdCampaign } from '../support/random-campaign.js';

const SEEDS = Number(process.env.CANRIG_FD_SEEDS ?? 120);
const FIXED = 'A5'.repeat(64);
const csv = [
  'id,node,size,period,offset,fd,brs,data',
  `1,A,64,10,0,yes,yes,${FIXED}`,
  '2,B,12,10,2,yes,no,',
  '3,C,8,10,4,no,no,',
  '4,A,48,10,6,yes,yes,',
].join('\n');
const FD = { csv, bitrate: '500k', dataBitrate: '2M', duration: '100ms' };

describe('a campaign with CAN FD messages', () => {
  it('delivers every payload, in the time that its bits take, and logs the frames as CAN FD', async () => {
    const { code, first, lines, results } = await runCampaignFile(FD);
    expect([code, first.frames, results.dataBitrate]).toEqual([0, 40, 2e6]);
    expect(first.messages.map(({ received }) => Object.values(received))).toEqual(Array(4).fill([10, 10]));
    const { bits, dataPhaseBits } = plainFdFrame(parseFrame(`001##1${FIXED}`) as Frame);
    expect(message(first, 1).fastestUs).toBe(Math.floor(2 * (bits.length - dataPhaseBits) + dataPhaseBits / 2));
    expect(lines('frames.log').slice(0, 4).join('\n')).toMatch(
      /001##5(A5){64}\n.*002##40000\w{20}\n.*003#0000\w{12}\n.*004##50000\w{92}$/,
    );
  });

  it('has the bounds of canrig analyze', async () => {
    const { first, path } = await runCampaignFile(FD);
    const { messages } = (await canrig('analyze', path('campaign.yaml'), '--json')).json();
    expect(first.messages.map(({ boundUs }) => boundUs)).toEqual(messages.map(({ wcrtUs }) => Math.ceil(wcrtUs)));
  });

  it.each([
    ['control', 3, 16 + 2],
    ['data', 511, 22 + 3 + 511],
    // The stuff count follows a fixed stuff bit, and its 25 bits hold six more.
    ['crc', 0, 22 + 3 + 512 + 1],
    ['crc', 24, 22 + 3 + 512 + 31],
  ])('is hit in %s bit %i, which is bit %i on the wire', async (field, bit, wireBit) => {
    const { code, first, faults } = await runCampaignFile({
      ...FD,
      faults: [{ node: 'B', id: 1, field, bit, repeat: 2 }],
    });
    expect(faults()).toMatchObject(Array(2).fill({ id: 1, field, bit, wireBit }));
    expect([code, message(first, 1).retransmissions, message(first, 1).received]).toEqual([0, 2, { B: 10, C: 10 }]);
  });

  it('meets a bit error rate in each bit, however long that is', async () => {
    // The faults hit a node that is down, so each millisecond has one whole frame and then an idle bus.
    const { first, faults } = await runCampaignFile({
      ...FD,
      csv: `id,node,size,period,offset,fd,data,rx:C\n1,A,64,1,0,yes,${FIXED},none\n2,B,0,1000,0,no,,none`,
      duration: '200ms',
      faults: [
        { node: 'C', crash: '0ms' },
        { node: 'C', ber: 0.02 },
      ],
    });
    const { dataPhaseBits } = plainFdFrame(parseFrame(`001##1${FIXED}`) as Frame);
    const inData = faults().filter(({ field }) => field === 'data').length;
    const otherBits = 200 * (dataPhaseBits - 512 + (1000 - dataPhaseBits / 2) / 2);
    expect(inData / (200 * 512 * 0.02)).toBeCloseTo(1, 1);
    expect((first.faults - inData) / (otherBits * 0.02)).toBeCloseTo(1, 1);
  });

  it('fails with a classic-only node, and has no bound', async () => {
    const { code, first } = await runCampaignFile({ ...FD, nodes: { C: { classicOnly: true } } });
    expect([code, kinds(first)]).toEqual([1, expect.arrayContaining(['lost-reception'])]);
    expect(node(first, 'C').maxRec).toBeGreaterThanOrEqual(128);
    expect(message(first, 1)).toMatchObject({ boundUs: null, received: { C: 0 } });
    expect(message(first, 1).boundReason).toBe('a classic-only node destroys CAN FD frames: C');
    expect(message(first, 1).retransmissions).toBeGreaterThan(10);
  });

  it('shares the bus with a declared device', async () => {
    const devices = { ecu: [{ id: 9, size: 8, period: '5ms' }] };
    const { code, first } = await runCampaignFile({ ...FD, bench: { devices } });
    expect([code, message(first, 1).retransmissions]).toEqual([0, 0]);
  });

  it('has a report that says what it leaves out', async () => {
    const { path } = await runCampaignFile({ ...FD, faults: [{ node: 'B', id: 1, field: 'data', bit: 100 }] });
    expect((await canrig('report', path('run'))).code).toBe(0);
    const html = readFileSync(path('run/report.html'), 'utf8');
    expect(html).toContain('The worst case is not drawn for a bus with CAN FD');
    expect(html).toContain('500 kbit/s (data phase 2 Mbit/s)');
    expect(html).not.toContain('.vcd');
    expect((await canrig('report', path('run'), '--explain', '1')).code).toBe(2);
  });
});

describe('CAN FD is refused', () => {
  it.each([
    [{ policy: ['standard', 'mrmc'] }, /gates of the policy mrmc cannot follow CAN FD.*1, 2, 4/],
    [{ policy: 'mrmc+' }, /gates of the policy mrmc\+ cannot/],
    [
      { protocol: { name: 'ftt', cycle: '5ms', ber: 1e-7, unreliability: 1e-9 } },
      /protocol ftt works on classic frames only/,
    ],
    [{ dataBitrate: undefined }, /dataBitrate is missing/],
    [{ dataBitrate: '250k' }, /below the nominal 500 kbit\/s/],
    [{ nodes: { B: { classicOnly: true } } }, /B is classic only, but sends the CAN FD message 2/],
    [{ bench: { injector: { maxBitrate: '1M' } } }, /injector cannot follow 2 Mbit\/s/],
    [{ faults: [{ node: 'B', id: 1, field: 'crc', bit: 25 }] }, /count from 0 to 24/],
    [{ faults: [{ node: 'B', id: 3, field: 'crc', bit: 15 }] }, /count from 0 to 14/],
  ])('with %j', async (keys, reason) => {
    const { code, stderr } = await runCampaignFile({ ...FD, ...keys });
    expect([code, stderr]).toEqual([2, expect.stringMatching(reason)]);
  });

  it.each(['worst-case', 'bits', 'shrink', 'budgets'])('by search %s', async (search) => {
    const { code, stderr } = await canrig('search', search, campaignFiles(FD)('campaign.yaml'));
    expect([code, stderr]).toEqual([2, expect.stringContaining('the searches work on classic frames')]);
  });
});

it('a data bit rate changes nothing in a campaign of classic frames', async () => {
  const keys = { duration: '200ms', faults: [{ node: 'bus', ber: 1e-3 }] };
  expect(await simulate({ ...keys, dataBitrate: '2M' })).toEqual(await simulate(keys));
});

it('no response on a CAN FD bus exceeds a stated bound', async () => {
  let boundsUnderFaults = 0;
  let nearBounds = 0;
  for (let seed = 1; seed <= SEEDS; seed++) {
    for (const result of await simulate(randomFdCampaign(seed))) {
      const where = `seed ${seed}, ${result.name}`;
      const open = result.findings.filter(
        ({ kind, verdict }) => kind !== 'uncounted' && !/^(pass|fail)$/.test(verdict),
      );
      expect(open, where).toEqual([]);
      for (const { id, measuredUs, boundUs, boundReason } of result.messages) {
        if (boundUs === null) expect(boundReason, where).toBeTruthy();
        if (boundUs === null || measuredUs === null) continue;
        expect(measuredUs, `${where}, id ${id}`).toBeLessThanOrEqual(boundUs);
        boundsUnderFaults += Number(result.faults > 0);
        nearBounds += Number(result.faults > 0 && measuredUs > 0.7 * boundUs);
      }
    }
  }
  // Otherwise the property would hold for want of cases, or of tight ones.
  expect(boundsUnderFaults).toBeGreaterThan(500);
  expect(nearBounds).toBeGreaterThan(10);
});
