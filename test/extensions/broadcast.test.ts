import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { checkHistory } from '../../host/extensions/broadcast/checker.js';
import { testbedPath } from '../../host/campaign/testbeds.js';
import { ALL_SUBSETS, sweep, sweepRig } from '../support/broadcast-sweep.js';
import { campaignFiles, kinds, message, runCampaignFile, simulate } from '../support/campaigns.js';
import { canrig, scratch } from '../support/cli.js';
import { randomBroadcast } from './random-broadcast.js';

const PAPER = readFileSync(testbedPath('atomic-broadcast', 'messages.csv'), 'utf8');
const BASE = { csv: PAPER, bitrate: '1M', duration: '100ms', protocol: { name: 'broadcast' } };
const finding = (result, kind) => result.findings.find((each) => each.kind === kind);

/** N1 sends one instance of id 1 at time 0, and the others send later. `plain` runs it without the protocol. */
function oneInstance(broadcast, faults, keys = {}) {
  const rows = [`1,N1,4,20,0,${broadcast}`, ...[2, 3, 4].map((id) => `${id},N${id},1,20,${8 + id},`)];
  const csv = ['id,node,size,period,offset,broadcast', ...rows].join('\n');
  const protocol = broadcast === 'plain' ? undefined : BASE.protocol;
  return runCampaignFile({ ...BASE, csv, duration: '20ms', allow: ['deadline-miss'], protocol, faults, ...keys });
}

const LAST_BUT_ONE = { node: 'N2', id: 1, field: 'eof', bit: 5 };
const CRASH = { node: 'N1', crash: '90us' };

describe('a fault in the last but one bit of EOF at one receiver', () => {
  it.each([
    ['plain', 1],
    ['unreliable', 1],
    ['imd', 0],
    ['2m', 0],
    ['2m-gd', 0],
  ])('gives the other receivers of %s %i duplicates', async (protocol, count) => {
    const { code, first } = await oneInstance(protocol, [LAST_BUT_ONE]);
    const { received, duplicates, retransmissions } = message(first, 1);
    expect([code, retransmissions, received]).toEqual([0, 1, { N2: 1, N3: 1, N4: 1 }]);
    expect(duplicates).toEqual({ N2: 0, N3: count, N4: count });
  });

  it.each([
    ['plain', [0, 1, 1], 'fail'],
    ['unreliable', [0, 1, 1], 'fail'],
    ['imd', [0, 1, 1], 'fail'],
    ['2m', [0, 0, 0], 'pass'],
    ['2m-gd', [1, 1, 1], 'pass'],
  ])('and a crash of the sender leave the receivers of %s with %j: %s', async (protocol, counts, verdict) => {
    const { first } = await oneInstance(protocol, [LAST_BUT_ONE, CRASH]);
    expect([Object.values(message(first, 1).received), first.verdict]).toEqual([counts, verdict]);
  });

  it('costs 2M-GD no deadline, as the others deliver in time for the crashed sender', async () => {
    const { code, first } = await oneInstance('2m-gd', [LAST_BUT_ONE, CRASH], { allow: undefined });
    expect([code, message(first, 1)]).toMatchObject([0, { wiped: 1, missed: 0 }]);
  });

  it('has its omission printed as a trace, and waived by lost-reception under IMD', async () => {
    const { first } = await oneInstance('imd', [LAST_BUT_ONE, CRASH]);
    expect(finding(first, 'agreement').text).toMatch(
      /^agreement broken by 1 \(imd, 1×\): 0 µs N1 broadcasts 1#0; 90 µs N1 crashes; \d+ µs N3 delivers 1#0; N2 never/,
    );
    const allow = ['deadline-miss', 'lost-reception'];
    expect((await oneInstance('imd', [LAST_BUT_ONE, CRASH], { allow })).code).toBe(0);
  });

  it('defeats 2M if a second fault hides the error flag from the sender, which the paper does not assume', async () => {
    const hidden = { node: 'N1', id: 1, field: 'eof', bit: 6, level: 'recessive' };
    const { code, first } = await oneInstance('2m', [LAST_BUT_ONE, hidden], { allow: ['lost-reception'] });
    expect([code, finding(first, 'agreement').verdict]).toEqual([1, 'fail']);
  });
});

