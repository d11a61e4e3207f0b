// What a physical bench can hide from the trace check, or make it misread.
import { describe, expect, it } from 'vitest';
import { inSituation } from '../../../host/run/driver-check/convictions.js';
import { HandMadeRun, NEXT } from './hand-made.js';

describe('a SocketCAN monitor that lost many frames', () => {
  const stamps = { resolutionUs: Infinity };

  it('does not make a sound node a FIFO queue, though a counter of one byte went round meanwhile', () => {
    const tx = [
      { id: 0x10, size: 1, period: 1000 },
      { id: 0x20, period: 100_000, offset: 500 },
    ];
    const run = new HandMadeRun({ A: { tx } }, { durationUs: 410_000, stamps });
    run.sendAll(undefined, 0, 10_000).sendAll(undefined, 300_000);
    run.observed.onReport({ kind: 'loss', timeUs: 0, cause: 'overrun' });
    expect(run.convictions()).toEqual([]);
  });

  it('still shows a FIFO queue by a counter of two bytes', () => {
    const run = new HandMadeRun(
      {
        A: {
          tx: [
            { id: 0x10, size: 2 },
            { id: 0x20, offset: 100 },
          ],
        },
      },
      { stamps },
    )
      .send(0x20, 100)
      .send(0x10, NEXT);
    run.observed.onReport({ kind: 'loss', timeUs: 0, cause: 'overrun' });
    expect(run.convictions()).toEqual(['A priority-inversion']);
  });
});

describe('lost events', () => {
  it.each([{ faultsLost: 1 }, { nodeEventsLost: 1 }])('leave no lateness that is sure to show, after %o', (lost) => {
    const { findings, result } = new HandMadeRun({ A: { tx: [{ id: 0x10 }] } }).sendAll(() => 300).judge(lost);
    expect([findings, result.visibleLatenessUs]).toEqual([[], null]);
  });

  it('may explain a wait up to the heartbeat that told of them, whose frame the monitor hands over later', () => {
    const run = new HandMadeRun({ A: { tx: [{ id: 0x10, period: 1e9, offset: 60_015_000 }] } }, { durationUs: 61e6 });
    run.heartbeat(60_020_000, { spreadUs: 20_000, knownUntilUs: 60e6, faultsLost: 1 });
    expect(run.send(0x05, 60_010_000).send(0x10, 60_015_300).convictions({ faultsLost: 1 })).toEqual([]);
  });
});

describe('nodes with the same firmware, which a fitted clock follows,', () => {
  const NODES = { A: { tx: [{ id: 0x10 }] }, B: { tx: [{ id: 0x20, offset: 3000 }] } };
  const physical = { kind: 'physical', stamps: { resolutionUs: 1 }, stampOf: (us) => us + 1_234_567, durationUs: 1e6 };
  const besideDevice = (nodes = NODES) => new HandMadeRun(nodes, { ...physical, devices: [['ABS', []]] });

  it('are all found late beside a device, by their fastest responses', () => {
    const { findings } = besideDevice()
      .sendAll(() => 50)
      .judge();
    expect(findings).toMatchObject(['A', 'B'].map((node) => ({ node, kind: 'late-start', defect: 'late' })));
  });

  it('pass beside a device if they are within their lag', () => {
    const run = besideDevice({ A: { ...NODES.A, lag: 50 }, B: { ...NODES.B, lag: 50 } });
    expect(run.sendAll(() => 50).convictions()).toEqual([]);
  });

  it('pass if it is a device that is always in the way', () => {
    const run = besideDevice({ A: NODES.A });
    for (let releaseUs = 0; releaseUs < 1e6; releaseUs += 10_000) run.send(0x05, releaseUs).send(0x10, NEXT);
    run.fastest.set(0x10, 500);
    expect(run.convictions()).toEqual([]);
  });

  it('pass if the gap before their frames is a frame that the monitor lost', () => {
    const run = besideDevice().sendAll(() => 250);
    run.observed.onReport({ kind: 'loss', timeUs: 0, cause: 'overrun' });
    expect(run.convictions()).toEqual([]);
  });
});

describe('a wrong period that a fitted clock takes for drift', () => {
  const nodes = Object.fromEntries(['A', 'B', 'C'].map((name, i) => [name, { tx: [{ id: i + 1, offset: 3000 * i }] }]));

  /** The messages with these ids have periods that are 0.1 % off, which over 20 s is two releases. */
  function convictions(ids, sign) {
    const run = new HandMadeRun(nodes, { stamps: { resolutionUs: 1 }, durationUs: 20e6 });
    for (const id of ids) run.released.set(id, 2000 - 2 * sign);
    run.sendAll((id, _, releaseUs) => (ids.includes(id) ? (sign * releaseUs) / 1000 : 0), 0, 1e6);
    return run.judge().findings.map(({ node, kind, defect }) => `${node} ${kind} ${defect}`);
  }

  it('shows in the count of releases', () => {
    expect(convictions([], 1)).toEqual([]);
    expect(convictions([1, 2, 3], 1)).toEqual(['A', 'B', 'C'].map((node) => `${node} late-start period`));
  });

  it('is not blamed on the one sound node', () => {
    expect(convictions([1, 2], -1)).toEqual(['A early-start period', 'B early-start period']);
  });

  it('is said once if the trace shows it too', () => {
    expect(convictions([1], 1)).toEqual(['A late-start period']);
  });
});

it('without a monitor, the fastest responses are not said to be checked beside other traffic', () => {
  const run = new HandMadeRun({ A: { tx: [{ id: 0x10 }, { id: 0, period: 0 }] } }, { noMonitor: true });
  expect(run.judge().result.limits).toEqual([expect.stringContaining('prove nothing')]);
});

it('in the driver check, a finding from the totals names a probe only if that probe shows it', () => {
  const round = { probes: ['bus-off', 'many-releases'].map((name) => ({ name, node: 'A', startUs: 0 })) };
  expect(['late', 'period'].map((defect) => inSituation({ node: 'A', defect, text: '…' }, round).text)).toEqual([
    'in the driver check: …',
    'in the driver check, with a long series of releases: …',
  ]);
});
