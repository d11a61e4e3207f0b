// "The monitor check" in docs/verdicts.md.
import { describe, expect, it } from 'vitest';
import { dataFrame } from '../../../host/can/frame.js';
import { canHideFrame, FaultSites } from '../../../host/judge/fault-sites.js';
import { MonitorWatch } from '../../../host/judge/monitor-watch.js';
import { faultOn, WrittenCase } from './written-case.js';

const IN_EOF = { field: 'eof', bit: 5 };
const IN_DATA = { field: 'data', bit: 5 };
const one = (...nodes) => new WrittenCase([{ id: 1 }], { faults: nodes.map(faultOn) });
const ofFrames = (run) => run.kinds().filter((kind) => kind.startsWith('frames-'));

describe("the monitor's count", () => {
  it('leaves no finding where it agrees', () => {
    expect(one().monitored().lines()).toEqual([]);
  });

  it('leaves the case open if it is short, or if the monitor reported a loss', () => {
    expect(one().monitored({ 1: 9 }).reported({ kind: 'loss', cause: 'overrun' }).lines()).toEqual([
      'inconclusive frames-lost: the monitor reported a loss: overrun',
      'inconclusive frames-lost: the monitor lacks frames that were sent: 1 (9 of 10)',
    ]);
  });

  it('leaves it open if it is above the attempts', () => {
    expect(one().monitored({ 1: 11 }).lines()).toEqual([
      expect.stringMatching(/^inconclusive frames-surplus: the monitor has more frames .*: 1 \(11 of 10\)$/),
    ]);
  });

  it('may hold each retry and drop, one wiped frame for each crash, and one that waits', () => {
    const seeing = (frames) =>
      ofFrames(
        one()
          .sent(1, { retries: 3, dropped: 4, wiped: 5, waiting: 6 })
          .status('A', { crashes: 2 })
          .monitored({ 1: frames }),
      );
    expect([seeing(20), seeing(21)]).toEqual([[], ['frames-surplus']]);
  });

  it('names undeclared ids, and passes on its warnings', () => {
    const run = one().monitored().seen(0x7f, 5, { extended: true }).reported({ kind: 'warning', text: 'slow port' });
    expect(run.lines().slice(0, 2)).toEqual([
      'pass strangers: no node or declared device sends: 0x0000007F',
      'pass monitor-warning: slow port',
    ]);
  });
});

describe('a missing frame', () => {
  const unheard = (run) => run.got('B', 1, 9).got('C', 1, 9).monitored({ 1: 9 });

  it.each([
    ['A', IN_EOF, 'frames-unseen'],
    ['bus', IN_EOF, 'frames-unseen'],
    ['B', IN_EOF, 'frames-lost'],
    ['A', IN_DATA, 'frames-lost'],
  ])('of A, after a fault on %s in %o, is %s', (node, site, kind) => {
    expect(ofFrames(unheard(one(node)).struck(0, 1, site))).toEqual([kind]);
  });

  it('that a fault explains changes no verdict', () => {
    expect(unheard(one('A')).struck(0, 1, IN_EOF).lines()).toContainEqual(
      expect.stringMatching(/^pass frames-unseen: the monitor has fewer frames .*: 1 \(9 of 10\)$/),
    );
  });

  it('that a receiver has takes a fault on its path too', () => {
    const heardByB = (...nodes) =>
      one(...nodes)
        .got('C', 1, 9)
        .monitored({ 1: 9 })
        .struck(0, 1, IN_EOF)
        .struck(1, 1, IN_EOF);
    expect([ofFrames(heardByB('A', 'B')), ofFrames(heardByB('A', 'C'))]).toEqual([['frames-unseen'], ['frames-lost']]);
  });

  it("takes a fault of its own, whichever of the node's messages it is of", () => {
    const run = (faults) => {
      const both = new WrittenCase([{ id: 1 }, { id: 2 }, { id: 3 }], { faults: [faultOn('bus')] });
      return both.sent(3, { retries: 5 }).monitored({ 1: 9, 2: 9, 3: 15 }).struck(0, faults, IN_EOF);
    };
    expect([ofFrames(run(1)), ofFrames(run(2))]).toEqual([['frames-lost'], ['frames-unseen']]);
  });
});