it.each([
  ['2m', 0],
  ['2m-gd', 1],
])('%s settles when every survivor sends the recovery frame, so that none acknowledges it', async (protocol, count) => {
  const { first } = await oneInstance(protocol, [{ node: 'N1', crash: '100us' }]);
  expect([first.verdict, Object.values(message(first, 1).received)]).toEqual(['pass', [count, count, count]]);
  expect(first.metrics).toMatchObject({ recoveryFrames: 0, unacknowledgedAttempts: 3 * 3 });
});

it.each(['2m', '2m-gd'])(
  '%s survives faults around the end of its data frame, with a sample of crashes',
  (protocol) => {
    const [validBit] = sweepRig(protocol)([]).frameEnds;
    const { cases, failures } = sweep(protocol, ALL_SUBSETS, {
      fromBit: validBit - 2,
      toBit: validBit + 1,
      crashStep: 5,
    });
    expect([cases > 900, failures.slice(0, 5)]).toEqual([true, []]);
  },
);

it('runs the testbed within its bounds, with every delivery and frame in the record', async () => {
  const folder = scratch()('run');
  const { code, json } = await canrig('run', 'atomic-broadcast', '--out', folder, '--json');
  const [result] = json().cases;
  const lines = (file) => readFileSync(`${folder}/cases/${result.name}/${file}`, 'utf8').split('\n').slice(0, -1);
  // In 2 s: 400 instances of M1 and 200 of each other stream, at four nodes. All but M2 are confirmed.
  expect([code, result.frames, lines('deliveries.jsonl').length]).toEqual([0, 1200 + 1000, 4 * 1200]);
  expect(lines('frames.log').length).toBeGreaterThan(2200);
  for (const { delivery } of result.messages) expect(delivery.measuredUs).toBeLessThanOrEqual(delivery.boundUs);
});

it('fails the omission testbed for Unreliable and IMD alone', async () => {
  const { code, json } = await canrig('run', 'atomic-broadcast/omission', '--out', scratch()('run'), '--json');
  const { messages } = json().cases[0];
  expect([code, ...messages.slice(0, 4).map(({ received }) => Object.values(received).join())]).toEqual([
    1,
    '9,10,10',
    '9,10,10',
    '9,9,9',
    '10,10,10',
  ]);
});

it('keeps every property and bound in random campaigns within the assumptions', async () => {
  for (let seed = 1; seed <= Number(process.env.CANRIG_BROADCAST_SEEDS ?? 12); seed++) {
    const [result] = await simulate(randomBroadcast(seed));
    const bad = result.findings.filter(({ verdict, kind }) => verdict !== 'pass' || kind === 'no-bound');
    expect(bad, `seed ${seed}`).toEqual([]);
  }
});

it('is inconclusive when a slow serial line loses deliveries, and blames no protocol', async () => {
  const [result] = await simulate({ ...BASE, bench: { nodes: { N3: { baud: 115200 } } }, duration: '300ms' });
  expect([result.verdict, result.metrics.violations]).toEqual(['inconclusive', 0]);
  expect(finding(result, 'deliveries-lost').text).toMatch(/: N3$/);
});

it('withdraws the bounds beyond the error budget, and says why', async () => {
  const [result] = await simulate({ ...BASE, faults: [{ node: 'N2', every: '4ms' }] });
  expect(message(result, 1)).toMatchObject({ boundUs: null, delivery: { boundUs: null } });
  expect(message(result, 1).boundReason).toBe('up to 3 faults and crashes came within 10 ms, and 2 are assumed');
});

it('fails a node that releases later than it says, and holds the deadline to the delivery', async () => {
  const [late] = await simulate({ ...BASE, bench: { nodes: { N3: { lateRelease: '2.5ms' } } } });
  expect(kinds(late)).toEqual(expect.arrayContaining(['delivery-time', 'bound-exceeded']));
  const [tight] = await simulate({ ...BASE, csv: 'id,node,size,period,deadline,broadcast\n1,A,1,10,0.5,2m' });
  expect([tight.verdict, message(tight, 1).missed, message(tight, 1).measuredUs < 100]).toEqual(['fail', 10, true]);
});

