import { describe, expect, it } from 'vitest';
import { loadCampaign, simulateCampaign } from '../../host/extensions/campaigns.js';
import { searchBudgets } from '../../host/search/budgets.js';
import { CriticalInstant, loadFlows } from '../../host/search/critical-instant.js';
import { aimedFault } from '../../host/search/subject.js';
import { fieldLengthBits } from '../../host/can/fields.js';
import { Random } from '../../host/can/random.js';
import { AllowanceAnalysis, expectedLosses } from '../../host/model/flag-allowance.js';
import { campaignFiles, kinds, message } from '../support/campaigns.js';
import { search } from './searching.js';

const NODES = ['A', 'B', 'C'];
const MAX_FLAGS = 3;

/** Four messages at 1 Mbit/s with up to five low receptions, and deadlines that leave room for a few flags. */
function randomSet(seed) {
  const random = new Random(seed);
  let lows = 0;
  const rows = [0, 1, 2, 3].map((id) => {
    const node = NODES[random.integer(0, 2)];
    const level = () =>
      lows < 5 && (lows === 0 || random.fraction() < 0.7) ? (lows++, 'low') : ['high', 'none'][random.integer(0, 1)];
    const levels = NODES.map((other) => (other === node ? '' : level()));
    return {
      id,
      node,
      size: random.integer(0, 8),
      periodUs: random.integer(2500, 9000),
      deadlineUs: random.integer(1500, 2400),
      levels,
    };
  });
  const lines = rows.map((row) => [
    row.id,
    row.node,
    row.size,
    `${row.periodUs}us`,
    `${row.deadlineUs}us`,
    ...row.levels,
  ]);
  const csv = ['id,node,size,period,deadline,rx:A,rx:B,rx:C', ...lines].join('\n');
  const path = campaignFiles({ csv, bitrate: '1M', duration: '5ms', policy: 'mrmc+' });
  return { rows, campaign: loadCampaign(path('campaign.yaml')), out: path('found') };
}

const choices = (count) =>
  count === 0
    ? [[]]
    : choices(count - 1).flatMap((rest) => Array.from({ length: MAX_FLAGS + 1 }, (_, flags) => [flags, ...rest]));

describe('the expected losses', () => {
  it('are the chance of one more misread than the allowance, for a lone receiver', () => {
    expect([0, 1, 2].map((flags) => expectedLosses([flags], 0, 0.1))).toEqual(
      [0.1, 0.01, 0.001].map((p) => expect.closeTo(p, 12)),
    );
  });

  it('agree with drawn attempts where allowances differ', () => {
    const random = new Random(1);
    const misreads = () => random.fraction() < 0.2;
    let lost = 0;
    for (let instance = 0; instance < 100_000; instance++) {
      for (let attempt = 0; ; attempt++) {
        const misread = [0, 2].filter(misreads);
        if (misreads() || misread.some((allowance) => attempt < allowance)) continue;
        lost += misread.length;
        break;
      }
    }
    expect(lost / 100_000).toBeCloseTo(expectedLosses([0, 2], 1, 0.2), 2);
  });
});

