// "The bound" in docs/verdicts.md. A frame of 8 bytes takes 135 µs, and a fault of one bit 166 µs.
import { describe, expect, it } from 'vitest';
import { faultOn, WrittenCase } from './written-case.js';

const one = (settings = {}, message = {}) => new WrittenCase([{ id: 5, ...message }], settings);
const boundsUs = (run) => run.judge().messages.map(({ boundUs }) => boundUs);
const reason = (run) => run.judge().messages[0].boundReason;
const device = (id, rest = {}) => ({
  id,
  extended: false,
  size: 0,
  periodUs: 10_000,
  jitterUs: 0,
  tolerance: 0,
  ...rest,
});

describe('the bound allows for', () => {
  it("the message's jitter and its own node's latency", () => {
    expect(boundsUs(one({}, { jitterUs: 20 }).board('A', { latencyUs: 7 }).board('B', { latencyUs: 900 }))).toEqual([
      162,
    ]);
  });

  it('every fault, at the length of the longest', () => {
    const run = one({ faults: [faultOn('A'), faultOn('B')] }).monitored();
    expect(boundsUs(run.struck(0, 1, { len: 5 }).struck(1, 1, { len: 2 }))).toEqual([135 + 2 * 170]);
  });

  it('two faults for each crash', () => {
    expect(boundsUs(one().status('B', { crashes: 1 }).status('C', { crashes: 2 }))).toEqual([135 + 6 * 166]);
  });

  it('twice the cost once any gate has gated an error', () => {
    const rx = { C: { level: 'none' } };
    const run = () =>
      new WrittenCase(
        [
          { id: 5, rx },
          { id: 6, rx },
        ],
        { policy: 'mrmc', faults: [faultOn('C')] },
      ).struck(0, 1);
    expect([boundsUs(run())[0], boundsUs(run().gated('C', 5, 1))[0]]).toEqual([270 + 166, 270 + 2 * 166]);
  });

  it('the spread of the clocks, with a tick of their timers', () => {
    // 49,999 µs and a tick apart, against the 50,000 µs that are left of the duration, doubles every time.
    expect(boundsUs(one().board('A', { markUs: 120_000 }).board('B', { markUs: 70_001 }))).toEqual([270]);
  });

  const babbling = (periodUs, released) => {
    const faults = [{ kind: 'babble', node: 'B', id: 1, extended: false, size: 0, periodUs, fromUs: 0 }];
    return boundsUs(new WrittenCase([{ id: 5 }, { id: 7, node: 'B' }], { faults }).sent(1, { released }))[0];
  };

  it('babbling as one more message, or as all its frames at once where that is less', () => {
    // Behind the blocking frame, a period of 100 µs lets in four frames of 55 µs.
    expect([babbling(100, 50), babbling(100, 2)]).toEqual([270 + 4 * 55, 270 + 2 * 55]);
    expect([babbling(0, 50), babbling(0, 1), babbling(0, 0)]).toEqual([270 + 50 * 55, 270 + 55, 270 + 55]);
  });

  it("a device's frames, from above and from below, at the declared or the seen size", () => {
    expect(boundsUs(one().monitored({}, [device(9), device(1, { size: 2, extended: true })]))).toEqual([
      55 + 100 + 135,
    ]);
    expect(
      boundsUs(
        one({ bitrate: 500e3 })
          .monitored({}, [device(1)])
          .seen(1, 7, { size: 4 }),
      ),
    ).toEqual([2 * (95 + 135)]);
  });

  it("a device's declared or seen jitter, with a step of the monitor's stamps", () => {
    // A second frame is ahead if jitter, stamp, first frame and one bit exceed the period.
    const declared = (jitterUs) =>
      boundsUs(
        one()
          .monitored({}, [device(1, { jitterUs })])
          .seen(1, 7, { size: 0 }),
      )[0];
    expect([declared(10_000 - 57), declared(10_000 - 56)]).toEqual([190, 245]);
    const bunched = one()
      .monitored({}, [device(1)])
      .seen(1, 0, { size: 0 })
      .seen(1, 56, { size: 0 });
    expect(boundsUs(bunched)).toEqual([245]);
  });
});

describe('there is no bound', () => {
  it.each(['maxtec', 'maxrec'])('once the %s of a node has reached 128', (counter) => {
    expect(boundsUs(one().status('C', { [counter]: 127 }))).toEqual([135]);
    expect(
      one()
        .status('C', { [counter]: 128 })
        .judge().messages[0],
    ).toMatchObject({
      boundUs: null,
      boundReason: 'C went error-passive, and the model holds only while every node is error-active',
    });
  });

  it('after a bus-off, which is named as such', () => {
    const run = one().status('A', { maxtec: 256, busoffs: 1 }).status('B', { maxrec: 130 });
    expect(reason(run)).toMatch(/^A went bus-off, B went error-passive, and/);
  });

  it('from the priority at which the bus is full', () => {
    const run = new WrittenCase([
      { id: 5, periodUs: 270 },
      { id: 6, periodUs: 270 },
    ]).monitored({}, [device(1, { periodUs: 550 })]);
    expect(run.judge().messages).toMatchObject([
      { boundUs: 135 + 55 + 135 },
      { boundUs: null, boundReason: 'the load is 110 %, and the bus is full before this priority' },
    ]);
  });

  it.each([
    [
      'overlap',
      [
        ['B', 10, 30],
        ['C', 29],
      ],
      true,
    ],
    [
      'begin together',
      [
        ['B', 10],
        ['C', 10],
      ],
      true,
    ],
    [
      'follow each other',
      [
        ['B', 10, 30],
        ['C', 30],
      ],
      false,
    ],
    [
      'are of one node',
      [
        ['B', 10],
        ['B', 20],
      ],
      false,
    ],
  ])('for crashes that %s: %j, %s', (_, crashes, alone) => {
    const faults = [
      faultOn('A'),
      ...crashes.map(([node, fromUs, untilUs]) => ({ kind: 'crash', node, fromUs, untilUs })),
    ];
    expect(reason(one({ faults }))).toBe(alone ? 'a crash left no node to acknowledge frames' : undefined);
  });

  it('with frames that nobody declared', () => {
    expect(reason(one().monitored().seen(77, 5))).toMatch(/frames that the bench file does not declare/);
  });
});
