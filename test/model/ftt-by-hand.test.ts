// FTT-CAN on sets that are small enough to work out by hand, or by the paper's equations as they stand.
import { describe, expect, it } from 'vitest';
import { Random } from '../../host/can/random.js';
import { automaticRetransmission, staticCopies, staticSchedule } from '../../host/model/ftt/baselines.js';
import { bitsIn, design, microsecondsFor, responsesOfPart, searchFor } from '../../host/model/ftt/design.js';
import { failureProbability, NO_RECOVERY, recoveryFor, serverCapacityBits } from '../../host/model/ftt/reliability.js';
import { busyCycles, edfResponses, fixedPriorityResponses } from '../../host/model/ftt/response.js';
import { inSchedulingOrder, workloadOf } from '../../host/model/ftt/streams.js';
import { errorFreeWindowBits } from '../../host/model/ftt/window.js';
import { workload } from './ftt-workload.js';

describe('a message set in cycles', () => {
  const message = (id, periodUs, deadlineUs = periodUs) => ({ id, extended: false, size: 8, periodUs, deadlineUs });

  it('is in the order of ids, or of periods and then ids', () => {
    const set = [message(3, 10), message(1, 20), message(2, 10)];
    const ids = (rateMonotonic) => inSchedulingOrder(set, rateMonotonic).map(({ id }) => id);
    expect([ids(false), ids(true)]).toEqual([
      [1, 2, 3],
      [2, 3, 1],
    ]);
  });

  it('rounds times down, and cuts a deadline to the period', () => {
    expect(workloadOf([message(1, 9999, 5000), message(2, 5000, 1e6)], 2500, { bitrate: 83_333 }).streams).toEqual([
      { frameBits: 135, periodCycles: 3, deadlineCycles: 2 },
      { frameBits: 135, periodCycles: 2, deadlineCycles: 2 },
    ]);
    expect([bitsIn(1001, 500e3), microsecondsFor(100, 300e3)]).toEqual([500, 334]);
  });
});

