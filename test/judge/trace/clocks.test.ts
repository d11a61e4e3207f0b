import { describe, expect, it } from 'vitest';
import { HandMadeRun, monitorWith } from './hand-made.js';

const NODES = {
  A: { tx: [{ id: 1, period: 9973 }], driftPpm: 300 },
  B: { tx: [{ id: 2, period: 10_007, offset: 3000 }], driftPpm: -200 },
  C: { tx: [{ id: 3, period: 10_039, offset: 6000 }] },
};
const only = (...names) => Object.fromEntries(names.map((name) => [name, NODES[name]]));

describe('a monitor with a clock of its own', () => {
  const run = (lateUs, resolutionUs = 1, nodes = NODES) =>
    new HandMadeRun(nodes, monitorWith(resolutionUs)).sendAll(lateUs);

  it.each([1, 100, 1000])('convicts no sound node, with stamps of %i µs', (resolutionUs) => {
    const { findings, result } = run(undefined, resolutionUs).judge();
    expect([findings, result.instances, result.limits]).toEqual([[], 301, []]);
    expect(result.visibleLatenessUs).toBeGreaterThan(resolutionUs);
    expect(result.visibleLatenessUs).toBeLessThan(2 * resolutionUs + 20);
  });

  it.each([
    [0, 1, 20],
    [50, 1, 20],
    [99, 1, 20],
    [50, 1000, 2100],
  ])('shows that instance %i is late, with stamps of %i µs, by %i µs', (late, resolutionUs, byUs) => {
    const { findings } = run((id, instance) => (id === 2 && instance === late ? byUs : 0), resolutionUs).judge();
    expect(findings).toMatchObject([{ node: 'B', kind: 'late-start' }]);
    expect(Math.abs(findings[0].moment.releaseUs - (3000 + late * 10_007) / 0.9998)).toBeLessThan(2);
  });

  it.each([
    [['A', 'B', 'C'], ['B']],
    [
      ['A', 'B', 'C'],
      ['A', 'C'],
    ],
    [
      ['A', 'B', 'C'],
      ['A', 'B', 'C'],
    ],
    [['A', 'B'], ['A']],
    [['A'], ['A']],
  ])('among %j, blames a constant 50 µs on %j', (names, late) => {
    const lateUs = (id) => (late.includes('ABC'[id - 1]) ? 50 : 0);
    for (const resolutionUs of [1, 1000]) {
      expect(run(lateUs, resolutionUs, only(...names)).convictions()).toEqual(late.map((name) => `${name} late-start`));
    }
  });

  it('blames the early node, if the others agree', () => {
    expect(run((id) => (id === 2 ? -500 : 0)).convictions()).toEqual(['B early-start']);
  });

  it.each([
    [0.001, 'late-start'],
    [-0.001, 'early-start'],
  ])("of two nodes, blames periods that are off by %f on the one that the monitor's crystal disowns", (share, kind) => {
    const { findings } = run((id, _, releaseUs) => (id === 2 ? share * releaseUs : 0), 1, only('A', 'B')).judge();
    expect(findings).toMatchObject([{ node: 'B', kind, defect: 'period' }]);
  });

  it('says so when too few frames tie its clock', () => {
    const short = new HandMadeRun(NODES, { ...monitorWith(1), durationUs: 50_000 }).sendAll();
    expect(short.judge()).toMatchObject({ findings: [], result: { limits: [expect.stringContaining('too few')] } });
  });

  it('is believed only for the order, once its stamps make two frames overlap', () => {
    const nodes = { A: { tx: [{ id: 1 }, { id: 2 }] } };
    const coarse = { ...monitorWith(1000), stamps: { resolutionUs: 1 }, stampOf: monitorWith(997).stampOf };
    const { findings, result } = new HandMadeRun(nodes, coarse).sendAll().judge();
    expect([findings, result.visibleLatenessUs, result.limits]).toEqual([
      [],
      null,
      [expect.stringContaining('overlap')],
    ]);
  });
});

describe('with no monitor', () => {
  const run = (lateUs, nodes = NODES, options = {}) =>
    new HandMadeRun(nodes, { durationUs: 1e6, noMonitor: true, ...options }).sendAll(lateUs);
  const lateB = (id) => (id === 2 ? 50 : 0);

  it('sound nodes pass, and the result says how little was checked', () => {
    const limits = [expect.stringContaining('no monitor')];
    expect(run().judge()).toEqual({ findings: [], result: { instances: 0, visibleLatenessUs: null, limits } });
  });

  it('the fastest response shows a constant delay', () => {
    expect(run(lateB).judge().findings).toMatchObject([{ node: 'B', text: expect.stringMatching(/4\d µs late$/) }]);
  });

  it('a message that always finds the bus taken is no sign of one', () => {
    expect(run(undefined, { A: { tx: [{ id: 1 }] }, B: { tx: [{ id: 2, offset: 100 }] } }).convictions()).toEqual([]);
  });

  it('nor is one that a late node always stands in front of', () => {
    const nodes = { A: { tx: [{ id: 1 }] }, B: { tx: [{ id: 2, offset: 1100 }] } };
    expect(run((id) => (id === 1 ? 1000 : 0), nodes).convictions()).toEqual(['A late-start']);
  });

  it('nor one that a fault always delays', () => {
    const disturbed = run(() => 100, { A: { tx: [{ id: 1 }] } });
    for (let timeUs = 0; timeUs < 1e6; timeUs += 10_000) disturbed.fault(timeUs + 40, { wire: 20 });
    expect(disturbed.convictions()).toEqual([]);
  });

  it('a declared lag, a third-party device or a short run leave it unproven', () => {
    expect(run(lateB, { ...NODES, B: { ...NODES.B, lag: 50 } }).convictions()).toEqual([]);
    expect(run(lateB, NODES, { devices: [['ECU', []]] }).convictions()).toEqual([]);
    expect(run(lateB, NODES, { durationUs: 150_000 }).convictions()).toEqual([]);
  });
});
