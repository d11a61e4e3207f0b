import { expect, it } from 'vitest';
import { runCampaignFile } from '../support/campaigns.js';
import { sample } from '../support/samples.js';

const keys = (source) => ({
  messages: { file: sample('savvycan/ThinkCity.dbc'), ...source },
  bitrate: '500k',
  faults: [{ node: 'bus', rate: '20/s' }],
});

it("a real car's database runs under Poisson faults within its bounds", async () => {
  const { code, first, results } = await runCampaignFile({
    ...keys({ exclude: { node: 'RESERVED_FRAMES' } }),
    duration: '10s',
  });
  expect([code, first.messages.length, new Set(first.messages.map(({ node }) => node)).size]).toEqual([0, 89, 13]);
  expect(first.messages.filter(({ measuredUs, boundUs }) => !(boundUs > 0 && measuredUs <= boundUs))).toEqual([]);
  expect(first.messages.some(({ retransmissions }) => retransmissions > 0)).toBe(true);
  expect(results.leftOut.length).toBeGreaterThan(0);
});

it('with its reserved frames the load is 131 %', async () => {
  const { code, stderr, results } = await runCampaignFile(keys({}));
  expect(stderr).toMatch(/^note: the load is 131 %/);
  expect([code, results.utilization]).toEqual([1, expect.closeTo(1.31, 2)]);
});
