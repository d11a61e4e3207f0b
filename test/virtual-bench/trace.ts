import { pino } from 'pino';
import { loadBenchFile } from '../../host/bench/bench-file.js';
import { connectBench } from '../../host/bench/bench.js';
import { planCases } from '../../host/campaign/plan.js';
import { loadCampaign } from '../../host/extensions/campaigns.js';
import { NODE_PROTOCOLS, PROTOCOLS } from '../../host/extensions/registry.js';
import { runCase } from '../../host/run/run-case.js';
import { buildVirtualBench, simulatedWiring } from '../../host/virtual-bench/wiring.js';
import { formatFrame } from '../../host/can/frame.js';
import { campaignFiles } from '../support/campaigns.js';

/**
 * Runs a campaign and returns all that can be seen of it: the results, every frame with its time, and each board's
 * lines without the random tags and run numbers. `build` makes the bench from the nodes' names.
 */
export async function trace(keys, build = (names, file) => buildVirtualBench(names, file, NODE_PROTOCOLS)) {
  const campaign = loadCampaign(campaignFiles(keys)('campaign.yaml'));
  const { nodes } = campaign.set;
  const virtual = build(nodes, campaign.benchPath ? loadBenchFile(campaign.benchPath) : undefined);
  const log = pino({ enabled: false });
  const bench = await connectBench(simulatedWiring(nodes, virtual), log);
  const lines = [virtual.injector, ...virtual.chains.flatMap(({ node, gate }) => [node, gate])].map((board) => {
    const { send } = board;
    const sent: string[] = [];
    board.send = (line) => {
      sent.push(line.replace(/^<\d+| run=\d+|\*....$/g, ''));
      send(line);
    };
    return sent;
  });
  const frames: string[] = [];
  const frame = (seen, timeUs) => frames.push(`${timeUs} ${formatFrame(seen)}`);
  const recorder = new Proxy({ frame }, { get: (known, name) => known[name] ?? (() => {}) });
  const results = [];
  for (const testCase of planCases(campaign))
    results.push(await runCase(bench, campaign, testCase, { protocols: PROTOCOLS, log, recorder }));
  await bench.close();
  return { frames, lines, results };
}
