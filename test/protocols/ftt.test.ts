import { describe, expect, it } from 'vitest';
import { formatFrame } from '../../host/can/frame.js';
import { admit } from '../../host/protocols/ftt/admission.js';
import { CycleClock } from '../../host/protocols/ftt/cycle-clock.js';
import { Master } from '../../host/protocols/ftt/master.js';
import { CycleScheduler } from '../../host/protocols/ftt/scheduler.js';
import { mostServerFrames } from '../../host/protocols/ftt/server.js';
import { NO_SLOT, Slave } from '../../host/protocols/ftt/slave.js';
import { readRetryByte, retryByte } from '../../host/protocols/ftt/trigger.js';

const id = (number) => ({ id: number, extended: false });
const LAYOUT = {
  bitrate: 1e6,
  cycleUs: 2000,
  triggerId: id(0),
  retryId: id(0x70),
  openBits: 150,
  guardBits: 50,
  marginBits: 100,
};
const SETUP = {
  scheduler: 'fixed',
  windowBits: 1000,
  admission: false,
  repLevel: [3, 2],
  maxErrors: 3,
  horizonCycles: 6,
  capacityBits: 10_000,
  refillCycles: 100,
};

/** Each is a period, and perhaps a deadline and a phase. Every frame has 100 bits. */
function streams(...timings) {
  return timings.map(([periodCycles, deadlineCycles = periodCycles, phaseCycles = 0], index) => ({
    id: id(index + 1),
    frameBits: 100,
    periodCycles,
    deadlineCycles,
    phaseCycles,
  }));
}

/** The copies of each stream in each cycle, as a word of digits. `lost` lists by cycle the streams that are not heard. */
function schedules(table, setup, cycles, lost = {}) {
  const scheduler = new CycleScheduler(table, { ...SETUP, ...setup }, Infinity);
  const words = Array.from({ length: cycles }, (_, cycle) => {
    scheduler.plan(cycle, true);
    for (const entry of scheduler.entries) if (!lost[cycle]?.includes(entry.index)) entry.heard = entry.copies;
    return scheduler.entries.map(({ copies }) => copies).join('');
  });
  return { words: words.join(' '), beyond: scheduler.entries.map(({ beyond }) => beyond) };
}

it("codes TM_Ret as the paper's section 7 does", () => {
  expect([retryByte(0, 2), retryByte(63, 3), retryByte(5, 5)]).toEqual([0b00_000000, 0b01_111111, 0b11_000101]);
  expect(readRetryByte(0b10_100001)).toEqual({ index: 33, copies: 4 });
});

describe('the scheduler', () => {
  it.each([
    ['fixed', '100 010 001'],
    ['rate-monotonic', '010 001 100'],
    ['edf', '001 010 100'],
  ])('orders a full window by %s', (scheduler, words) => {
    expect(schedules(streams([9], [5], [7, 2]), { scheduler, windowBits: 199 }, 3).words).toBe(words);
  });

  it('answers omissions in the next cycle, with the replicas for their number, before all else', () => {
    expect(schedules(streams([9], [9], [9]), {}, 3, { 0: [2] }).words).toBe('111 003 000');
    expect(schedules(streams([9], [9], [9]), {}, 3, { 0: [0, 2] }).words).toBe('111 202 000');
    expect(schedules(streams([9, 9, 1], [9]), { windowBits: 300 }, 3, { 0: [1] }).words).toBe('01 03 10');
  });

  it('gives errors beyond a scenario only the room that is left', () => {
    const table = streams([9, 9, 1], [9], [9], [9]);
    expect(schedules(table, { windowBits: 500 }, 3, { 0: [1, 2, 3] })).toEqual({
      words: '0111 1220 0001',
      beyond: [0, 0, 0, 1],
    });
  });

  it('takes one scenario in a horizon', () => {
    const lost = { 0: [0], 2: [0], 4: [0], 6: [0] };
    expect(schedules(streams([2]), { horizonCycles: 7 }, 8, lost).words).toBe('1 3 1 3 1 3 1 1');
    expect(schedules(streams([2]), { horizonCycles: 6 }, 8, lost).words).toBe('1 3 1 3 1 3 1 3');
  });

  it('keeps its capacity until it is needed, and gets it back each server period', () => {
    const setup = { capacityBits: 300, refillCycles: 6 };
    expect(schedules(streams([2]), setup, 8, { 2: [0], 4: [0], 6: [0] }).words).toBe('1 0 1 3 1 1 1 3');
  });

  it('counts the loss of all replicas as beyond the analysis, and tries again', () => {
    expect(schedules(streams([9]), {}, 4, { 0: [0], 1: [0] })).toEqual({ words: '1 3 3 0', beyond: [1] });
  });

  it('does not recover an instance that the next has replaced', () => {
    expect(schedules(streams([1]), {}, 2, { 0: [0] }).words).toBe('1 1');
  });
});

