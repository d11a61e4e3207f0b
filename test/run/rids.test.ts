import { expect, it } from 'vitest';
import { simulate } from '../support/campaigns.js';

const wireIds = async (count: number) => {
  const rows = Array.from({ length: count }, (_, index) => `${index + 1000},A,0,500,none`);
  const [result] = await simulate({ csv: ['id,node,size,period,rx:B', ...rows].join('\n'), policy: 'mrmc' });
  return result.messages.map(({ wireId }) => wireId);
};

it('RIDs count from 1, and the standard layout holds 127', async () => {
  const ids = await wireIds(127);
  // 1 followed by the remainder of x⁴ by x⁴ + x³ + 1.
  expect([ids[0], parseInt(ids.at(-1), 16) >> 4]).toEqual(['019', 127]);
  expect((await wireIds(128))[0]).toHaveLength(8);
});
