// The process that carries out one order of the service.
import { setTimeout as sleep } from 'node:timers/promises';
import { BenchError } from '../bench/bench-error.js';
import { loadBenchFile } from '../bench/bench-file.js';
import { lock } from '../bench/lock.js';
import type { Campaign } from '../campaign/campaign.js';
import { loadCampaign, runCampaign } from '../extensions/campaigns.js';
import { InputError } from '../input/input-error.js';
import { newRunPath } from '../record/run-folder.js';
import { reasonsOf } from '../report/wording.js';
import { writeReports } from '../report/write-reports.js';
import type { Progress } from '../run/run-options.js';
import type { CampaignOrder, News, Order, Outcome } from './task.js';

const PROGRESS_MS = 200;
const TURN_POLL_MS = 250;
const TURN_PATIENCE_MS = 60_000;

const stop = new AbortController();

function tell(news: News): Promise<unknown> {
  return new Promise((resolve) => (process.connected ? process.send!(news, resolve) : resolve(undefined)));
}

/** If the service was killed, its last campaign may still be in its teardown. The lock ends with this process. */
async function awaitTurn({ runsFolder, benchName }: CampaignOrder): Promise<void> {
  for (let waitedMs = 0; ; waitedMs += TURN_POLL_MS) {
    try {
      await lock([`the bench ${benchName} of ${runsFolder}`], 'a queued campaign');
      return;
    } catch (error) {
      if (waitedMs >= TURN_PATIENCE_MS || stop.signal.aborted) throw error;
      await sleep(TURN_POLL_MS);
    }
  }
}

/** The bench chosen in the service wins. A campaign's own bench file counts only if it is a simulated one, and runs no code. */
function benchPathOf(campaign: Campaign, { benchPath }: CampaignOrder): string | undefined {
  if (benchPath !== undefined || campaign.benchPath === undefined) return benchPath;
  const own = loadBenchFile(campaign.benchPath, campaign.placeOf('bench'));
  if (own.kind === 'simulated' && own.ecus) {
    const fix = 'give that file to canrig serve with --bench, and choose it for the job';
    throw new InputError(campaign.placeOf('bench'), `${own.source.path} has devices that run code`, fix);
  }
  return own.kind === 'simulated' ? campaign.benchPath : undefined;
}

async function runOrder(order: CampaignOrder): Promise<Outcome> {
  const loaded = loadCampaign(order.campaignPath);
  const campaign = { ...loaded, seed: order.seed ?? loaded.seed, benchPath: benchPathOf(loaded, order) };
  await awaitTurn(order);
  const out = newRunPath(campaign.name, order.runsFolder);
  await tell({ kind: 'started', folder: out });
  let toldMs = -Infinity;
  const onProgress = (progress: Progress): void => {
    if (performance.now() - toldMs < PROGRESS_MS) return;
    toldMs = performance.now();
    void tell({ kind: 'progress', progress });
  };
  const { results } = await runCampaign(campaign, { out, signal: stop.signal, onProgress });
  writeReports(out);
  return { verdict: results.verdict, benchKind: results.bench.kind, problem: reasonsOf(results)[0]?.text };
}

async function carryOut(order: Order): Promise<Outcome> {
  try {
    if (order.kind === 'campaign') return await runOrder(order);
    writeReports(order.folder);
    return {};
  } catch (error) {
    if (!(error instanceof InputError || error instanceof BenchError)) console.error(error);
    return { problem: (error as Error).message };
  }
}

// However the service ends, the boards are disarmed and the run is closed.
for (const event of ['disconnect', 'SIGINT', 'SIGTERM', 'SIGHUP']) process.on(event, () => stop.abort());
if (!process.connected) stop.abort();

process.on('message', (message: Order | { kind: 'cancel' }) => {
  if (message.kind === 'cancel') return stop.abort();
  void carryOut(message)
    .then((outcome) => tell({ kind: 'ended', outcome }))
    .then(() => process.exit());
});
