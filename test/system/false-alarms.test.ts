// Random campaigns on sound nodes, by the path that users take. docs/trace-check.md says how to run many more.
import { afterAll, beforeAll, expect, it } from 'vitest';
import { ROLES } from '../../firmware-protocol/commands.js';
import { Random } from '../../host/can/random.js';
import { loadCampaign, runCampaign } from '../../host/extensions/campaigns.js';
import { buildWasm } from '../../scripts/firmware/toolchain.js';
import { campaignFiles } from '../support/campaigns.js';
import { randomCampaign, randomFdCampaign } from '../support/random-campaign.js';

const FIRST_SEED = Number(process.env.CANRIG_FIRST_SEED ?? 1);
const SEEDS = Number(process.env.CANRIG_SEEDS ?? 300);
const BATCH = 50;

/** A random campaign, also with what its generator leaves out: modes, C nodes, imperfect monitors and longer runs. */
function soundCampaign(seed: number) {
  const random = new Random(seed + 2 ** 30);
  const chance = (probability: number) => random.fraction() < probability;
  const isFd = chance(0.1);
  const keys = (isFd ? randomFdCampaign : randomCampaign)(seed);
  const traits = keys.bench?.nodes ?? {};
  // C firmware has no CAN FD, and no latency but its own.
  const inC = !isFd && chance(0.1);
  const nodes = inC
    ? { ...traits, A: { drift: traits.A?.drift, firmware: 'c' }, B: { drift: traits.B?.drift, firmware: 'c' } }
    : traits;
  const monitor = {
    offset: `${random.integer(0, 1e9)}us`,
    drift: `${random.integer(-500, 500)}ppm`,
    resolution: ['1us', '1us', '100us', '1ms', 'none'][random.integer(0, 4)],
  };
  return {
    ...keys,
    duration: chance(0.05) ? `${5 * parseInt(keys.duration)}us` : keys.duration,
    nodes: { A: { singleShot: chance(0.1) }, B: { recover: !chance(0.1) } },
    bench: { nodes, ...(chance(0.3) && { monitor }) },
  };
}

const seen = { campaigns: 0, cases: 0, inconclusive: 0, failedAndUncounted: 0, instances: 0, frames: 0 };

beforeAll(() => ROLES.forEach((role) => buildWasm(role)));
afterAll(() => console.log(seen));

const batches = Array.from({ length: Math.ceil(SEEDS / BATCH) }, (_, batch) => FIRST_SEED + BATCH * batch);

it.each(batches)('no sound node is accused, and no bound exceeded, from seed %i on', async (firstSeed) => {
  const alarms = [];
  for (let seed = firstSeed; seed < firstSeed + BATCH; seed++) {
    const path = campaignFiles(soundCampaign(seed));
    const { results } = await runCampaign(loadCampaign(path('campaign.yaml')), { out: path('run') });
    const findings = [results, ...results.cases].flatMap((each) => each.findings);
    const isAlarm = ({ node, kind, verdict }) => node !== undefined || kind === 'bound-exceeded' || verdict === 'error';
    alarms.push(...findings.filter(isAlarm).map(({ text }) => `seed ${seed}: ${text}`));
    seen.campaigns++;
    for (const { verdict, findings, trace, frames } of results.cases) {
      seen.cases++;
      seen.inconclusive += Number(verdict === 'inconclusive');
      // These have their answer, but leave a further question open.
      seen.failedAndUncounted += Number(verdict === 'fail' && findings.some((each) => each.verdict === 'inconclusive'));
      seen.instances += trace?.instances ?? 0;
      seen.frames += frames;
    }
  }
  expect(alarms).toEqual([]);
});

it('nearly every frame of those was traced, and under 1 % of the cases were inconclusive', () => {
  expect(seen.instances).toBeGreaterThan(0.95 * seen.frames);
  expect(seen.inconclusive).toBeLessThan(0.01 * seen.cases);
});