describe('admission', () => {
  it("finds the server's worst from the paper's patterns 6-6-0-0 and 3-3-3-0", () => {
    expect(mostServerFrames([3, 3, 2, 1], 4)).toEqual([0, 6, 12, 12, 12]);
    expect(mostServerFrames([3, 3, 2, 1], 3)).toEqual([0, 6, 9, 9]);
  });

  it.each(['fixed', 'rate-monotonic', 'edf'])(
    'refuses under %s the latecomer that would cost a deadline',
    (scheduler) => {
      // With a deadline of two cycles, all must fit in the first, beside 400 bits of replicas and 100 of idle time.
      const table = streams([2, 2, 7], [2], [2]);
      const admitted = (windowBits) => admit(table, { ...SETUP, scheduler, windowBits, admission: true });
      expect(table.map((stream) => admitted(799).has(stream))).toEqual([false, true, true]);
      expect(admitted(800).size).toBe(3);
    },
  );
});

describe('the master', () => {
  const newMaster = () => new Master(LAYOUT, streams([4], [4]), SETUP, { durationUs: 8000, untilUs: 8000 });
  const send = (master, nowUs) => {
    const frame = master.offer;
    master.attemptEnded(frame, true, nowUs);
    return formatFrame(frame);
  };

  it('sends TM_Ret after the trigger only when something needs replicas', () => {
    const master = newMaster();
    master.advance(0, 0);
    expect([send(master, 60), master.offer]).toEqual(['000#03', undefined]);
    master.heard(0, 0);
    master.advance(2000, 0);
    expect([send(master, 2060), send(master, 2120), master.offer]).toEqual(['000#02', '070#41', undefined]);
  });

  it('counts a frame as omitted if an overload condition follows it', () => {
    const master = newMaster();
    master.advance(0, 0);
    send(master, 60);
    master.heard(0, 0);
    master.heard(1, 1);
    master.advance(2000, 1);
    expect(send(master, 2060)).toBe('000#01');
  });

  it('offers a trigger that was hit until its guard begins, and then keeps the streams for the next cycle', () => {
    const master = newMaster();
    master.advance(0, 0);
    master.attemptEnded(master.offer, false, 30);
    expect(master.dueUs).toBe(2000 - 100 - 200 - 50 - 65 + 1);
    master.advance(master.dueUs, 0);
    expect([master.offer, master.totals]).toEqual([undefined, { cycles: 1, frames: 0, hit: 1, lost: 1 }]);
    master.advance(2000, 0);
    expect([send(master, 2060), master.offer]).toEqual(['000#03', undefined]);
  });
});

describe('a slave', () => {
  const newSlave = (asynchronousBits = 0) =>
    new Slave(LAYOUT, streams([4], [4], [4]), [true, false, true], asynchronousBits);

  it('sends each copy at an instant of its own, with the extra ones first', () => {
    const slave = newSlave();
    slave.trigger(1, Uint8Array.of(0b111), 2060);
    slave.retry(Uint8Array.of(retryByte(2, 3)), 2120);
    const sent = [];
    while (slave.dueUs < Infinity) {
      const atUs = slave.dueUs;
      slave.advance(atUs);
      sent.push(`${atUs}:${slave.streamOf(slave.offer)}`);
      slave.slotUsed(slave.offer, atUs + 90);
    }
    expect(sent).toEqual(['3400:2', '3500:2', '3600:0', '3800:2']);
  });

  it('leaves out a frame that would delay the next trigger', () => {
    const slave = newSlave();
    slave.trigger(0, Uint8Array.of(0b100), 60);
    slave.advance(1900);
    expect(slave.offer).not.toBe(NO_SLOT);
    slave.advance(1901);
    expect(slave.offer).toBe(NO_SLOT);
  });

  it('starts asynchronous frames only where they end before the synchronous window', () => {
    const slave = newSlave(135);
    slave.trigger(0, Uint8Array.of(0b010), 60);
    const open = [149, 150, 1800 - 135, 1800 - 134].map((nowUs) => (slave.advance(nowUs), slave.asynchronous));
    expect(open).toEqual([false, true, true, false]);
  });

  it('drops the surplus replicas of an instance', () => {
    const slave = newSlave();
    expect([1900, 3500, 3600, 9900].map((nowUs) => slave.accepts(1, nowUs))).toEqual([true, false, false, true]);
    expect(slave.surplus).toBe(2);
  });

  it.each([1.001, 0.999])(
    "follows the master's time from a clock that runs at %f, but not a trigger sent again",
    (rate) => {
      const clock = new CycleClock(LAYOUT);
      for (let cycle = 0; cycle <= 5000; cycle++)
        expect(clock.synchronise(Math.floor(cycle * 2000 * rate))).toBe(cycle);
      const { skewUs } = clock;
      expect(skewUs).toBeCloseTo(1e7 * (1 - rate), -1);
      expect([clock.synchronise(Math.floor(5001.7 * 2000 * rate)), clock.skewUs]).toEqual([5001, skewUs]);
    },
  );
});
