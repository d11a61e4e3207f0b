import { describe, expect, it } from 'vitest';
import { paperSets } from '../../host/reproduce/ftt-can/sets.js';
import { automaticRetransmission, staticCopies, staticSchedule } from '../../host/model/ftt/baselines.js';
import { design } from '../../host/model/ftt/design.js';
import { maxErrors, NO_RECOVERY, recoveryFor, serverErrors, toleranceOf } from '../../host/model/ftt/reliability.js';
import { edfResponses, fixedPriorityResponses } from '../../host/model/ftt/response.js';
import { indirectScenarios, interferenceBits, interferencePattern } from '../../host/model/ftt/scenarios.js';
import { errorFreeWindowBits } from '../../host/model/ftt/window.js';
import { workload } from './ftt-workload.js';

let loaded;
const sets = () => (loaded ??= paperSets());
const sae = () => sets()[2];

describe('the errors to recover from', () => {
  it('gives the replica levels of table 2 and the limits of table 3', () => {
    expect(recoveryFor(1250, 125, { ber: 2.6e-7, tolerance: toleranceOf(1e-9, 5000, 15) }).repLevel).toEqual([
      3, 3, 2, 1,
    ]);
    expect(maxErrors(0.26 * 0.0025, 1e-16)).toEqual({ maxCycles: 5, maxOneCycle: 4 });
    expect(maxErrors(0.26 * 0.025, 1e-16)).toEqual({ maxCycles: 7, maxOneCycle: 6 });
  });

  it('sizes the server by the tail of the Poisson distribution', () => {
    // With a mean of 1, the tails from 12, 13 and 3 are 8.3e-10, 6.4e-11 and 0.080.
    expect([1e-9, 1e-10, 0.1].map((miss) => serverErrors(miss))).toEqual([12, 13, 3]);
  });

  it("lists the paper's interference patterns in its order", () => {
    const { recovery } = sae().design;
    expect(indirectScenarios(recovery).map((s) => interferencePattern(s, recovery.repLevel).join('-'))).toEqual(
      '3-3-3-3 3-3-6 3-6-3 3-6 6-3-3 6-6 6-3 4'.split(' '),
    );
  });

  it('charges a cycle with the replicas for the last and the error frames of its own', () => {
    expect(interferenceBits([1, 2], [3, 3], 100, 23)).toEqual([0, 300 + 46, 300 + 46 + 600]);
  });

  it('does not take a bus on which errors are certain for a clean one', () => {
    expect(recoveryFor(5000, 135, { ber: 0.1, tolerance: 1e-16 })).toBeUndefined();
    expect(design(sae().workload, { ...sae().goal, ber: 0.1 })).toMatchObject({
      beyondMethod: true,
      schedulable: false,
    });
  });
});

describe('the shortest window', () => {
  it("is that of table 5 for the paper's sets, with and without errors", () => {
    expect(sets().map(({ design }) => design.shortestBits)).toEqual([1190, 1398, 1378]);
    expect(sets().map(({ workload, search }) => errorFreeWindowBits(workload, search))).toEqual([356, 595, 948]);
    expect(sets().map(({ design }) => design.recovery.repLevel.join('-'))).toEqual(['3-2-2-1', '3-3-2-1', '3-3-2-1']);
  });

  it('fails message 8 of Updated_SAE with one microsecond less', () => {
    const { responses, schedulable } = design(sae().workload, { ...sae().goal, windowUs: 1377 });
    expect([schedulable, responses[6], responses[7]]).toEqual([false, 2, Infinity]);
  });

  it('does not exist for a deadline of one cycle, unless the bus is clean', () => {
    const load = workload([100, 4, 1]);
    expect(design(load, sae().goal)).toMatchObject({ shortestBits: undefined, schedulable: false });
    expect(design(load, { ...sae().goal, ber: 0 })).toMatchObject({ shortestBits: 200, responses: [1] });
  });
});

describe('what the paper leaves out', () => {
  it('takes the trigger, TM_Ret, the guard and the error frames from the room in the cycle', () => {
    // Five bytes for 36 messages, three for the errors that get replicas, and four error frames of 31 bits.
    expect(design(sae().workload, { ...sae().goal, guardUs: 50 }).roomBits).toBe(2500 - 105 - 85 - 50 - 124);
    const cramped = design(sae().workload, { ...sae().goal, guardUs: 809 });
    expect(cramped).toMatchObject({ shortestBits: 1378, windowBits: 1377, schedulable: false });
  });

  it('widens a window that meets long deadlines but cannot hold the replicas', () => {
    const load = workload([135, 100]);
    const { shortestBits, windowBits, recovery, schedulable } = design(load, sae().goal);
    const peakFrames = Math.max(...recovery.repLevel.map((replicas, index) => replicas * (index + 1)));
    expect([shortestBits < windowBits, windowBits, schedulable]).toEqual([true, peakFrames * 135, true]);
  });

  it('schedules by deadline a set that fixed priorities cannot', () => {
    // The classic pair, 2 in 5 and 4 in 7, on a supply of 100 bits a cycle.
    const load = workload([200, 5], [400, 7]);
    const window = { windowBits: 500, errorFrameBits: 23, recovery: NO_RECOVERY };
    expect(fixedPriorityResponses(load, window)).toEqual([2, Infinity]);
    expect(edfResponses(load, window)).toEqual([5, 7]);
    expect(edfResponses(load, { ...window, windowBits: 497 })).toEqual([Infinity, Infinity]);
  });
});

it('gives the baselines of table 6', () => {
  expect(automaticRetransmission(sae().workload, 4, sae().search).windowBits).toBe(0.6 * 2500);
  expect(staticCopies(sae().workload, 2.6e-7, 1e-9, 1_440_000)).toBe(4);
  const [veil, psa] = sets();
  expect(automaticRetransmission(veil.workload, 4, veil.search)).toEqual({ windowBits: 988, reservedBits: 632 });
  // The paper prints 22.3 and 41.4 % of the cycle, and 15.1 and 29.5 % for the copies. It does not say how it packs them.
  for (const [{ workload, search }, windowPercent, reservedPercent] of [
    [veil, 22.3, 15.1],
    [psa, 41.4, 29.5],
  ]) {
    const { windowBits, reservedBits } = staticSchedule(workload, 4, search);
    expect(Math.abs(windowBits / 50 - windowPercent)).toBeLessThan(1);
    expect(Math.abs(reservedBits / 50 - reservedPercent)).toBeLessThan(1);
  }
  expect(staticSchedule(sae().workload, 4, sae().search)).toBeUndefined();
});
