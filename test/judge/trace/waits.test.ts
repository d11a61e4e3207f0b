import { describe, expect, it } from 'vitest';
import { Random } from '../../../host/can/random.js';
import { AFTERMATH_US, BIT_US, HandMadeRun, NEXT, TOLERANCE_US } from './hand-made.js';

const one = (node = {}, options = {}) => new HandMadeRun({ A: { tx: [{ id: 0x10, offset: 1000 }], ...node } }, options);

describe('on an idle bus', () => {
  it.each([
    [0, 0, []],
    [0, TOLERANCE_US, []],
    [0, TOLERANCE_US + 1, ['A late-start']],
    [0, -TOLERANCE_US, []],
    [0, -TOLERANCE_US - 1, ['A early-start']],
    [40, 40 + TOLERANCE_US, []],
    [40, 41 + TOLERANCE_US, ['A late-start']],
  ])('a node with a lag of %i µs that starts %i µs after the release gives %j', (lag, lateUs, expected) => {
    expect(
      one({ lag })
        .send(0x10, 1000 + lateUs)
        .convictions(),
    ).toEqual(expected);
  });

  it('the finding names the message, the moment and the wait', () => {
    const { findings, result } = one({}, { names: { 0x10: 'Speed' } })
      .send(0x10, 1000)
      .send(0x10, 11_310)
      .judge();
    expect(findings).toMatchObject([{ verdict: 'fail', moment: { timeUs: 11_310, id: 0x10, releaseUs: 11_000 } }]);
    expect(findings[0].text).toMatch(/^A .* at 0\.011310 s while its 0x010 Speed had waited 310 µs/);
    expect(result).toEqual({ instances: 2, visibleLatenessUs: 7, limits: [] });
  });

  it("a release follows the node's own clock", () => {
    expect(one({ driftPpm: -5000 }).sendAll().convictions()).toEqual([]);
    const onBenchTime = one({ driftPpm: 5000 }).send(0x10, 1000).send(0x10, 11_000);
    expect(onBenchTime.convictions()).toEqual(['A late-start']);
  });

  it("a release has the jitter that the specification's generator draws", () => {
    const draws = new Random(~5);
    const jittersUs = [draws.integer(0, 999), draws.integer(0, 999)];
    const run = (lateUs) =>
      new HandMadeRun({ A: { tx: [{ id: 1, jitter: 999 }] } })
        .send(1, jittersUs[0])
        .send(1, 10_000 + jittersUs[1] + lateUs);
    expect([0, 10, -10].map((lateUs) => run(lateUs).convictions())).toEqual([[], ['A late-start'], ['A early-start']]);
  });
});

describe('behind other frames', () => {
  const nodes = (rest = {}) => ({
    A: {
      tx: [
        { id: 0x10, offset: 1050 },
        { id: 0x30, offset: 1010 },
      ],
      ...rest,
    },
    B: {
      tx: [
        { id: 0x20, offset: 1020 },
        { id: 0x40, offset: 1000 },
      ],
    },
  });
  const inOrder = (ids, run = new HandMadeRun(nodes())) => {
    run.send(0x40, 1000);
    for (const id of ids) run.send(id, NEXT);
    return run;
  };

  it('a frame in progress is not interrupted, and the rest follow by priority', () => {
    expect(inOrder([0x10, 0x20, 0x30]).judge()).toMatchObject({ findings: [], result: { instances: 4 } });
  });

  it("a node that lets another's lower priority go first is at fault, and the other is not", () => {
    expect(inOrder([0x20, 0x10, 0x30]).convictions()).toEqual(['A priority-inversion']);
    expect(inOrder([0x10, 0x30, 0x20]).convictions()).toEqual(['B priority-inversion']);
  });

  it('its own lower frame is named, with the time that the urgent one had waited', () => {
    const run = inOrder([0x20, 0x30, 0x10]);
    const atUs = 1000 + run.lengthUs(0x40) + run.lengthUs(0x20);
    expect(run.judge().findings).toMatchObject([
      { node: 'A', defect: 'fifo', moment: { timeUs: atUs, id: 0x10, releaseUs: 1050, overtakenBy: { id: 0x30 } } },
    ]);
  });

  it('a release within the lag of an arbitration may miss it', () => {
    const waitedUs = new HandMadeRun(nodes()).lengthUs(0x40) - 50;
    const withLag = (lag) => inOrder([0x20, 0x10, 0x30], new HandMadeRun(nodes({ lag }))).convictions();
    expect(withLag(waitedUs - TOLERANCE_US)).toEqual([]);
    expect(withLag(waitedUs - TOLERANCE_US - 1)).toEqual(['A priority-inversion']);
  });

  it('a gap before a frame that has long waited is held against every node that waited', () => {
    const withGap = (gapUs) => {
      const run = inOrder([]);
      return run
        .send(0x10, run.freeUs + gapUs)
        .send(0x20, NEXT)
        .send(0x30, NEXT)
        .convictions();
    };
    expect([withGap(TOLERANCE_US), withGap(TOLERANCE_US + 1)]).toEqual([[], ['A late-start', 'B late-start']]);
  });

  it("an undeclared frame takes the bus like any other, and must not pass a node's urgent one", () => {
    expect(one().send(0x5, 990).send(0x6, NEXT).send(0x10, NEXT).convictions()).toEqual([]);
    expect(one().send(0x5, 990).send(0x66, NEXT).send(0x10, NEXT).convictions()).toEqual(['A priority-inversion']);
  });

  it.each([
    ['no stamps', { resolutionUs: Infinity }, () => 7],
    ['stamps of 1 ms', { resolutionUs: 1000 }, (us) => 1000 * Math.floor(us / 1000)],
  ])('the order alone convicts, with %s', (_, stamps, stampOf) => {
    const order = (ids) => inOrder(ids, new HandMadeRun(nodes(), { stamps, stampOf })).convictions();
    expect([order([0x10, 0x20, 0x30]), order([0x20, 0x10, 0x30])]).toEqual([[], ['A priority-inversion']]);
  });

  it("a fault excuses yielding to another node, but not the order of a node's own frames", () => {
    const disturbed = (ids) => inOrder(ids).fault(1100, { len: 200 }).convictions();
    expect([disturbed([0x20, 0x10, 0x30]), disturbed([0x20, 0x30, 0x10])]).toEqual([[], ['A priority-inversion']]);
  });

  it('an error-passive node may yield, as it suspends', () => {
    expect(inOrder([0x20, 0x10, 0x30]).state('A', 0, 'passive').convictions()).toEqual([]);
    expect(inOrder([0x20, 0x10, 0x30]).state('B', 0, 'passive').convictions()).toEqual(['A priority-inversion']);
  });
});

