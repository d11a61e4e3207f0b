import { pino } from 'pino';
import { connectBench } from '../../host/bench/bench.js';
import { loadBenchFile } from '../../host/bench/bench-file.js';
import { loadCampaign } from '../../host/extensions/campaigns.js';
import { NODE_PROTOCOLS, PROTOCOLS } from '../../host/extensions/registry.js';
import { checkDrivers } from '../../host/run/driver-check/driver-check.js';
import { setupOfCampaign } from '../../host/run/driver-check/subjects.js';
import { simulatedWiringOf } from '../../host/virtual-bench/devices.js';
import { campaignFiles } from './campaigns.js';

const log = pino({ enabled: false });

/**
 * The driver check alone, on the simulated bench of these campaign keys. `wire` makes another bench from the nodes' names,
 * and `alter` may change the connected one.
 */
export async function driverCheck(
  keys: Record<string, unknown>,
  { monitor = true, alter = (bench) => bench, wire = undefined } = {},
) {
  const campaign = loadCampaign(campaignFiles(keys)('campaign.yaml'));
  const file = campaign.benchPath ? loadBenchFile(campaign.benchPath) : undefined;
  const wiring = simulatedWiringOf(campaign.set.nodes, file?.kind === 'simulated' ? file : undefined, NODE_PROTOCOLS);
  const bench = alter(await connectBench(wire?.(campaign.set.nodes) ?? wiring, log));
  try {
    const setup = setupOfCampaign(PROTOCOLS, campaign, bench);
    const { convictions, result } = await checkDrivers(bench, setup, { log, monitor });
    return { findings: convictions.map(({ finding }) => finding), ...result! };
  } finally {
    await bench.close();
  }
}