describe('a fault explains', () => {
  const explained = (sites, count = sites.length) => {
    const all = new FaultSites();
    for (const site of sites) all.add({ i: 0, t: 0, len: 1, ...site });
    return all.framesExplained(0, count);
  };

  it.each([
    [{ ...IN_DATA, len: 6 }, 40],
    [{ ...IN_DATA, len: 5 }, 0],
    [{ field: 'control' }, 0],
    [{ field: 'crc', bit: 12, len: 3 }, 0],
    [{ field: 'crc', bit: 13, len: 3 }, 40],
    [{ field: 'ack' }, 40],
    [{ field: 'id' }, 2],
    [{}, 2],
  ])('by where it struck: 40 at %o explain %i frames', (site, frames) => {
    expect(explained(Array(40).fill(site))).toBe(frames);
    expect(canHideFrame({ len: 1, ...site })).toBe(frames > 0);
  });

  it('like the others of its slot if its event was lost, or else a twentieth', () => {
    expect([explained([IN_EOF, IN_DATA, IN_DATA, {}], 80), explained([], 40), explained([], 41)]).toEqual([21, 2, 3]);
  });
});

describe('the watch', () => {
  const standard = (id) => ({ id, extended: false });
  const frame = (id, rest = {}) => ({ ...dataFrame(standard(id), new Uint8Array(2)), ...rest });
  const watching = (capture?) =>
    new MonitorWatch([standard(1)], new Map([['ECU', [{ ...standard(2), periodUs: 1000, tolerance: 0 }]]]), capture);

  it("takes a remote frame for nobody's, and a CAN FD frame for no device's", () => {
    for (const [id, rest] of [
      [1, { remote: true }],
      [2, { remote: true }],
      [2, { fd: true }],
    ]) {
      const watch = watching();
      watch.onFrame(frame(id, rest), 0);
      expect([watch.framesOf(standard(id)), watch.devices[0].frames, [...watch.undeclaredIds.values()]]).toEqual([
        0,
        0,
        [standard(id)],
      ]);
    }
  });

  it('keeps 64 undeclared ids', () => {
    const watch = watching();
    for (let id = 10; id < 100; id++) watch.onFrame(frame(id), 0);
    expect(watch.undeclaredIds.size).toBe(64);
  });

  it('takes stamps for milliseconds until one is not', () => {
    const watch = watching();
    const resolutions = [123, 2123, 2500, 3123].map((timeUs) => (watch.onFrame(frame(1), timeUs), watch.resolutionUs));
    expect([resolutions, watch.firstOwnUs, watch.lastOwnUs]).toEqual([[1000, 1000, 1, 1], 123, 3123]);
  });

  it('hands frames, errors and losses to the capture, and keeps the first failure', () => {
    const kept = [];
    const watch = watching({ frame: (_, timeUs) => kept.push(timeUs), report: ({ kind }) => kept.push(kind) });
    watch.onFrame(frame(1), 7);
    for (const kind of ['error', 'loss', 'warning', 'stamps']) watch.onReport({ kind, cause: kind });
    for (const error of ['first', 'second']) watch.onReport({ kind: 'failure', error });
    watch.onReport({ kind: 'status', status: { timestamps: 'adapter' } });
    expect([kept, [...watch.losses], watch.failure, watch.hostStamped]).toEqual([
      [7, 'error', 'loss'],
      ['loss'],
      'first',
      false,
    ]);
    expect(() => watching({ frame() {} }).onReport({ kind: 'error' })).not.toThrow();
  });
});
