import { readFileSync } from 'node:fs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { testbedPath } from '../../host/campaign/testbeds.js';
import { loadCampaign, simulateCampaign } from '../../host/extensions/campaigns.js';
import { trace } from '../virtual-bench/trace.js';
import { campaignFiles, kinds, message, runCampaignFile, simulate } from '../support/campaigns.js';
import { canrig } from '../support/cli.js';
import { randomFttCampaign } from './random-ftt.js';

const SEEDS = Number(process.env.CANRIG_SEEDS ?? 20);
const PAPER = { name: 'ftt', cycle: '5ms', ber: 2.6e-7, unreliability: 1e-9, errorFrameBits: 23 };
const SAE = readFileSync(testbedPath('ftt-sae', 'messages.csv'), 'utf8');
const SMALL = 'id,node,size,period,rx:M\n16,A,2,10,\n17,B,2,10,\n18,C,8,20,\n';

afterEach(() => vi.unstubAllEnvs());

function keysOf({ protocol = {}, ...keys }) {
  return {
    csv: SMALL,
    bitrate: '1M',
    duration: '100ms',
    offsets: 'zero',
    protocol: { ...PAPER, ...protocol },
    ...keys,
  };
}

async function run(keys) {
  return (await simulate(keysOf(keys)))[0];
}

function analyzed(keys, ...flags) {
  return canrig('analyze', campaignFiles(keysOf(keys))('campaign.yaml'), ...flags);
}

describe("the paper's sets", () => {
  it("has table 6's window for automatic retransmission, whichever window is in use", async () => {
    const { json } = await analyzed({ csv: SAE, protocol: { cycle: '2.5ms', window: '300us' } }, '--json');
    expect(json().baselines.automatic.minWindowUs).toBe(0.6 * 2500);
  });

  it.each([
    ['ftt-veil', 1190, [3, 2, 2, 1]],
    ['ftt-psa', 1398, [3, 3, 2, 1]],
    ['ftt-sae', 1378, [3, 3, 2, 1]],
  ])(
    '%s recovers from every analysed pattern in time, in a window of %i µs',
    async (testbed, minWindowUs, repLevel) => {
      const analysis = await canrig('analyze', testbedPath(testbed), '--json');
      expect([analysis.code, analysis.json()]).toMatchObject([0, { minWindowUs, repLevel, schedulable: true }]);
      const [result] = await simulateCampaign(loadCampaign(testbedPath(testbed)));
      expect(result).toMatchObject({ verdict: 'pass', findings: [], faults: 32 });
      expect(result.metrics).toMatchObject({ windowUs: minWindowUs, patterns: 8, omissionsBeyondAnalysis: 0 });
      expect(result.metrics.omissions).toBeGreaterThan(15);
      expect(result.messages.map(({ boundUs }) => boundUs)).toEqual(
        analysis.json().messages.map(({ wcrtUs }) => wcrtUs),
      );
    },
  );

  it('Updated_SAE is admitted whole under EDF, whose bounds are the deadlines', async () => {
    const protocol = { cycle: '2.5ms', scheduler: 'edf', admission: true, patterns: 1, server: { period: '50ms' } };
    const result = await run({ csv: SAE, duration: '2s', protocol });
    expect(result).toMatchObject({ verdict: 'pass', findings: [], faults: 32 });
    expect(result.messages.filter(({ boundUs, deadlineUs }) => boundUs !== deadlineUs)).toEqual([]);
  });

  it('fails with a window that is enough only without errors', async () => {
    const protocol = { cycle: '2.5ms', window: '948us', server: { period: '50ms' } };
    const keys = { csv: SAE, duration: '4s' };
    expect((await run({ ...keys, protocol })).verdict).toBe('pass');
    const result = await run({ ...keys, protocol: { ...protocol, patterns: 2 } });
    expect([result.verdict, kinds(result)]).toEqual([
      'fail',
      expect.arrayContaining(['deadline-miss', 'not-guaranteed']),
    ]);
  });
});

