import { expect, it } from 'vitest';
import { kinds, simulate } from '../support/campaigns.js';
import { harsh, mild, randomEvents } from './random-events.js';

const SEEDS = Number(process.env.CANRIG_EVENT_SEEDS ?? 20);

/** Checks each seed, and counts the disturbed cases that put the losses and the events' bound to the test. */
async function checkCampaigns(kind) {
  const tested = { losses: 0, bound: 0 };
  for (let seed = 1; seed <= SEEDS; seed++) {
    const [result] = await simulate(randomEvents(seed, kind));
    for (const finding of ['bound-exceeded', 'totals-lost'])
      expect.soft(kinds(result), `seed ${seed}`).not.toContain(finding);
    if (result.nodes.some(({ maxTec, maxRec }) => Math.max(maxTec, maxRec) >= 128)) continue;
    expect.soft(result.metrics.lostEvents, `seed ${seed}`).toBe(0);
    if (result.faults === 0) continue;
    tested.losses++;
    if (result.messages.at(-1).boundUs !== null) tested.bound++;
  }
  return tested;
}

it('faults on one receive path lose no event of any method while the nodes stay error-active', async () => {
  expect((await checkCampaigns(harsh)).losses).toBeGreaterThan(SEEDS / 3);
});

it('faults on one receive path break no bound of an XR event', async () => {
  expect((await checkCampaigns(mild)).bound).toBeGreaterThan(SEEDS / 2);
});