describe('the responses', () => {
  // At most two errors: in two cycles with three replicas each, or in one with two each.
  const recovery = { repLevel: [3, 2], maxCycles: 2 };
  const window = (windowBits, rest = {}) => ({ windowBits, errorFrameBits: 23, recovery, ...rest });
  /** The worst interference in so many cycles, of both errors or of the first alone. */
  const both = (cycles, longest) => (cycles === 1 ? 4 * longest : 6 * longest + 23);
  const first = (_, longest) => 3 * longest;

  function* randomSets() {
    const random = new Random(2018);
    for (let round = 0; round < 80; round++) {
      const streams = Array.from({ length: random.integer(1, 4) }, () => {
        const periodCycles = random.integer(2, 8);
        return [50 * random.integer(1, 3), periodCycles, random.integer(2, periodCycles)];
      });
      const longest = Math.max(...streams.map(([bits]) => bits));
      yield { streams, longest, supply: 25 * random.integer(2, 24) };
    }
  }

  it('under fixed priorities are the least cycles that meet equation 16 in every scenario', () => {
    for (const { streams, longest, supply } of randomSets()) {
      const expected = streams.map(([bits, period], rank) => {
        const least = (interference) => {
          const above = (n) => streams.slice(0, rank).reduce((sum, [C, T]) => sum + Math.ceil(n / T) * C, 0);
          for (let n = 1; n <= period; n++) if (bits + above(n) + interference(n) <= n * supply) return n;
          return Infinity;
        };
        const spread = least((n) => 23 + 3 * longest * Math.min(n, 2));
        const worst = Math.max(
          spread,
          least(() => 4 * longest),
          least(() => 3 * longest) + 1,
        );
        return worst > period ? Infinity : worst;
      });
      expect(fixedPriorityResponses(workload(...streams), window(supply + longest))).toEqual(expected);
    }
  });

  it('under EDF are the deadlines if what is due always fits, a cycle sooner for the last error', () => {
    const outcomes = new Set();
    for (const { streams, longest, supply } of randomSets()) {
      const due = (n) => streams.reduce((sum, [C, T, D]) => sum + (n < D ? 0 : 1 + Math.floor((n - D) / T)) * C, 0);
      const fits = (bits, errorBits, n) => bits === 0 || bits + errorBits <= n * supply;
      const feasible =
        streams.reduce((load, [C, T]) => load + C / T, 0) < supply &&
        Array.from({ length: 60 }, (_, index) => index + 1).every(
          (n) => fits(due(n), both(n, longest), n) && fits(due(n + 1), first(n, longest), n),
        );
      outcomes.add(feasible);
      expect(edfResponses(workload(...streams), window(supply + longest))).toEqual(
        streams.map(([, , deadline]) => (feasible ? deadline : Infinity)),
      );
    }
    expect(outcomes.size).toBe(2);
  });

  it('have a busy period that ends when the supply has caught up', () => {
    // 4 cycles release 200 bits, and errors add 623.
    expect([306, 305].map((bits) => busyCycles(workload([100, 2]), window(bits)))).toEqual([4, 5]);
    const clean = (bits) => busyCycles(workload([100, 2]), window(bits, { recovery: NO_RECOVERY }));
    expect([150, 149, 100].map(clean)).toEqual([2, Infinity, Infinity]);
  });

  it('are endless in a window that holds no more than the idle time', () => {
    expect(fixedPriorityResponses(workload([100, 9]), window(99, { recovery: NO_RECOVERY }))).toEqual([Infinity]);
  });

  it('without errors may take the whole period, and under EDF a deadline of one cycle', () => {
    expect(fixedPriorityResponses(workload([100, 2]), window(150, { recovery: NO_RECOVERY }))).toEqual([2]);
    expect(edfResponses(workload([100, 2, 1]), window(200, { recovery: NO_RECOVERY }))).toEqual([1]);
    expect(edfResponses(workload([100, 2, 1]), window(199, { recovery: NO_RECOVERY }))).toEqual([Infinity]);
  });
});

describe('the reliability', () => {
  it('gives the chances of table 2, whose last two rows are misprinted by a factor of ten', () => {
    const chances = [3, 3, 2, 1].map((replicas, index) => failureProbability(index + 1, replicas, 3.25e-4, 3.25e-5));
    expect(chances.map((chance) => chance.toPrecision(3))).toEqual(['1.12e-17', '3.62e-21', '1.81e-20', '6.04e-20']);
  });

  it('takes 12 errors in a scenario, and not 13', () => {
    // One error has a chance of 0.0099 in this window.
    const at = (tolerance) => recoveryFor(1000, 100, { ber: 1e-5, tolerance })?.maxCycles;
    expect([at(1e-25), at(1e-27)]).toEqual([12, undefined]);
  });

  it("gives the server of the paper's Updated_SAE 4,140 bits", () => {
    expect(serverCapacityBits(12, [3, 3, 2, 1], 115)).toBe(4140);
  });
});

