import { expect, test } from 'vitest';
import { runCampaignFile } from '../support/campaigns.js';

test.each([
  [{ mailboxes: 0 }, /bench.yaml:\d+: .*mailboxes/],
  [{ periodError: 0.1 }, /bench.yaml:\d+: .*such as 0.1% or -500ppm/],
  [{ rareLateRelease: { every: 10 } }, /bench.yaml:\d+: .*by/],
  [{ sendTwiceEvery: 1 }, /bench.yaml:\d+: .*sendTwiceEvery/],
  [{ firmware: 'c', queueTick: '1ms' }, /queueTick has no effect on C firmware/],
])('a node with %j is refused', async (keys, message) => {
  const run = await runCampaignFile({ bench: { nodes: { N1: keys } } });
  expect([run.code, run.stderr]).toEqual([2, expect.stringMatching(message)]);
});
