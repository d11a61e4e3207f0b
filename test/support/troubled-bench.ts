// Virtual boards whose serial lines a test can spoil, in virtual time.
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { BenchError } from '../../host/bench/bench-error.js';
import { loadCampaign } from '../../host/extensions/campaigns.js';
import { PROTOCOLS } from '../../host/extensions/registry.js';
import { sessionOn } from '../../host/run/bench-session.js';
import { planCases } from '../../host/campaign/plan.js';
import { buildVirtualBench, simulatedWiring } from '../../host/virtual-bench/wiring.js';
import { virtualPort } from '../../host/sim/boards/virtual-port.js';
import { campaignFiles } from './campaigns.js';

export const log = pino({ enabled: false });
export const NAMES = ['N1', 'N2', 'N3'];

/** A cable to a board. Its fields may be changed at any time. */
function cableTo(board, label: string) {
  const cable = {
    board,
    opens: 0,
    plugged: true,
    stream: undefined,
    onOpen: () => {},
    toBoard: (line: string) => cable.board.receive(line),
    toHost: (line: string, deliver: (line: string) => void) => deliver(line),
    /** What a loss of power does: the tables and the run are gone, and the board has no count of its boots. */
    reboot() {
      const { send } = cable.board;
      cable.board.send = () => {};
      cable.board.receive('>1 reset*????');
      cable.board.send = send;
    },
    async open() {
      if (!cable.plugged) throw new BenchError(`${label}: cannot open its port`, label);
      cable.opens++;
      const end = { send: (line) => void line, receive: (line) => cable.plugged && cable.toBoard(line) };
      const stream = (cable.stream = virtualPort(end));
      cable.board.send = (line) => cable.plugged && cable.toHost(line, end.send);
      cable.onOpen();
      return { stream, close: async () => void stream.destroy() };
    },
  };
  return cable;
}

export function troubledBench(keys: Record<string, unknown> = {}) {
  const campaign = loadCampaign(campaignFiles({ faults: [{ node: 'N3', every: '50ms' }], ...keys })('campaign.yaml'));
  const virtual = buildVirtualBench(NAMES);
  const wiring = simulatedWiring(NAMES, virtual);
  const cables = virtual.chains.map(({ node }, index) => cableTo(node, `node ${NAMES[index]}`));
  cables.forEach((cable, index) => (wiring.nodes[index].board = cable));
  const start = async (logger = log) => {
    const session = await sessionOn(PROTOCOLS, wiring, campaign, logger);
    onTestFinished(() => session.close());
    const recorder = { frame() {}, fault() {}, state() {} };
    return (options = {}) => session.runCase(planCases(campaign)[0], { log: logger, recorder, ...options });
  };
  return { campaign, virtual, wiring, cables, start };
}

/** Options for a case in which something happens once, while it runs. */
export function midCase(action: () => unknown) {
  let done = false;
  return {
    onProgress() {
      if (!done) action();
      done = true;
    },
  };
}

export function textOf(result, kind: string): string | undefined {
  return result.findings.find((finding) => finding.kind === kind)?.text;
}

/** A result without what it says of the serial lines. */
export function measured({ verdict, frames, faults, messages, nodes }) {
  return { verdict, frames, faults, messages, nodes };
}
