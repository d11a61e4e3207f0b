import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { FttNode } from '../../host/sim/ftt/ftt-node.js';
import { simulate } from '../support/campaigns.js';
import { randomBroadcast } from './random-broadcast.js';
import { harsh, mild, randomEvents } from './random-events.js';
import { randomFttCampaign } from './random-ftt.js';

const SEEDS = Number(process.env.CANRIG_TRACING_SEEDS ?? 6);

const traced = async (keys) => (await simulate(keys, { monitor: true }))[0];
const defects = ({ findings }) =>
  findings.filter(({ defect }) => defect).map(({ node, defect }) => `${node} ${defect}`);

/** With its last messages asynchronous, and every other time with few enough faults for the slaves to keep time. */
function randomAsynchronous(seed: number) {
  const keys = randomFttCampaign(seed);
  const ids = keys.csv.match(/^\d+/gm).map(Number);
  const protocol = { ...keys.protocol, asynchronous: ids.slice(-Math.min(6, ids.length - 1)) };
  return { ...keys, protocol, faults: seed % 2 ? keys.faults : [{ ...keys.faults[0], rate: '10/s' }] };
}

it.each([
  ['events', (seed) => randomEvents(seed, seed % 2 ? harsh : mild)],
  ['broadcast', randomBroadcast],
  ['ftt', randomAsynchronous],
])(
  'random %s campaigns on sound nodes are traced, and blame no node',
  async (_, keysOf) => {
    let instances = 0;
    for (let seed = 1; seed <= SEEDS; seed++) {
      const result = await traced(keysOf(seed));
      expect
        .soft(
          result.findings.filter(({ node }) => node),
          `seed ${seed}`,
        )
        .toEqual([]);
      instances += result.trace.instances;
    }
    expect(instances).toBeGreaterThan(5 * SEEDS);
  },
  600_000,
);

describe('under events', () => {
  const csv = 'id,node,size,period\n200,N1,8,10\n300,N2,3,7\n';
  const protocol = { name: 'events', method: 'direct', sources: 8, nodes: 2, rate: 100 };
  const keys = { csv, duration: '300ms', bench: { nodes: { N2: { lateRelease: '100us' } } } };

  it('a late background message fails', async () => {
    const result = await traced({ ...keys, protocol: { ...protocol, stuffing: true } });
    expect(defects(result)).toEqual(['N2 late']);
    expect(result.trace.limits).toEqual([expect.stringMatching(/^event frames were not traced/)]);
  });

  it('nothing is traced if stuff bits take no time', async () => {
    const { trace } = await traced({ ...keys, protocol: { ...protocol, stuffing: false } });
    expect(trace).toMatchObject({ instances: 0, limits: [expect.stringContaining('stuff bits took no time')] });
  });
});

describe('under atomic broadcast', () => {
  const csv = 'id,node,size,period,broadcast\n1,A,4,10,2m\n2,B,4,7,imd\n3,C,4,9,';
  const keys = { csv, bitrate: '1M', duration: '200ms', protocol: { name: 'broadcast' } };

  it('a late data frame fails', async () => {
    expect(defects(await traced({ ...keys, bench: { nodes: { A: { lateRelease: '30us' } } } }))).toEqual(['A late']);
  });

  it('a bus that unacknowledged recovery frames take is not held against a node', async () => {
    const result = await traced(randomBroadcast(69));
    expect([defects(result), result.trace.limits]).toEqual([[], [expect.stringContaining('nobody acknowledged')]]);
  });

  it('nothing is traced beyond the assumed errors', async () => {
    const { trace } = await traced({ ...keys, faults: [{ node: 'B', every: '2ms' }] });
    expect(trace).toMatchObject({ instances: 0, limits: [expect.stringContaining('the next data frame waits')] });
  });
});

describe('under FTT-CAN', () => {
  const csv = 'id,node,size,period,rx:M\n10,B,8,5,\n20,A,8,7.3,\n30,A,8,6.1,\n';
  const protocol = { name: 'ftt', cycle: '5ms', master: 'M', asynchronous: [20, 30] };
  const keys = { csv, bitrate: '500k', duration: '1s', protocol };

  it.each(['900ppm', '-900ppm'])("a slave whose crystal is %s off is held to the master's time", async (drift) => {
    const result = await traced({ ...keys, bench: { nodes: { A: { drift } } } });
    expect([defects(result), result.trace.instances > 250]).toEqual([[], true]);
  });

  it('a slave that sends its asynchronous messages by age fails', async () => {
    const fifo = vi.spyOn(FttNode.prototype, 'firstAsynchronous').mockImplementation(function () {
      const waiting = this.asynchronous.filter(({ hasWaiting }) => hasWaiting);
      return waiting.sort((a, b) => a.headReleaseUs - b.headReleaseUs)[0];
    });
    onTestFinished(() => fifo.mockRestore());
    expect(defects(await traced(keys))).toEqual(['A fifo']);
  });
});
