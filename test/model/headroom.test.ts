import { describe, expect, it } from 'vitest';
import { Random } from '../../host/can/random.js';
import { analyze } from '../../host/model/analyze.js';
import { feasibleOrder, headroomOf } from '../../host/model/headroom.js';
import { TABLE_III } from '../support/campaigns.js';
import { canrig, scratch } from '../support/cli.js';

const CLASSIC = { extended: false, node: 'A', fd: false, bitRateSwitch: false, jitterUs: 0, receptions: new Map() };

function randomSet(seed) {
  const random = new Random(seed);
  const messages = Array.from({ length: random.integer(2, 5) }, (_, id) => {
    const periodUs = random.integer(350, 1500);
    const times = { periodUs, deadlineUs: random.integer(250, periodUs + 200), jitterUs: 40 * random.integer(0, 1) };
    return { ...CLASSIC, id, size: random.integer(0, 8), ...times };
  });
  return { messages, options: { bitrate: 1e6, errors: seed % 2 ? undefined : { count: 1, intervalUs: 3000 } } };
}

const orders = (items) =>
  items.length < 2 ? [items] : items.flatMap((item, i) => orders(items.toSpliced(i, 1)).map((rest) => [item, ...rest]));
const renumbered = (order) => order.map((message, id) => ({ ...message, id }));

describe('the headroom', () => {
  it('of one message is what its deadline leaves', () => {
    // Five errors of 135 + 31 bits fit beside the frame into 1000 µs, and take 965 µs with it.
    const messages = [{ ...CLASSIC, id: 1, size: 8, periodUs: 1e6, deadlineUs: 1000 }];
    expect(headroomOf(messages, { bitrate: 1e6 })).toEqual({
      maxErrors: { count: 1, intervalUs: 965 / 5, perS: 5181.347 },
      minBitrate: 135_000,
    });
  });

  it('is the last point at which the analysis passes', () => {
    let edges = 0;
    for (let seed = 1; seed <= 60; seed++) {
      const { messages, options } = randomSet(seed);
      const { maxErrors, minBitrate } = headroomOf(messages, options);
      const passes = (change) => analyze(messages, { ...options, ...change }).schedulable;
      const withErrors = (intervalUs) => passes({ errors: { count: 1, intervalUs } });
      if (maxErrors) expect([0, -1].map((step) => withErrors(maxErrors.intervalUs + step))).toEqual([true, false]);
      else expect(withErrors(1e9)).toBe(false);
      if (minBitrate) expect([0, -1].map((step) => passes({ bitrate: minBitrate + step }))).toEqual([true, false]);
      else expect(passes({})).toBe(false);
      edges += Number(maxErrors !== null && minBitrate !== null);
    }
    expect(edges).toBeGreaterThan(10);
  });

  it('has a priority order exactly when one of all orders passes', () => {
    const seen = { fixed: 0, hopeless: 0 };
    for (let seed = 1; seed <= 200; seed++) {
      const { messages, options } = randomSet(seed);
      const found = feasibleOrder(messages, options);
      expect(found !== null).toBe(orders(messages).some((order) => analyze(renumbered(order), options).schedulable));
      if (found) {
        const again = analyze(renumbered(found.map(({ id }) => messages[id])), options);
        expect(again).toMatchObject({ schedulable: true, messages: found.map(({ wcrtUs }) => ({ wcrtUs })) });
      }
      if (!analyze(messages, options).schedulable) seen[found ? 'fixed' : 'hopeless']++;
    }
    expect(Math.min(seen.fixed, seen.hopeless)).toBeGreaterThan(15);
  });
});

describe('canrig analyze', () => {
  const run = (csv, ...flags) => canrig('analyze', scratch({ 'set.csv': csv })('set.csv'), ...flags);

  it('gives table III its lowest bit rate and an order that works below it', async () => {
    const { code, stdout } = await run(TABLE_III, '--bitrate', '125k');
    // Id 538 needs 690 bits within 5 ms.
    expect([code, stdout]).toEqual([1, expect.stringContaining('Lowest bit rate without errors: 138 kbit/s.')]);
    const { headroom } = (await run(TABLE_III, '--bitrate', '125k', '--json')).json();
    expect(headroom.priorityOrder.map(({ id }) => id)).toEqual([242, 248, 386, 538, 251, 715, 737]);
  });

  it('says so when nothing helps', async () => {
    const { stdout } = await run('id,size,period\n1,8,0.1', '--bitrate', '1M');
    expect(stdout).toMatch(/error rate at 1 Mbit\/s: none.*\n.*none up to 1 Mbit\/s.\nNo order of priorities/);
  });

  it('leaves the headroom out of a large set unless it is asked for', async () => {
    const csv = ['id,size,period', ...Array.from({ length: 201 }, (_, id) => `${id},8,1000`)].join('\n');
    const headroom = async (set, ...flags) => (await run(set, '--bitrate', '1M', '--json', ...flags)).json().headroom;
    expect([await headroom(csv), await headroom(TABLE_III, '--no-headroom')]).toEqual([null, null]);
    expect((await headroom(csv, '--headroom')).minBitrate).toBe(201 * 135);
  });
});
