import { describe, expect, it } from 'vitest';
import { HandMadeRun, NEXT } from './hand-made.js';

const one = (options = {}, node = {}) =>
  new HandMadeRun({ A: { tx: [{ id: 1 }], ...node } }, { durationUs: 100e6, ...options });

describe('a heartbeat', () => {
  it('ends a stretch after 60 s', () => {
    const waiting = (run, atUs) => run.send(1, 0).heartbeat(atUs).trace.frames.count;
    expect([waiting(one(), 60e6 - 1), waiting(one(), 60e6)]).toEqual([1, 0]);
  });

  it('excuses what comes just before it, where a fault or a crash may not be reported yet', () => {
    const lateAtTheEnd = (options, node?) =>
      one(options, { tx: [{ id: 1, offset: 60e6 - 400 }], ...node })
        .send(1, 60e6 - 300)
        .heartbeat(60e6)
        .convictions();
    expect([lateAtTheEnd({}), lateAtTheEnd({ faultChannels: [0] }), lateAtTheEnd({}, { crashes: [{}] })]).toEqual([
      ['A late-start'],
      [],
      [],
    ]);
  });

  it('leaves the bus before the next frame unknown', () => {
    expect(
      one({}, { tx: [{ id: 1, offset: 61e6 }] })
        .heartbeat(60e6)
        .send(1, 61e6 + 100)
        .convictions(),
    ).toEqual([]);
  });
});

describe('errors that the nodes counted', () => {
  function limitsAfter(cause, node = {}) {
    const run = one({}, node).send(1, 0);
    run.errors = { bit: 0, crc: 1 };
    cause(run);
    return run.judge().result.limits;
  }

  it('limit the check, unless a fault, a crash or the monitor accounts for them', () => {
    expect(limitsAfter(() => {})).toEqual([
      "the nodes saw errors that were not injected, so only the order of each node's own frames was checked",
    ]);
    expect([
      limitsAfter((run) => run.fault(5000)),
      limitsAfter((run) => run.trace.errorFrame(5000)),
      limitsAfter(() => {}, { crashes: [{}] }),
    ]).toEqual([[], [], []]);
  });
});

it("the host's stamps give only the order", () => {
  expect(
    one({ stamps: { resolutionUs: Infinity } })
      .send(1, 0)
      .judge().result.limits,
  ).toEqual(["the monitor's stamps hold the host's delays, so only the order of the frames was checked"]);
});

it('stamps may make frames overlap by three bits', () => {
  const overlapping = (byUs) => {
    const run = one().send(1, 0);
    return run.send(9, run.freeUs - byUs).judge().result.limits.length;
  };
  expect([overlapping(6), overlapping(7)]).toEqual([0, 1]);
});

it("an error that only the monitor saw excuses a wait around it, by the stamps' error more", () => {
  const after = (errorAtUs) => {
    const run = one({ stamps: { resolutionUs: 200, fromStartPulse: true } }, { tx: [{ id: 1, offset: 5000 }] });
    run.trace.errorFrame(errorAtUs);
    return run.send(1, 5300).convictions().length;
  };
  // The bus was idle from 5,100 to 5,300 µs for certain. 428 µs of aftermath, and 100 µs for each of two stamps.
  expect([after(5294 - 628), after(5293 - 628), after(5106 + 628), after(5107 + 628)]).toEqual([0, 1, 0, 1]);
});

it('a node that lets an urgent frame pass an older one is known to reorder', () => {
  const run = new HandMadeRun({
    A: {
      tx: [
        { id: 1, offset: 100 },
        { id: 2, offset: 50 },
      ],
    },
  })
    .send(9, 0)
    .send(1, NEXT)
    .send(2, NEXT);
  run.judge();
  expect(run.trace.evidence.nodes[0]).toMatchObject({ reorders: true, instances: 2, startsFromIdle: 0 });
});
