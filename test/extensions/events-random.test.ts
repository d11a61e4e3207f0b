import { expect, it } from 'vitest';
import { Random } from '../../host/can/random.js';
import { kinds, simulate } from '../support/campaigns.js';

const SEEDS = Number(process.env.CANRIG_EVENT_SEEDS ?? 20);

const pickerOf =
  (random) =>
  (...items) =>
    items[random.integer(0, items.length - 1)];

function xrMethod(pick) {
  const poll = pick(undefined, undefined, '4ms');
  return pick(
    { method: 'bloom', m: pick(32, 64, 128), poll },
    { method: 'bitmap', slots: pick('shared', 'exclusive'), poll },
  );
}

/** Any method, under faults that often turn a node error-passive. */
const harsh = (pick) => ({
  method: pick(xrMethod(pick), xrMethod(pick), { method: pick('direct', 'node-list', 'node-bitmap', 'bitmap') }),
  fault: { rate: pick(10, 30, 100), length: [1, pick(1, 12)] },
});

/** Events have a bound only under XR, and while every node is error-active. Each bit of a burst can count 8. */
const mild = (pick) => ({
  method: xrMethod(pick),
  fault: pick({ rate: 30, length: 1 }, { rate: 15, length: [1, 6] }, { rate: 8, length: [1, 12] }),
});

function randomCampaign(seed: number, kind) {
  const random = new Random(seed);
  const pick = pickerOf(random);
  const { method, fault } = kind(pick);
  const sources = random.integer(3, 100);
  return {
    seed,
    csv: 'id,node,size,period\n200,N1,8,10\n300,N2,3,7\n1500,N3,8,30\n',
    bitrate: '125k',
    duration: '300ms',
    protocol: { name: 'events', sources, nodes: 3, rate: pick(200, 800), stuffing: pick(true, false), ...method },
    bench: { nodes: { N1: { drift: pick('0ppm', '900ppm') }, sink: { drift: pick('0ppm', '-900ppm') } } },
    faults: [{ node: pick('N1', 'N2', 'sink'), ...fault }],
  };
}

/** Checks each seed, and counts the disturbed cases that put the losses and the events' bound to the test. */
async function checkCampaigns(kind) {
  const tested = { losses: 0, bound: 0 };
  for (let seed = 1; seed <= SEEDS; seed++) {
    const [result] = await simulate(randomCampaign(seed, kind));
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