describe('a design', () => {
  // One error has a chance of 4e-5 or more in a window, against a tolerance of 4e-6. So one replica makes up for it.
  const GOAL = {
    bitrate: 500e3,
    cycleUs: 2000,
    ber: 2e-7,
    unreliability: 7.2,
    errorFrameBits: 40,
    guardUs: 21,
    edf: false,
  };
  const load = () => workload([100, 2], [100, 4]);

  it('shares the accepted unreliability among the instances of an hour', () => {
    expect(searchFor(load(), GOAL)).toMatchObject({ mostBits: 1000, faults: { tolerance: expect.closeTo(4e-6, 12) } });
  });

  it('has the shortest window, and room for the trigger, the guard and an error frame', () => {
    // The first stream must leave in one cycle, to be sent again in the next.
    expect(design(load(), GOAL)).toEqual({
      shortestBits: 200,
      windowBits: 200,
      errorFrameBits: 40,
      recovery: { repLevel: [1], maxCycles: 1 },
      triggerBits: 65,
      guardBits: 11,
      marginBits: 40,
      roomBits: 1000 - 65 - 11 - 40,
      beyondMethod: false,
      serverOverflows: false,
      responses: [2, 4],
      schedulable: true,
      horizonCycles: 5,
      // One error is expected in 10 s.
      server: { capacityBits: 13 * 100, periodCycles: 5000 },
    });
  });

  it('takes the window and the server that the goal names', () => {
    expect(design(load(), { ...GOAL, windowUs: 800, serverErrors: 2, serverPeriodUs: 7000 })).toMatchObject({
      shortestBits: 200,
      windowBits: 400,
      responses: [2, 2],
      horizonCycles: 3,
      server: { capacityBits: 200, periodCycles: 3 },
    });
  });

  it('does not widen a named window that cannot hold the replicas', () => {
    const cramped = design(workload([100, 1000]), { ...GOAL, unreliability: 1e-7, windowUs: 300 });
    expect(cramped).toMatchObject({ windowBits: 150, serverOverflows: true, responses: [Infinity], horizonCycles: 2 });
  });

  it('takes all the room where no window will do', () => {
    expect(design(workload([100, 1]), GOAL)).toMatchObject({ shortestBits: undefined, windowBits: 884 });
  });

  it('under EDF has the deadlines for responses, and the busy period for its horizon', () => {
    const whole = design(load(), { ...GOAL, edf: true, windowUs: 800 });
    expect(whole).toMatchObject({ responses: [2, 4], horizonCycles: 2 });
    expect(responsesOfPart(workload([100, 4]), whole, true)).toEqual([4]);
    expect(responsesOfPart(workload([100, 2], [100, 4], [100, 4]), whole, true)).toEqual([
      Infinity,
      Infinity,
      Infinity,
    ]);
  });

  it('under EDF has a horizon of one cycle more than its busy period', () => {
    // Four cycles of 100 bits carry three frames and a replica.
    expect(design(load(), { ...GOAL, edf: true, windowUs: 400 }).horizonCycles).toBe(5);
  });

  it('bounds a part of the streams only within its horizon, and if the replicas fit', () => {
    const whole = design(load(), GOAL);
    const part = workload([100, 9], [100, 9], [100, 9], [100, 9], [100, 9]);
    expect(responsesOfPart(part, whole, false)).toEqual([2, 3, 4, 5, Infinity]);
    const withReplicas = (count) => ({ ...whole, recovery: { repLevel: [count], maxCycles: 1 } });
    expect([2, 3].flatMap((count) => responsesOfPart(workload([100, 9]), withReplicas(count), false))).toEqual([
      3,
      Infinity,
    ]);
  });
});

describe('the baselines', () => {
  const search = (mostBits) => ({ errorFrameBits: 20, mostBits });

  it('have no window if the cycle is a bit too short', () => {
    const load = workload([100, 2]);
    expect([150, 149, 99].map((bits) => errorFreeWindowBits(load, search(bits)))).toEqual([150, undefined, undefined]);
    expect(automaticRetransmission(load, 2, search(390))).toEqual({ windowBits: 390, reservedBits: 240 });
    expect(automaticRetransmission(load, 2, search(389))).toBeUndefined();
  });

  it('give each instance the time of its copies and an error frame', () => {
    expect(staticSchedule(workload([100, 2]), 3, search(1000))).toEqual({ windowBits: 100 + 160, reservedBits: 110 });
  });

  it('send the fewest copies that reach the goal, and 64 at most', () => {
    // A frame is hit 1 time in 1,000, and the mission has 100 instances.
    const copies = (unreliability, ber = 1e-5) => staticCopies(workload([100, 10]), ber, unreliability, 1000);
    expect([copies(0.1), copies(1.1e-4), copies(0.9e-4), copies(1e-9, 0.5)]).toEqual([1, 2, 3, 64]);
  });
});