describe('the allowances that are found', () => {
  const bursts = { count: 3, intervalUs: 50_000 };
  const ber = 1e-3;

  it('lose no more than the best of all choices for each reception', async () => {
    let contested = 0;
    for (let seed = 1; seed <= 24; seed++) {
      const { rows, campaign, out } = randomSet(seed);
      const streams = rows.map((row) => ({ ...row, frameUs: 55 + 10 * row.size, jitterUs: 0 }));
      const analysis = new AllowanceAnalysis(streams, 1, { bursts });
      const counts = rows.map(({ levels }) => levels.filter((level) => level === 'low').length);
      let least = Infinity;
      for (const choice of choices(counts.reduce((a, b) => a + b))) {
        const byMessage = counts.map((count) => choice.splice(0, count));
        if (!analysis.meetsDeadlines(byMessage.map((each) => Math.max(0, ...each)))) continue;
        const perS = rows.map(({ size, periodUs, levels }, rank) => {
          const flagging = 1 + levels.filter((level) => level === 'high').length;
          return (expectedLosses(byMessage[rank], flagging, 1 - (1 - ber) ** (31 + 8 * size)) * 1e6) / periodUs;
        });
        least = Math.min(
          least,
          perS.reduce((a, b) => a + b),
        );
      }
      const result = await searchBudgets(campaign, { bursts, ber, maxFlags: MAX_FLAGS, out });
      if (least === Infinity) expect(kinds(result), `seed ${seed}`).toEqual(['unschedulable']);
      else
        expect(result, `seed ${seed}`).toMatchObject({
          verdict: 'pass',
          optimal: true,
          found: { expectedLostPerS: expect.closeTo(least, 9) },
        });
      contested += Number(new Set(result.receptions.map(({ allowedFlags }) => allowedFlags)).size > 1);
    }
    expect(contested).toBeGreaterThan(8);
  });

  it('hold on the bench for bursts at any bit that a gate governs', async () => {
    let nearest = 0;
    for (let seed = 1; seed <= 10; seed++) {
      const { campaign: given, out } = randomSet(seed);
      const result = await searchBudgets(given, { bursts, out });
      if (!result.found) continue;
      const campaign = loadCampaign(result.campaignFile);
      const flows = await loadFlows(campaign);
      const random = new Random(seed);
      const pick = (items) => items[random.integer(0, items.length - 1)];
      for (let trial = 0; trial < 12; trial++) {
        const instant = new CriticalInstant(campaign, flows, pick(flows), 2400);
        const hit = new Map(
          Array.from({ length: bursts.count }, () => pick(result.receptions)).map((each) => [each.id, each]),
        );
        const faults = [...hit.values()].map(({ id, receiver, allowedFlags }) => {
          const field = pick(['control', 'crc', 'crc-delimiter', 'ack', 'ack-delimiter', 'eof']);
          const bit = random.integer(0, fieldLengthBits(field, flows[id]) - 1);
          return aimedFault(receiver, flows[id], { field, bit, repeat: allowedFlags + 1 });
        });
        const [run] = await simulateCampaign(instant.campaignOf({ ...instant.start(), waiting: flows, faults }));
        for (const { id, wcrtUs } of result.messages) nearest = Math.max(nearest, message(run, id).measuredUs / wcrtUs);
      }
    }
    expect(nearest).toBeLessThanOrEqual(1);
    expect(nearest).toBeGreaterThan(0.5);
  });
});

describe('canrig search budgets', () => {
  it('gives table III what the deadline of id 538 leaves', async () => {
    // It leaves 5000 − 2760 − 124 − 1328 = 788 µs. A flag costs 664 µs on id 386 and 504 µs on id 538.
    const { code, result, path, replay } = await search('budgets', {});
    expect([code, result.given.schedulable, message(result, 538).wcrtUs]).toEqual([0, false, 5000 - 788 + 664]);
    expect(result.receptions).toMatchObject([
      { id: 386, receiver: 'N1', given: 2, allowedFlags: 1 },
      { id: 538, receiver: 'N2', given: 1, allowedFlags: 1 },
    ]);
    const written = loadCampaign(path('found/campaign.yaml')).set;
    expect(message(written, 386).receptions.get('N1')).toEqual({ level: 'low', allowedFlags: 1 });
    expect(message(await replay('found/tightest/campaign.yaml'), 538).measuredUs).toBe(message(result, 538).measuredUs);
  });

  it('measures about the losses that it expects, and fewer than before', async () => {
    const csv = 'id,node,size,period,deadline,rx:B,rx:C\n1,A,8,0.16,2,low:0,high';
    const { result } = await search(
      'budgets',
      { csv, bitrate: '1M', duration: '4s' },
      '--ber',
      '2e-4',
      '--max-flags',
      '1',
    );
    for (const { measuredLost, expectedLostPerS } of [result.given, result.found]) {
      expect(measuredLost / (4 * expectedLostPerS)).toBeGreaterThan(0.6);
      expect(measuredLost / (4 * expectedLostPerS)).toBeLessThan(1.6);
    }
    expect(result.found.measuredLost).toBeLessThan(result.given.measuredLost / 10);
  });

  it('exits with 1 and names the messages that no allowance saves', async () => {
    const { code, result } = await search('budgets', {}, '--errors', '1/10ms');
    expect([code, result.found, result.campaignFile]).toEqual([1, null, null]);
    expect(result.findings[0].text).toBe('even with no flag allowed, these can be late: 386, 538');
  });
});
