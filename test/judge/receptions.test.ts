import { describe, expect, it } from 'vitest';
import { kinds, message, simulate } from '../support/campaigns.js';
import { randomCampaign } from '../support/random-campaign.js';
import { watchTrueReceptions } from '../support/true-receptions.js';

it('an instance that arrived as its sender crashed does not make up for a lost one', async () => {
  const csv = 'id,node,size,period,offset,data,rx:B,rx:C\n1,A,1,10,0,55,high,high';
  const { measuredUs } = message((await simulate({ csv }))[0], 1);
  // Receivers take a frame one bit before its sender does.
  const faults = [
    { node: 'A', crash: `${50_000 + measuredUs - 4}us`, restart: '55ms' },
    { node: 'B', crash: '99ms', restart: '105ms' },
  ];
  const [result] = await simulate({ csv, faults, allow: 'deadline-miss' });
  expect(message(result, 1)).toMatchObject({ sent: 99, wiped: 1, received: { B: 99, C: 100 }, lost: { B: 1, C: 0 } });
  expect(result.verdict).toBe('fail');
});

it.each([
  ['high', [], 'inconclusive'],
  ['high', ['lost-reception'], 'pass'],
  ['none', [], 'pass'],
])('where a duplicate may hide a lost %s reception, with %j allowed, the case is %s', async (level, allow, verdict) => {
  const csv = `id,node,size,period,deadline,data,rx:B\n1,A,1,1,10,55,${level}`;
  const [result] = await simulate({ csv, allow, faults: [{ node: 'B', id: 1, field: 'data', repeat: 6 }] });
  expect([result.verdict, result.findings.find(({ kind }) => kind === 'uncounted').verdict]).toEqual([
    verdict,
    verdict,
  ]);
});

describe('with a monitor, a payload without a counter that takes longer than its period', () => {
  const csv = 'id,node,size,period,deadline,data,rx:B,rx:C\n1,A,1,1,10,55,high,none';
  const slow = { node: 'C', id: 1, field: 'data', repeat: 6 };
  const duplicate = { node: 'C', id: 1, field: 'eof', bit: 5, at: '20ms' };
  // B flags the last but one bit, and A is deaf to the flag.
  const loss = [
    { node: 'B', id: 1, field: 'eof', bit: 5, at: '40ms' },
    { node: 'A', id: 1, field: 'eof', bit: 6, level: 'recessive', at: '40ms' },
  ];
  const run = async (faults) =>
    (await simulate({ csv, offsets: 'zero', duration: '50ms', faults }, { monitor: true }))[0];

  it('is counted by its frames if no fault struck the end of one', async () => {
    const result = await run([slow]);
    expect([result.verdict, kinds(result)]).toEqual(['pass', []]);
    expect(message(result, 1).received).toEqual({ B: 50, C: 50 });
  });

  it('has its duplicate counted as one at a receiver that would have flagged a loss', async () => {
    const result = await run([slow, duplicate]);
    expect(result.verdict).toBe('pass');
    expect(message(result, 1)).toMatchObject({ received: { B: 50 }, duplicates: { B: 1 }, lost: { B: 0 } });
  });

  it('fails on a loss', async () => {
    const result = await run([slow, ...loss]);
    expect([result.verdict, message(result, 1).lost.B]).toEqual(['fail', 1]);
  });

  it('does not pass when a duplicate makes up for a loss', async () => {
    const judged = watchTrueReceptions();
    const result = await run([slow, duplicate, ...loss]);
    expect(judged[0]).toMatchObject({ node: 'B', frames: 50, truth: 49 });
    expect(result.verdict).toBe('inconclusive');
  });
});

it('every count that the judge is certain of is what the simulated receiver got', async () => {
  const judged = watchTrueReceptions();
  for (let seed = 1; seed <= Number(process.env.CANRIG_RECEPTION_SEEDS ?? 20); seed++) {
    await simulate(randomCampaign(seed), { monitor: true });
  }
  const certain = judged.filter(({ certain }) => certain);
  expect(certain.filter(({ instances, truth }) => instances !== truth)).toEqual([]);
  expect(certain.length).toBeGreaterThan(0.98 * judged.length);
});
