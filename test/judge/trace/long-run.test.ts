import { describe, expect, it } from 'vitest';
import { HandMadeRun, monitorWith } from './hand-made.js';

describe('a run of several minutes', () => {
  const SLOW = {
    A: { tx: [{ id: 1, period: 99_991 }], driftPpm: 80 },
    B: { tx: [{ id: 2, period: 99_991, offset: 50_000 }] },
  };

  /** On physical boards: heartbeats that are 20 ms uncertain, and a crystal that warms by 5 ppm. */
  function longRun(lateUs) {
    const run = new HandMadeRun(SLOW, { ...monitorWith(1), durationUs: 200e6, kind: 'physical', faultChannels: [0] });
    const warmingUs = (id, releaseUs) => (id === 1 ? (5e-6 * releaseUs * (200e6 - releaseUs)) / 400e6 : 0);
    for (let timeUs = 0; timeUs < 200e6; timeUs += 20e6) {
      run.sendAll((id, instance, atUs) => warmingUs(id, atUs) + lateUs(id, instance), timeUs, timeUs + 20e6);
      run.heartbeat(timeUs + 20e6, { spreadUs: 20_000 });
      expect(run.trace.frames.count).toBeLessThan(1300);
    }
    return run;
  }

  it('is judged a stretch at a time, with no false alarm', () => {
    expect(longRun(() => 0).judge()).toMatchObject({ findings: [], result: { instances: 4001 } });
  });

  it.each([300, 900, 1900])("shows instance %i late by 100 µs, against the node's own promptest frames", (late) => {
    expect(longRun((id, instance) => (id === 1 && instance === late ? 100 : 0)).convictions()).toEqual([
      'A late-start',
    ]);
  });
});