describe('on the bus', () => {
  it('answers an error with TM_Ret and replicas in the next cycle, of which receivers keep one', async () => {
    const faults = [{ node: 'bus', id: 17, field: 'crc', bit: 3 }];
    const { code, first, lines } = await runCampaignFile(keysOf({ faults }));
    const frames = lines('frames.log').map((line) => line.split(' ')[2].replace(/^(01.)#.*/, '$1'));
    const error = expect.stringMatching(/^20000288#/);
    const cycles = [['000#07', '010', error, '012'], ['000#02', '001#41', '011', '011', '011'], ['000#03']];
    expect(frames.slice(0, 10)).toEqual(cycles.flat());
    expect([code, first.metrics.surplusReplicas]).toEqual([0, 2 * 3]);
    const each = (count) => ({ A: count, C: count, M: count });
    expect(message(first, 17)).toMatchObject({
      sent: 10,
      retransmissions: 3,
      received: each(10),
      duplicates: each(0),
      boundUs: 10_000,
    });
    expect(message(first, 17).measuredUs).toBeGreaterThan(5000);
  });

  it('loses at most one frame to a fault, wherever in a window it falls and whoever sees it', async () => {
    // The gap between faults is one bit more than 16 cycles, so they sweep the window and the margin.
    for (const node of ['bus', 'B', 'M']) {
      const faults = [{ node, at: '1530us', every: '32001us' }];
      const protocol = { cycle: '2ms', server: { period: '8ms' } };
      const result = await run({ csv: SMALL.replace(/,[12]0,/g, ',4,'), duration: '15s', protocol, faults });
      expect([result.verdict, result.metrics.omissionsBeyondAnalysis]).toEqual(['pass', 0]);
      expect(result.metrics.omissions).toBeGreaterThan(150);
      expect(result.metrics.omissions).toBeLessThan(result.faults);
    }
  });

  it('recovers the omission at one receiver that a fault in the last but one bit causes', async () => {
    const result = await run({ faults: [{ node: 'C', id: 16, field: 'eof', bit: 5 }] });
    expect([result.verdict, result.metrics.omissions, message(result, 16).received.C]).toEqual(['pass', 1, 10]);
  });

  it('sends a trigger again that was hit, and the window stays where it is', async () => {
    const clean = await run({});
    const hit = await run({ faults: [{ node: 'bus', at: '10.03ms' }] });
    expect([hit.metrics.triggersHit, hit.metrics.triggersLost, hit.messages]).toEqual([1, 0, clean.messages]);
  });

  it('withdraws the bounds when a whole cycle has no trigger, and sends its messages in the next', async () => {
    // The guard leaves the trigger under half a millisecond, in which every attempt is hit.
    const faults = [{ node: 'bus', at: '10.03ms', until: '10.5ms', every: '50us' }];
    const result = await run({ faults, protocol: { guard: '4.4ms', ber: 0 } });
    expect([result.verdict, result.metrics.triggersLost, result.metrics.omissions]).toEqual(['pass', 1, 0]);
    expect(message(result, 16)).toMatchObject({
      sent: 10,
      boundUs: null,
      boundReason: expect.stringContaining('trigger'),
    });
    expect(message(result, 16).measuredUs).toBeGreaterThan(5000);
  });

  it('keeps asynchronous traffic, and even a flood, out of the synchronous window', async () => {
    const clean = await run({});
    const csv = `${SMALL}5,A,8,7.3,\n`;
    const result = await run({ csv, protocol: { asynchronous: [5] }, faults: [{ node: 'B', babble: 'flood', id: 9 }] });
    expect([result.verdict, result.frames > 500]).toEqual(['pass', true]);
    expect(message(result, 5)).toMatchObject({ sent: 14, boundUs: null });
    expect(result.messages.slice(1)).toEqual(clean.messages);
  });

  it('refuses a later stream that would make others late, as it does without admission control', async () => {
    const late = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14].map((id) => `${id},A,8,10,50,`);
    const csv = ['id,node,size,period,offset,rx:M', '20,B,8,10,0,', ...late].join('\n');
    const keys = (admission) => ({ csv, protocol: { ber: 0, window: '950us', admission } });
    const [open, guarded] = [await run(keys(false)), await run(keys(true))];
    expect(message(open, 20).missed).toBe(5);
    expect(message(guarded, 20)).toMatchObject({ missed: 0, boundUs: 10_000 });
    // Two cycles are sure to carry 2 × (950 − 135) bits, which is twelve frames.
    expect(guarded.findings.find(({ kind }) => kind === 'not-admitted').text).toMatch(/: 12, 13, 14$/);
  });

  it("keeps the others' bounds when a slave crashes, and none when the master does", async () => {
    const crash = (node) =>
      run({ faults: [{ node, crash: '32ms', restart: '58ms' }], allow: ['deadline-miss', 'lost-reception'] });
    const [slave, master] = [await crash('B'), await crash('M')];
    expect([message(slave, 16), message(slave, 17)]).toMatchObject([
      { missed: 0, boundUs: 10_000 },
      { wiped: 3, sent: 7 },
    ]);
    expect(message(master, 16)).toMatchObject({ dropped: 2, sent: 8, boundReason: 'the master crashed' });
  });

  it("measures in the master's time, however far a slave's clock has run off", async () => {
    const clean = await run({ duration: '10s' });
    const result = await run({
      duration: '10s',
      bench: { nodes: { A: { drift: '900ppm' }, M: { drift: '-900ppm' } } },
    });
    expect([result.verdict, message(result, 16).boundUs]).toEqual(['pass', 10_000]);
    expect(Math.abs(message(result, 16).measuredUs - message(clean, 16).measuredUs)).toBeLessThan(20);
  });

  it('fails firmware that is too late for its slot', async () => {
    const result = await run({ bench: { nodes: { A: { lateRelease: '4.9ms' } } } });
    expect([result.verdict, kinds(result)]).toEqual(['fail', ['omission-unexplained']]);
  });
});

const bounded = [];

it.each(Array.from({ length: SEEDS }, (_, index) => index + 1))(
  'random campaign %i exceeds no bound, and runs alike in bits and in whole frames',
  async (seed) => {
    const keys = randomFttCampaign(seed);
    const whole = await trace(keys);
    expect(
      kinds(whole.results[0]).filter(
        (kind) => /bound-exceeded|totals-lost|frames-|error|unexplained/.test(kind) && kind !== 'frames-unseen',
      ),
    ).toEqual([]);
    bounded.push(...whole.results[0].messages.map(({ boundUs }) => boundUs !== null));
    vi.stubEnv('CANRIG_BIT_LEVEL', '1');
    expect(await trace(keys)).toEqual(whole);
  },
);

it('has bounds for enough messages of the random campaigns that checking them means something', () => {
  expect(bounded.filter(Boolean).length).toBeGreaterThan(bounded.length / 3);
});

describe('bad input', () => {
  const many = ['id,node,size,period', ...Array.from({ length: 65 }, (_, id) => `${id + 1},A,1,100`)].join('\n');

  it.each([
    [{ csv: many }, /campaign.yaml:\d+: the trigger message has 64 bits, for 65 synchronous messages; list some/],
    [{ protocol: { ber: 1.5e-5 } }, /replica levels are 6-.* TM_Ret holds up to 5 copies/],
    [{ protocol: { ber: 0.01 } }, /more errors than the method can take; lower ber/],
    [{ protocol: { ber: 'often' } }, /ber cannot be .*; give a probability/],
    [{ protocol: { cycle: '3ms' } }, /messages.csv:2: id 16 .* no multiple of the cycle of 3 ms/],
    [{ protocol: { cycle: '20ms' } }, /messages.csv:2: id 16 .* below the cycle/],
    [{ protocol: { cycle: undefined } }, /cycle is missing/],
    [{ protocol: { window: '4.9ms' } }, /no room in the cycle .*; use at most 4.\d+ ms/],
    [{ protocol: { window: '100us' } }, /shorter than the longest frame/],
    [{ protocol: { master: 'Z' } }, /no node "Z"; use one of /],
    [{ protocol: { asynchronous: [19] } }, /has no id 19/],
    [{ protocol: { asynchronous: [16, 17, 18] } }, /no synchronous message is left/],
    [{ protocol: { patterns: 1 } }, /error patterns need .*; lengthen the duration/],
    [{ csv: 'id,node,size,period,jitter\n1,A,1,10,1\n' }, /messages.csv:2: .* has a jitter/],
    [{ protocol: { ber: 0, patterns: 1 } }, /no pattern to inject; raise ber/],
    [{ policy: 'mrmc+' }, /leave out policy/],
  ])('refuses %j', async (keys, expected) => {
    expect(await runCampaignFile(keysOf(keys))).toMatchObject({ code: 2, stderr: expect.stringMatching(expected) });
  });

  it('still analyses a set that the trigger cannot hold, and says so', async () => {
    const { code, stdout } = await canrig('analyze', campaignFiles(keysOf({ csv: many }))('campaign.yaml'));
    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(/Shortest window +\d+ µs[^]*cannot run on a bench: .*64 bits/),
    ]);
  });

  it.each([[[]], [[2]]])('refuses to analyse CAN FD, with %j asynchronous', async (asynchronous) => {
    const csv = 'id,node,size,period,fd\n1,A,8,10,\n2,B,64,10,yes\n';
    expect(await analyzed({ csv, dataBitrate: '2M', protocol: { asynchronous } })).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/messages.csv:3: id 2 .* is a CAN FD frame/),
    });
  });

  it('blames the cycle, and not the window, for a period of one cycle', async () => {
    const protocol = { cycle: '10ms' };
    expect((await analyzed({ protocol })).stdout).toMatch(/No window will do for 16, 17: .* Shorten the cycle/);
    expect(message(await run({ protocol }), 16).boundReason).toMatch(/period of one cycle/);
  });

  it('finds no window for a deadline of one cycle', async () => {
    const { code, json } = await canrig(
      'analyze',
      campaignFiles(keysOf({ protocol: { cycle: '10ms' } }))('campaign.yaml'),
      '--json',
    );
    expect([code, json()]).toMatchObject([1, { schedulable: false, minWindowUs: null }]);
  });
});
