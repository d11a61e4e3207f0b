import { expect, it } from 'vitest';
import { message, simulate } from '../support/campaigns.js';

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