it('fails a node whose queue ignores priority', async () => {
  const rows = [2, 3, 4, 5, 6, 7, 8].map((id) => `${id},A,8,20,0,2m`);
  const csv = ['id,node,size,period,offset,broadcast', '1,A,1,20,0.01,2m', ...rows].join('\n');
  const [result] = await simulate({ ...BASE, csv, bench: { nodes: { A: { fifoQueue: true } } } });
  expect([(await simulate({ ...BASE, csv }))[0].verdict, kinds(result)]).toEqual([
    'pass',
    expect.arrayContaining(['bound-exceeded']),
  ]);
});

it('keeps its bounds with drift and latency, and withdraws them for a node slower than nodeDelay', async () => {
  const nodes = (latency) => ({ N1: { drift: '5000ppm', latency }, N2: { drift: '-5000ppm' } });
  const [within] = await simulate({ ...BASE, bench: { nodes: nodes('100us') } });
  expect([within.verdict, kinds(within)]).toEqual(['pass', ['delivery']]);
  const [slow] = await simulate({ ...BASE, bench: { nodes: nodes('101us') } });
  expect(message(slow, 1).boundReason).toBe('N1 may act 101 µs late, and nodeDelay is 100 µs');
});

it('shows that drifting clocks can swap two deliveries that are due at nearly the same time', async () => {
  // The offset of the second stream moves its due time across that of the first, a microsecond in each period.
  const csv = 'id,node,size,period,offset,broadcast\n1,A,1,10,0.6,imd\n2,B,1,10.001,0,2m\n3,C,1,900,5,';
  const run = async (nodes) => (await simulate({ ...BASE, csv, duration: '8s', bench: { nodes } }))[0];
  expect((await run({})).verdict).toBe('pass');
  expect(kinds(await run({ C: { drift: '5000ppm' } }))).toContain('total-order');
});

it('tells instances apart when a one-byte counter wraps, and by time where there is none', async () => {
  const csv = 'id,node,size,period,data,broadcast\n700,A,1,4,,2m\n800,B,0,4,,imd\n900,B,1,4,aa,2m';
  const [result] = await simulate({ ...BASE, csv, duration: '1200ms' });
  expect(result.verdict).toBe('pass');
  expect(result.messages.map(({ wireId, received }) => [wireId, received])).toEqual([
    ['003', { B: 300 }],
    ['00E', { A: 300 }],
    ['013', { A: 300 }],
  ]);
});

it.each([
  [{ csv: 'id,node,size,period,broadcast\n1,A,1,10,3m' }, /messages.csv:2: broadcast cannot be "3m"; use one of unr/],
  [{ csv: 'id,node,size,period,broadcast\n1,A,8,1,2m' }, /messages.csv:2: id 1 cannot use 2m: two instances could/],
  [{ policy: 'mrmc' }, /campaign.yaml:\d+: .* remove policy/],
  [{ nodes: { N1: { singleShot: true } } }, /campaign.yaml:\d+: .* remove singleShot/],
  [{ faults: [{ node: 'N1', babble: 'flood' }] }, /campaign.yaml:\d+: babbling frames/],
  [{ duration: '2h' }, /campaign.yaml:3: a case would log 17280000 deliveries/],
  [{ protocol: { name: 'broadcast', errors: '0/1s' } }, /errors cannot be "0\/1s"; give from 1 to 14/],
  [{ bench: { nodes: { N1: { slots: 4 } } } }, /N1 would need 5 slots/],
])('refuses %j', async (keys, text) => {
  expect(await runCampaignFile({ ...BASE, ...keys })).toMatchObject({ code: 2, stderr: expect.stringMatching(text) });
});

it('analyzes a campaign, also one that cannot run', async () => {
  const path = campaignFiles(BASE)('campaign.yaml');
  const { code, json } = await canrig('analyze', path, '--json');
  const times = { wcrtUs: 562, confirmUs: 387, deliverUs: 1049, afterErrorUs: 427, worstDeliveryUs: 3706 };
  expect([code, json().messages[0]]).toMatchObject([0, times]);
  const worse = await canrig('analyze', path, '--errors', '4/10ms');
  expect([worse.code, worse.stdout]).toEqual([1, expect.stringMatching(/^1: two instances could be in flight/m)]);
});

