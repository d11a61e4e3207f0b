import { describe, expect, it } from 'vitest';
import { Random } from '../../../host/can/random.js';
import { lastReleasedBy, releaseUs } from '../../../host/judge/trace/releases.js';
import { HandMadeRun, NEXT } from './hand-made.js';

const FIXED = { data: new Uint8Array(8) };
const IN_EOF = { wire: 110, field: 'eof', bit: 6 };
const IN_DATA = { wire: 30, field: 'data', bit: 3 };

const one = (message = {}, node = {}, options = {}) =>
  new HandMadeRun({ A: { tx: [{ id: 1, ...message }], ...node } }, { faultChannels: [0, 1, 255], ...options });

describe.each([
  ['with a counter', {}],
  ['with one byte of counter', { size: 1 }],
  ['with fixed data', FIXED],
])('a message %s', (_, message) => {
  it('is traced over more instances than a byte counts', () => {
    const run = one({ ...message, period: 1000 }, {}, { durationUs: 600_000 }).sendAll();
    expect(run.judge()).toMatchObject({ findings: [], result: { instances: 600 } });
  });

  it('is sent twice only after an error in its frame', () => {
    const twice = (run) => run.send(1, 0).send(1, 400, 0).send(1, 10_000).convictions();
    expect([twice(one(message)), twice(one(message).fault(220, IN_EOF))]).toEqual([['A sent-twice'], []]);
  });

  it('does not start before its release', () => {
    expect(one(message).send(1, 0).send(1, 9000).send(1, 20_000).convictions()).toEqual(['A early-start']);
  });

  it.each([
    ['in single-shot mode', (build) => build({}, { single: true })],
    ['to a retry limit', (build) => build({ retries: 0 }).fault(10_060, { ...IN_DATA, i: 1 })],
    ['to a fault that hides an error flag from its sender', (build) => build().fault(10_220, IN_EOF)],
    ['to such a fault on the whole bus', (build) => build().fault(10_220, { ...IN_EOF, i: 2 })],
    [
      'in a crash',
      (build) =>
        build({}, { crashes: [{}] })
          .state('A', 9000, 'crashed')
          .state('A', 11_000, 'active'),
    ],
  ])('may lose an instance %s, and is judged as sharply after it', (_, spoil) => {
    const lastLateBy = (lateUs) =>
      spoil((more = {}, node = {}) => one({ ...message, ...more }, node))
        .send(1, 0)
        .send(1, 20_000, 2)
        .send(1, 30_000 + lateUs)
        .convictions();
    expect([lastLateBy(0), lastLateBy(20)]).toEqual([[], ['A late-start']]);
  });
});

describe('an instance with a counter', () => {
  const withoutSecond = (run) => run.send(1, 0).send(1, 20_000, 2).judge().findings;

  it('that never comes was overwritten', () => {
    expect(withoutSecond(one())).toMatchObject([
      { kind: 'instance-skipped', defect: 'overwrite', moment: { id: 1, releaseUs: 10_000 } },
    ]);
  });

  it.each([
    ['that its sender must have noticed', IN_DATA],
    ["on another node's path", { ...IN_EOF, i: 1 }],
  ])('is not excused by a fault %s', (_, fault) => {
    expect(withoutSecond(one().fault(10_060, fault))).toMatchObject([{ defect: 'no-retransmission' }]);
  });

  it('does not pass an older one', () => {
    const run = one({ period: 100 }, {}, { durationUs: 300 }).send(1, 0).send(1, NEXT, 2).send(1, NEXT, 1);
    expect(run.convictions()).toEqual(['A out-of-order']);
  });

  it('is found again after a crash in which its one byte went round', () => {
    const run = one({ size: 1, period: 1000 }, { crashes: [{}] }, { durationUs: 400_000 });
    run.send(1, 0).state('A', 500, 'crashed').state('A', 299_500, 'active');
    expect(run.send(1, 300_000, 300).send(1, 301_000).convictions()).toEqual([]);
  });

  it("is not confused with another device's frame of the same identifier", () => {
    const run = one().send(1, 0);
    for (const data of [new Uint8Array(8).fill(9), new Uint8Array(2)]) {
      run.observed.onFrame({ ...run.frameOf(1, 0), data, dlc: data.length }, (run.freeUs += 1000));
    }
    expect(run.send(1, 10_000).judge()).toMatchObject({ findings: [], result: { instances: 2 } });
  });
});

it('a message that never gets through is convicted by the totals, unless its node may give up', () => {
  const withDrops = (run) => Object.assign(run, { dropped: 10, released: new Map([[1, 10]]) }).judge().findings;
  expect(withDrops(one())).toMatchObject([
    { node: 'A', text: 'A gave up 10 of 10 instances of 0x001; it does not retransmit' },
  ]);
  expect([withDrops(one({ retries: 1 })), withDrops(one({}, { single: true }))]).toEqual([[], []]);
  expect(withDrops(one().send(1, 0).send(1, 20_000, 2))).toHaveLength(1);
});

it('a release never comes before the last, however large the jitter', () => {
  const message = { periodUs: 100, offsetUs: 7, jitterUs: 450, seed: 99, endUs: 20_007 };
  const draws = new Random(~99);
  let queuedUs = 0;
  for (let instance = 0; instance < 200; instance++) {
    queuedUs = Math.max(queuedUs, 7 + 100 * instance + draws.integer(0, 450));
    expect(releaseUs(message, instance)).toBe(queuedUs);
    expect(lastReleasedBy(message, queuedUs)).toBeGreaterThanOrEqual(instance);
    expect(lastReleasedBy(message, queuedUs - 1)).toBeLessThan(instance);
  }
  expect([lastReleasedBy(message, -500), lastReleasedBy(message, Infinity)]).toEqual([-1, 199]);
});
