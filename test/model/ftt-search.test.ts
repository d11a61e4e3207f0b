import { expect, it } from 'vitest';
import { Random } from '../../host/can/random.js';
import { searchFor } from '../../host/model/ftt/design.js';
import { recoveryFor } from '../../host/model/ftt/reliability.js';
import { meetDeadlines } from '../../host/model/ftt/response.js';
import { shortestWindow } from '../../host/model/ftt/window.js';
import { SETTINGS } from '../../host/reproduce/ftt-can/sets.js';
import { workload } from './ftt-workload.js';

it('the shortest window is the first that passes when every window is tried in turn', () => {
  const random = new Random(8);
  for (let round = 0; round < 20; round++) {
    const streams = Array.from({ length: random.integer(1, 12) }, () => [
      55 + 10 * random.integer(0, 8),
      random.integer(2, 9),
    ]);
    const load = workload(...streams.sort((a, b) => a[1] - b[1]));
    const search = searchFor(load, { ...SETTINGS, cycleUs: 2500, edf: round % 4 === 0 });
    const passes = (windowBits) => {
      const recovery = recoveryFor(windowBits, load.longestFrameBits, search.faults);
      return meetDeadlines(load, search.respond(load, { windowBits, errorFrameBits: 23, recovery }));
    };
    let first = 55;
    while (!passes(first)) first++;
    expect(shortestWindow(load, search).windowBits).toBe(first);
  }
});
