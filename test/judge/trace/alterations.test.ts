import { expect, it } from 'vitest';
import { Random } from '../../../host/can/random.js';
import { tracePlanOf } from '../../../host/judge/trace-plan.js';
import { instanceCount, lastReleasedBy, releaseUs } from '../../../host/judge/trace/releases.js';

/** A node whose table has two messages of 4 bytes, each with 30 instances 100 µs apart. */
function planWith(alterations, knownAs = (wire) => wire, first = {}) {
  const tx = [1, 2].map((id) => ({
    id: { id, extended: false },
    size: 4,
    period: 100,
    offset: 7,
    jitter: 0,
    ...(id === 1 && first),
  }));
  const node = { mode: {}, tx, crashes: [], restBus: alterations && { alterations } };
  const bench = { kind: 'simulated', devices: new Map(), nodes: [{ name: 'A', channel: 0, driver: { greeting: {} } }] };
  return tracePlanOf(
    bench,
    { chains: [{ name: 'A', node, gate: { entries: [] } }], injector: [] },
    { bitrate: 1e6, durationUs: 3000, knownAs },
  );
}

it('dropped and delayed instances are released as going through them one by one gives', () => {
  const random = new Random(6);
  for (let round = 0; round < 40; round++) {
    const ordered = Array.from({ length: random.integer(1, 5) }, () => {
      const first = random.integer(0, 25);
      return {
        tx: Number(random.integer(0, 5) === 0),
        kind: ['drop', 'late'][random.integer(0, 1)],
        first,
        end: first + random.integer(1, 8),
        value: random.integer(1, 450),
      };
    }).sort((a, b) => a.first - b.first);
    const expected = [];
    for (let instance = 0; instance < 30; instance++) {
      const applying = ordered.filter(({ tx, first, end }) => tx === 0 && first <= instance && instance < end);
      if (applying.some(({ kind }) => kind === 'drop')) continue;
      expected.push(
        Math.max(expected.at(-1) ?? 0, 7 + 100 * instance + Math.max(0, ...applying.map(({ value }) => value))),
      );
    }
    const [message] = planWith(ordered).nodes[0].messages;
    expect(Array.from({ length: instanceCount(message) }, (_, instance) => releaseUs(message, instance))).toEqual(
      expected,
    );
    expect(lastReleasedBy(message, 1507)).toBe(expected.findLastIndex((atUs) => atUs <= 1507));
  }
});

it('a message is as long as the longest size that it is given, and a CAN FD frame as if it did not switch', () => {
  const { messages } = planWith([{ tx: 0, kind: 'size', first: 0, value: 8 }]).nodes[0];
  expect(messages).toMatchObject([
    { longestUs: 135, restBus: { otherSizes: [8], alterations: undefined } },
    { longestUs: 95, restBus: { otherSizes: [] } },
  ]);
  expect(planWith(undefined, undefined, { fd: true, size: 64 }).longestFrameUs).toBeGreaterThanOrEqual(712);
});

it('a flood, or a message that a protocol releases, is other traffic', () => {
  const plans = [
    planWith(),
    planWith(undefined, undefined, { period: 0 }),
    planWith(undefined, (wire) => (wire.id === 2 ? wire : undefined)),
  ];
  expect(plans.map(({ hasOtherTraffic, nodes }) => [hasOtherTraffic, nodes[0].messages.length])).toEqual([
    [false, 2],
    [true, 1],
    [true, 1],
  ]);
});