describe('the checker', () => {
  const stream = (name) => ({ name, sender: 0, ordered: true, released: 2, firstReleaseUs: 0, periodUs: 100 });
  /** A log is written `a0@10`: stream, instance and time. */
  function check(logs, outages = {}, logComplete = [true, true]) {
    const streams = ['a', 'b'].map((name) => ({ ...stream(name), lifeUs: 60, limits: { leastUs: 5, mostUs: 60 } }));
    const entry = (text) => {
      const [instance, timeUs] = text.slice(1).split('@').map(Number);
      return { stream: 'ab'.indexOf(text[0]), instance, timeUs };
    };
    const nodes = Object.entries(logs).map(([name, log]) => {
      return { name, log: log.split(' ').map(entry), outages: outages[name] ?? [], logComplete };
    });
    return checkHistory({ streams, nodes }).violations.map(
      ({ property, count, trace }) => `${count} ${property}: ${trace.map(({ text }) => text).join(', ')}`,
    );
  }
  const GOOD = 'a0@10 b0@20 a1@110 b1@120';
  const SHORT = 'a0@10 b0@20 b1@120';

  it.each([
    [GOOD, []],
    [SHORT, ['1 agreement: S broadcasts a#1, S delivers a#1, R never delivers it']],
    [`${GOOD} b1@130 a0@140`, ['1 at-most-once: R delivers a#0, R delivers a#0 again', expect.stringMatching(/b#1/)]],
    [`${GOOD} a-1@130`, ['1 integrity: R delivers a payload of a that was never broadcast']],
    ['a0@10 b0@20 a1@110 b1@161', ['1 delivery-time: S broadcasts b#1, R delivers b#1, after 61 µs and not 5 to 60']],
    [
      'b0@21 a0@50 b1@121 a1@122',
      ['2 total-order: S delivers a#1, S delivers b#1, R delivers b#1, R delivers a#1'], // the shorter of the two
    ],
  ])('judges %s', (log, expected) => {
    expect(check({ S: GOOD, R: log })).toEqual(expected);
  });

  it('wants a message delivered unless its sender crashed, and by the nodes that were up', () => {
    const down = [{ fromUs: 105, untilUs: 300 }];
    expect(check({ S: SHORT, R: SHORT })).toEqual(['1 validity: S broadcasts a#1, S never delivers it']);
    expect([check({ S: SHORT, R: SHORT }, { S: down }), check({ S: GOOD, R: SHORT }, { R: down })]).toEqual([[], []]);
    expect(check({ S: GOOD, R: SHORT }, { R: [{ fromUs: 30, untilUs: 90 }] })).toHaveLength(1);
  });

  it('does not take a lost line for an omission', () => {
    expect(check({ S: GOOD, R: SHORT }, {}, [false, true])).toEqual([]);
  });
});

it('counts an instance that 2M aborts as missed, though its data frame was sent', async () => {
  const { code, first } = await oneInstance('2m', [{ node: 'N1', crash: '100us' }], { allow: undefined });
  expect([code, message(first, 1)]).toMatchObject([1, { sent: 1, missed: 1, received: { N2: 0, N3: 0, N4: 0 } }]);
});

describe('what a run says of its set', () => {
  const csv = 'id,node,size,period,broadcast\n1,A,8,10,2m\n2,B,8,10,imd\n';

  it('counts the confirmations in the load', async () => {
    const { results } = await runCampaignFile({ ...BASE, csv });
    expect(results.utilization).toBeCloseTo((135 + 55 + 135) / 10_000, 9);
    expect(results.findings).toEqual([]);
  });

  it('notes a broadcast column that has no effect for want of the protocol', async () => {
    const { results } = await runCampaignFile({ ...BASE, csv, protocol: undefined });
    expect(finding(results, 'input').text).toMatch(/broadcast column has no effect/);
  });
});
