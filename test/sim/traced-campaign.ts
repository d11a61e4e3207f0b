import { pino } from 'pino';
import { loadBenchFile } from '../../host/bench/bench-file.js';
import { connectBench } from '../../host/bench/bench.js';
import { planCases } from '../../host/campaign/plan.js';
import { loadCampaign } from '../../host/extensions/campaigns.js';
import { NODE_PROTOCOLS, PROTOCOLS } from '../../host/extensions/registry.js';
import { runCase } from '../../host/run/run-case.js';
import { buildVirtualBench, simulatedWiring } from '../../host/virtual-bench/wiring.js';
import { formatFrame } from '../../host/can/frame.js';

/**
 * Runs a campaign file on the simulated bench, and returns all that can be seen of it: the results, and in one sequence
 * every frame with its time and every line that a board sent, without the random tags and run numbers.
 */
export async function traceCampaign(path: string) {
  const campaign = loadCampaign(path);
  const file = campaign.benchPath ? loadBenchFile(campaign.benchPath) : undefined;
  const { nodes } = campaign.set;
  const virtual = buildVirtualBench(nodes, file?.kind === 'simulated' ? file : undefined, NODE_PROTOCOLS);
  const log = pino({ enabled: false });
  const bench = await connectBench(simulatedWiring(nodes, virtual), log);
  const trace: string[] = [];
  const boards = [virtual.injector, ...virtual.chains.flatMap(({ node, gate }) => [node, gate])];
  boards.forEach((board, index) => {
    const { send } = board;
    board.send = (line) => {
      trace.push(`${index} ${line.replace(/^<\d+| run=\d+|\*....$/g, '')}`);
      send(line);
    };
  });
  let frames = 0;
  const frame = (seen, timeUs) => trace.push(`${frames++} ${timeUs} ${formatFrame(seen)}`);
  const results = [];
  for (const testCase of planCases(campaign)) {
    results.push(
      await runCase(bench, campaign, testCase, {
        protocols: PROTOCOLS,
        log,
        recorder: { frame, fault() {}, state() {} },
      }),
    );
  }
  await bench.close();
  return { trace, results, frames };
}