describe('the record excuses a wait', () => {
  const startingAt = (run, startUs) => run.send(0x10, startUs).convictions();
  const holdsUntil = (build, lastUs) =>
    expect([startingAt(build(), lastUs), startingAt(build(), lastUs + 2)]).toEqual([[], ['A late-start']]);

  it('from the SOF of the frame that a fault hit, until its error frame must have ended', () => {
    holdsUntil(() => one().fault(1100, { wire: 50, len: 10 }), 1100 + 10 * BIT_US + AFTERMATH_US + TOLERANCE_US);
  });

  it('but not before that SOF', () => {
    expect(startingAt(one().fault(1100, { wire: 40 }), 1300)).toEqual(['A late-start']);
  });

  it('for three frames where a gate may hold the node', () => {
    holdsUntil(() => one({}, { gated: true }).fault(1000), 1000 + BIT_US + 3 * AFTERMATH_US + TOLERANCE_US);
  });

  it.each(['crashed', 'bus-off'])('while the node is %s, and for one frame more', (state) => {
    holdsUntil(() => one().state('A', 500, state).state('A', 3000, 'active'), 3000 + AFTERMATH_US + TOLERANCE_US);
  });

  it('not while another node is', () => {
    expect(startingAt(one().state('Spare', 100, 'crashed'), 2000)).toEqual(['A late-start']);
  });

  it('unless that cut a frame short, or left nobody to acknowledge', () => {
    holdsUntil(() => one().state('Spare', 1100, 'crashed'), 1100 + AFTERMATH_US + TOLERANCE_US);
    const alone = () => one({}, { twoNodes: true }).state('Listener', 100, 'passive').state('Listener', 5000, 'active');
    holdsUntil(alone, 5000 + AFTERMATH_US + TOLERANCE_US);
  });

  it('by 25 bits for a node that is error-passive', () => {
    holdsUntil(() => one().state('A', 0, 'passive'), 1000 + 25 * BIT_US + TOLERANCE_US);
  });

  it('around an error that only the monitor saw', () => {
    const withError = () => {
      const run = one();
      run.observed.onReport({ kind: 'error', timeUs: 1200, classes: 8, data: new Uint8Array(8) });
      return run;
    };
    holdsUntil(withError, 1200 + AFTERMATH_US + TOLERANCE_US);
  });
});

describe('a gap convicts nobody, and the result says why,', () => {
  it.each([
    ['the monitor lacks frames', (run) => run.observed.onReport({ kind: 'loss', timeUs: 0, cause: 'overrun' })],
    ['the monitor lacks frames', (run) => run.received.set(0x10, 2)],
    ['the nodes saw errors that were not injected', (run) => (run.errors = { crc: 1 })],
  ])('when %s', (reason, spoil) => {
    const run = one().send(0x10, 2000);
    spoil(run);
    const limits = [expect.stringContaining(reason)];
    expect(run.judge()).toEqual({ findings: [], result: { instances: 1, visibleLatenessUs: null, limits } });
  });

  it.each([{ faultsLost: 1 }, { nodeEventsLost: 1 }])('after %o', (lost) => {
    const { findings, result } = one().send(0x10, 2000).judge(lost);
    expect([findings, result.limits]).toEqual([[], [expect.stringContaining('events were lost')]]);
  });

  it('when a classic-only node destroys CAN FD frames', () => {
    const { findings, result } = one({ classicOnly: true }, { dataBitrate: 2e6 }).send(0x10, 2000).judge();
    expect([findings, result.limits]).toEqual([[], [expect.stringContaining('classic-only')]]);
  });
});

describe('a node in bus-off', () => {
  const offFor = (offUs, node = {}) =>
    one(node)
      .state('A', 500, 'bus-off')
      .state('A', 500 + offUs, 'active')
      .send(0x10, 500 + offUs)
      .convictions();

  it('is back after 128 times 11 idle bits', () => {
    expect([offFor(128 * 11 * BIT_US), offFor(133 * 11 * BIT_US)]).toEqual([[], ['A slow-recovery']]);
  });

  it('need not recover if the campaign says so', () => {
    expect(offFor(9000, { recover: false })).toEqual([]);
  });

  it('gets one such sequence from each frame on a full bus', () => {
    const afterFrames = (count) => {
      const run = one().state('A', 500, 'bus-off').send(0x1, 500);
      for (let frame = 1; frame < count; frame++) run.send(0x1, NEXT);
      return run.state('A', run.freeUs, 'active').send(0x10, NEXT).convictions();
    };
    expect([afterFrames(128), afterFrames(133)]).toEqual([[], ['A slow-recovery']]);
  });
});
