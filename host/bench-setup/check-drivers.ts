// The last part of `bench check`: the driver check, with a line for each node.
import type { Logger } from 'pino';
import { BenchError, orBenchError } from '../bench/bench-error.js';
import type { Bench } from '../bench/bench.js';
import type { Campaign } from '../campaign/campaign.js';
import { PROTOCOLS } from '../extensions/registry.js';
import { checkDrivers } from '../run/driver-check/driver-check.js';
import { setupOfBench, setupOfCampaign } from '../run/driver-check/subjects.js';
import type { Checklist } from './checklist.js';

interface Options {
  bitrate: number;
  campaign?: Campaign;
  log: Logger;
  signal?: AbortSignal;
}

export async function checkNodeDrivers(bench: Bench, list: Checklist, options: Options): Promise<void> {
  const { bitrate, campaign, log, signal } = options;
  if (campaign?.driverCheck === false) return;
  const setup = campaign ? { ...setupOfCampaign(PROTOCOLS, campaign, bench), bitrate } : setupOfBench(bench, bitrate);
  setup.dataBitrate &&= Math.max(setup.dataBitrate, bitrate);
  const outcome = await orBenchError(checkDrivers(bench, setup, { log, signal, monitor: true }));
  await list.check('driver check', async () => {
    if (outcome instanceof BenchError) throw outcome;
    const { nodes = [], limits = [] } = outcome.result ?? {};
    return [`${nodes.length} of ${setup.subjects.length} nodes provoked`, ...limits].join('; ');
  });
  if (outcome instanceof BenchError) return;
  for (const { name } of setup.subjects) {
    const texts = outcome.convictions.flatMap(({ finding }) => (finding.node === name ? finding.text : []));
    const probes = outcome.result?.nodes.find((node) => node.name === name)?.probes ?? [];
    if (texts.length + probes.length === 0) continue;
    await list.check(`driver of ${name}`, async () => {
      if (texts.length > 0) throw new BenchError(texts.join('; '));
      return `sound in ${probes.length} situations`;
    });
  }
}
