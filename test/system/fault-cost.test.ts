import { describe, expect, it } from 'vitest';
import { faultCostBits } from '../../host/model/fault-bound.js';
import { ErrorFlagCounter } from '../../host/protocols/critical-id-list.js';
import { MrmcGate } from '../../host/protocols/mrmc-gate.js';
import { LAYOUTS, wireIdentifier } from '../../host/protocols/rid.js';
import { frameOf, lengthOf, Rig } from '../support/rig.js';

// Random campaigns seldom meet the worst bit, and frames short of stuff bits leave slack. This leaves neither.
describe.each([
  { gated: false, stations: 2 },
  { gated: false, stations: 3 },
  { gated: true, stations: 2 },
  { gated: true, stations: 3 },
])('one fault at any bit, with $stations nodes and gated $gated', ({ gated, stations }) => {
  const ranked = (rank) => frameOf(wireIdentifier(rank, LAYOUTS.standard, { id: 0, extended: false }).id, '3C3C');
  const [urgent, first, slow] = [ranked(1), ranked(2), ranked(3)];

  function responseBits(fault?) {
    const gate = (ranks) =>
      new MrmcGate(
        LAYOUTS.standard,
        4,
        new Map(ranks.map((rank) => [rank, new ErrorFlagCounter(0, { extended: false, size: 2 })])),
      );
    const rig = new Rig(stations, gated ? { 0: gate([2, 3]), 1: gate([1]) } : {});
    if (fault) rig.disturb(...fault);
    rig.stations[1].send(first, slow, slow, slow, slow);
    rig.run(1).stations[0].send(urgent);
    rig.run(450);
    return rig.stations.some(({ states }) => states.length > 0) ? 0 : (rig.stations[0].sentAt[0] ?? Infinity);
  }

  it('delays a frame by no more than it is charged', () => {
    const longestBits = Math.max(...[urgent, first, slow].map(lengthOf)) + 3;
    const undisturbed = responseBits();
    let worstShare = 0;
    for (const channel of [...Array(stations).keys(), 'bus']) {
      for (const level of ['invert', 'dominant', 'recessive']) {
        for (const length of [1, 2, 4, 7, 12, 19, 33]) {
          for (let bit = 0; bit < undisturbed; bit++) {
            const delay = responseBits([channel, bit, level, length]) - undisturbed;
            worstShare = Math.max(worstShare, delay / faultCostBits(longestBits, length, gated));
          }
        }
      }
    }
    expect(worstShare).toBeLessThanOrEqual(1);
    expect(worstShare).toBeGreaterThan(0.6);
  });
});
