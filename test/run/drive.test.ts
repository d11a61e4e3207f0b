// The runner against virtual boards whose lines are tampered with.
import { pino } from 'pino';
import { describe, expect, it } from 'vitest';
import { connectBench } from '../../host/bench/bench.js';
import { planCases } from '../../host/campaign/plan.js';
import { loadCampaign } from '../../host/extensions/campaigns.js';
import { PROTOCOLS } from '../../host/extensions/registry.js';
import { runCase } from '../../host/run/run-case.js';
import { buildVirtualBench, simulatedWiring } from '../../host/virtual-bench/wiring.js';
import { campaignFiles, kinds } from '../support/campaigns.js';

const log = pino({ enabled: false });

async function prepared() {
  const campaign = loadCampaign(campaignFiles({ faults: [{ node: 'N3', every: '10ms' }] })('campaign.yaml'));
  const virtual = buildVirtualBench(campaign.set.nodes);
  const wiring = simulatedWiring(campaign.set.nodes, virtual);
  const bench = await connectBench(wiring, log);
  const recorder = { frame() {}, fault() {}, state() {} };
  const run = (options = {}) =>
    runCase(bench, campaign, planCases(campaign)[0], { protocols: PROTOCOLS, log, recorder, ...options });
  const stateOf = (board) => {
    let reply;
    board.send = (line) => (reply = line);
    board.receive('>1 ping*????');
    return /state=(\w+)/.exec(reply)[1];
  };
  return { virtual, wiring, bench, run, stateOf };
}

describe('the teardown disarms the injector', () => {
  it('after a good case', async () => {
    const { virtual, run, stateOf } = await prepared();
    expect([(await run()).verdict, stateOf(virtual.injector)]).toEqual(['pass', 'stopped']);
  });

  it('after an interrupt', async () => {
    const { virtual, run, stateOf } = await prepared();
    const interrupt = new AbortController();
    const result = await run({ signal: interrupt.signal, onProgress: () => interrupt.abort() });
    expect([result.verdict, stateOf(virtual.injector), stateOf(virtual.chains[0].node)]).toEqual([
      'inconclusive',
      'stopped',
      'stopped',
    ]);
    expect(virtual.nowUs).toBeLessThan(1e6);
  });

  it('after an exception in the host', async () => {
    const { virtual, run, stateOf } = await prepared();
    await expect(run({ onProgress: () => JSON.parse('{') })).rejects.toThrow(SyntaxError);
    expect(stateOf(virtual.injector)).toBe('stopped');
  });

  it('when a node falls silent', async () => {
    const { virtual, run, stateOf } = await prepared();
    const result = await run({ onProgress: () => (virtual.chains[1].node.send = () => {}) });
    expect([result.verdict, stateOf(virtual.injector)]).toEqual(['error', 'stopped']);
    expect(result.findings[0].text).toMatch(/^node N2 does not answer/);
  });
});

it('lost, damaged and doubled replies change no result', async () => {
  const expected = await (await prepared()).run();
  const { virtual, run } = await prepared();
  const { node } = virtual.chains[0];
  const { send } = node;
  let count = 0;
  let spoilt = 0;
  node.send = (line) => {
    if (++count % 11 === 0 || (count % 13 === 0 && count % 5 !== 0)) spoilt++;
    if (count % 11 === 0) return;
    send(count % 13 === 0 ? line.replace('ok', 'oK') : `\0\xff${line.slice(0, 4)}${line}`);
    if (count % 5 === 0) send(line);
  };
  const { retries, findings, ...result } = await run();
  expect({ ...result, findings: findings.slice(0, -1) }).toEqual(expected);
  expect(retries).toEqual({ 'node N1': spoilt });
  expect(findings.at(-1).text).toBe(`requests had to be sent again: node N1 (${spoilt}×)`);
});

it('a node that forgets its run is an error, not a result', async () => {
  const { virtual, run } = await prepared();
  const result = await run({ onProgress: () => virtual.chains[0].node.receive('>0 reset*????') });
  expect([result.verdict, result.findings[0].text]).toEqual(['error', expect.stringMatching(/^node N1 restarted/)]);
});

it('a node that the sync wire does not reach is named', async () => {
  const { virtual, run } = await prepared();
  virtual.chains[2].node.startPulse = () => {};
  expect((await run()).findings[0].text).toBe('node N3 saw no start pulse; check the sync wire');
});

it('a monitor that loses frames makes the case inconclusive', async () => {
  const { virtual, run } = await prepared();
  const result = await run({ onProgress: () => (virtual.onFrame = undefined) });
  expect([result.verdict, kinds(result)]).toEqual(['inconclusive', expect.arrayContaining(['frames-lost'])]);
});

it('swapped ports are refused at the greeting', async () => {
  const { wiring } = await prepared();
  wiring.nodes[0].board = { ...wiring.nodes[1].board, uid: 'virtual-node-0' };
  await expect(connectBench(wiring, log)).rejects.toThrow(
    /node N1 answers as node virtual-node-1, not as node virtual-node-0/,
  );
});
