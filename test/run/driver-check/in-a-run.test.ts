import { existsSync, readFileSync, rmSync } from 'node:fs';
import { expect, it } from 'vitest';
import { BenchError } from '../../../host/bench/bench-error.js';
import { planCases } from '../../../host/campaign/plan.js';
import { PROTOCOLS } from '../../../host/extensions/registry.js';
import { planPrune, removeRuns } from '../../../host/record/prune.js';
import { readInputs, readResults } from '../../../host/record/read-run.js';
import { sessionOn } from '../../../host/run/bench-session.js';
import { campaignFiles, kinds, runCampaignFile } from '../../support/campaigns.js';
import { canrig } from '../../support/cli.js';
import { log, troubledBench } from '../../support/troubled-bench.js';

/** No two frames of a case ever wait together, so only the driver check can see the queue. */
const dormant = {
  csv: 'id,node,size,period,offset\n0x100,A,8,10,0\n0x120,A,8,10,3\n0x200,B,4,10,6\n',
  duration: '50ms',
  bench: { nodes: { A: { fifoQueue: true } } },
};
const FRAMES = 'driver-check-A-priority-inversion.log';

it('fails a run whose cases pass, and changes neither them nor the fingerprints', async () => {
  const on = await runCampaignFile(dormant);
  const off = await runCampaignFile({ ...dormant, driverCheck: false });
  expect([on.code, off.code]).toEqual([1, 0]);
  expect(on.results.findings).toMatchObject([{ node: 'A', defect: 'fifo', verdict: 'fail' }]);
  expect(on.results.findings[0].text).toMatch(/^in the driver check, with priorities released in reverse.*: A sent 0x/);
  expect(on.results.driverCheck.nodes.map(({ name }) => name)).toEqual(['A', 'B']);
  expect(readFileSync(on.path(`run/${FRAMES}`), 'utf8')).toMatch(/ 100#/);
  expect(off.results).not.toHaveProperty('driverCheck');
  expect(on.results.cases).toEqual(off.results.cases);
  expect(readInputs(on.path('run')).fingerprints).toEqual(readInputs(off.path('run')).fingerprints);
});

it('keeps its findings once through a resume and a merge, and a prune takes its frames', async () => {
  const path = campaignFiles({ ...dormant, repeats: 2 });
  const run = (out: string, ...flags: string[]) => canrig('run', path('campaign.yaml'), '--out', path(out), ...flags);
  await run('whole');
  const whole = readResults(path('whole'));
  rmSync(path(`whole/${FRAMES}`));
  await run('whole', '--resume');
  expect(readResults(path('whole'))).toEqual(whole);
  expect(existsSync(path(`whole/${FRAMES}`)), 'it did not run again').toBe(false);

  for (const index of [1, 2]) await run(`part-${index}`, '--shard', `${index}/2`);
  await canrig('merge', path('part-1'), path('part-2'), '--out', path('runs/merged'));
  expect(readResults(path('runs/merged'))).toEqual(whole);
  expect(existsSync(path(`runs/merged/${FRAMES}`))).toBe(true);

  const { remove } = planPrune(path('runs'), { days: 0, failedDays: 0, keep: 0 }, new Date(Date.now() + 1000));
  removeRuns(remove);
  expect(existsSync(path('runs/merged'))).toBe(false);
});

it('has the bench recovered before the first case if a board fails in it', async () => {
  const { campaign, wiring, cables } = troubledBench({ duration: '50ms' });
  const session = await sessionOn(PROTOCOLS, wiring, campaign, log);
  cables[1].plugged = false;
  expect(await session.checkDrivers({ log })).toBeInstanceOf(BenchError);
  cables[1].plugged = true;
  const result = await session.runCase(planCases(campaign)[0], { log });
  await session.close();
  expect([result.verdict, kinds(result)]).toEqual(['pass', expect.arrayContaining(['recovered'])]);
});

it('is part of bench check', async () => {
  const path = campaignFiles({ bench: { nodes: { A: { mailboxes: 3 }, B: {} } } });
  const { passed, checks } = (await canrig('bench', 'check', path('bench.yaml'), '--json')).json();
  expect(passed).toBe(false);
  expect(checks.slice(-2)).toMatchObject([
    { name: 'driver of A', outcome: 'failed', text: expect.stringContaining('not to abort a mailbox') },
    { name: 'driver of B', outcome: 'ok' },
  ]);
});
