// Which instance a frame carries, and what it waited for, at the edges of the rules. The period is 1 ms.
import { describe, expect, it } from 'vitest';
import { identifyInstances, noInstanceYet } from '../../../host/judge/trace/instances.js';
import { WaitCheck } from '../../../host/judge/trace/waits.js';
import { clockWithin, writtenStretch } from './written-stretch.js';

const SINGLE_SHOT = { sender: { singleShot: true } };

/** The wrong instances by their releases, and the range of the last frame's release. */
function read(frames, options = {}) {
  const wrongs = [];
  const { earliestUs, latestUs } = identifyInstances(
    writtenStretch(frames, options)[0],
    [noInstanceYet()],
    ({ kind, releaseUs }) => wrongs.push(`${kind} ${releaseUs}`),
  );
  return [...wrongs, Number.isNaN(latestUs.at(-1)) ? 'nothing new' : `${earliestUs.at(-1)} to ${latestUs.at(-1)}`];
}

describe('by its counter', () => {
  const counted = (rows, options = {}) =>
    read(
      rows.map(([startUs, counter]) => ({ startUs, counter })),
      options,
    );
  const ONE_BYTE = { message: { size: 1 } };

  it('a repeated or an older instance is named, and brings nothing new', () => {
    expect(
      counted([
        [0, 0],
        [400, 0],
      ]),
    ).toEqual(['twice 0', 'nothing new']);
    expect(
      counted([
        [0, 0],
        [1000, 1],
        [1400, 1],
      ]),
    ).toEqual(['twice 1000', 'nothing new']);
    expect(
      counted([
        [0, 0],
        [2000, 2],
        [2400, 1],
      ]),
    ).toEqual(['skipped 1000', 'reordered 1000', 'nothing new']);
    expect(
      counted([
        [1000, 1],
        [1400, 0],
      ]),
    ).toEqual(['skipped 0', 'reordered 0', 'nothing new']);
    expect(
      counted(
        [
          [0, 0],
          [400, 0],
        ],
        SINGLE_SHOT,
      ),
    ).toEqual(['twice 0', 'nothing new']);
  });

  it('a long step is forward where it cannot be back', () => {
    expect(
      counted([
        [0, 0],
        [300_000, 300],
      ]),
    ).toEqual(['skipped 1000', '300000 to 300000']);
    expect(
      counted(
        [
          [0, 0],
          [200_000, 200],
        ],
        ONE_BYTE,
      ),
    ).toEqual(['skipped 1000', '200000 to 200000']);
    expect(
      counted(
        [
          [128_000, 128],
          [256_000, 0],
        ],
        ONE_BYTE,
      ),
    ).toEqual(['skipped 0', 'skipped 129000', '256000 to 256000']);
  });

  it('one byte may have gone round, if the node may lose many', () => {
    for (const losing of [SINGLE_SHOT, { message: { size: 1, hasRetryLimit: true }, disturbed: [[1000, 1001]] }]) {
      expect(
        counted(
          [
            [0, 0],
            [300_000, 44],
          ],
          { ...ONE_BYTE, ...losing },
        ),
      ).toEqual(['44000 to 300000']);
      expect(
        counted(
          [
            [0, 0],
            [299_000, 44],
          ],
          { ...ONE_BYTE, ...losing },
        ),
      ).toEqual(['44000 to 44000']);
      expect(
        counted(
          [
            [0, 0],
            [256_000, 0],
          ],
          { ...ONE_BYTE, ...losing },
        ),
      ).toEqual(['nothing new']);
    }
  });

  it("a frame may repeat if a disturbance may have touched it, by its stamp's error", () => {
    const repeats = (atUs) =>
      counted(
        [
          [1000, 0],
          [1400, 0],
        ],
        { stampErrorUs: 10, disturbed: [[atUs, atUs]] },
      ).join();
    expect([989, 990, 1210, 1211].map((atUs) => repeats(atUs) === 'nothing new')).toEqual([false, true, true, false]);
  });

  it('an instance may vanish from 6 µs before its release on', () => {
    const after = (atUs) =>
      counted(
        [
          [0, 0],
          [2000, 2],
        ],
        { mayVanish: [[atUs, atUs]] },
      )[0];
    expect([after(993), after(994)]).toEqual(['skipped 1000', '2000 to 2000']);
  });

  it('a skipped instance is laid to a fault only within its own period', () => {
    const afterFault = (atUs) => {
      const found = [];
      const [stretch] = writtenStretch([{}, { startUs: 5000, counter: 5 }], { disturbed: [[atUs, atUs]] });
      identifyInstances(stretch, [noInstanceYet()], (wrong) => found.push(wrong.afterFault));
      return found;
    };
    expect([afterFault(2000), afterFault(2001)]).toEqual([[true], [false]]);
  });
});

describe('without a counter', () => {
  const fixed = (frames, options = {}) => read([{}, ...frames], { message: { size: 0 }, ...options });
  const LATER = [{ startUs: 5000 }];

  it('each frame is the next instance', () => {
    expect(fixed(LATER)).toEqual(['1000 to 1000']);
    expect([993, 994].map((atUs) => fixed([{ startUs: 2000 }], { mayVanish: [[atUs, atUs]] }))).toEqual([
      ['1000 to 1000'],
      ['2000 to 2000'],
    ]);
  });

  it('one too many is the next within half a period, and otherwise the last again', () => {
    expect([494, 495].map((startUs) => fixed([{ startUs }])[0])).toEqual(['twice 0', 'early 1000']);
    expect(fixed([{ startUs: 400 }, { startUs: 1000 }])).toEqual(['twice 0', '1000 to 1000']);
    expect(read([{}], { message: { size: 0, offsetUs: 900 } })[0]).toBe('early 900');
    expect(fixed([{ startUs: 400 }], { disturbed: [[100, 100]] })).toEqual(['nothing new']);
  });

  it('after losses, a start on an idle bus was released within the lag and three tolerances', () => {
    expect([5017, 5018].map((startUs) => fixed([{ startUs }], { ...SINGLE_SHOT, lagUs: 1000 }))).toEqual([
      ['4000 to 5000'],
      ['5000 to 5000'],
    ]);
  });

  it('after losses, any other start may be any instance that is due', () => {
    const behind = (gapUs) => fixed([{ startUs: 4800 - gapUs, node: -1 }, ...LATER], SINGLE_SHOT);
    expect([behind(11), behind(12)]).toEqual([['1000 to 5000'], ['5000 to 5000']]);
    for (const kind of ['disturbed', 'passive'])
      expect(fixed(LATER, { ...SINGLE_SHOT, [kind]: [[4990, 4990]] })).toEqual(['1000 to 5000']);
  });
});

describe('a wait', () => {
  function watched(frames, options = {}) {
    const seen = { violations: [], fromIdle: [], reorders: 0 };
    const observer = {
      violation: (violation) => seen.violations.push(violation),
      judged: (_, fromIdle) => seen.fromIdle.push(fromIdle),
      reordered: () => seen.reorders++,
    };
    new WaitCheck(...writtenStretch(frames, options), observer).run();
    return seen;
  }
  const other = (startUs, priority = 1) => ({ startUs, node: -1, priority });

  it('shows no FIFO queue if a younger frame of the node went first, by more than the tolerance', () => {
    const passedBy = (releaseUs, node = 0) =>
      watched([other(990), { startUs: 1190, releaseUs, node }, { startUs: 1390, releaseUs: 1000, priority: 5 }])
        .reorders;
    expect([passedBy(1006), passedBy(1007), passedBy(1007, 1)]).toEqual([0, 1, 0]);
  });

  it('begins on an idle bus after more than the tolerance, and undisturbed', () => {
    const fromIdle = (startUs, options?) => watched([other(0), { startUs, releaseUs: startUs }], options).fromIdle[0];
    expect([fromIdle(206), fromIdle(207), fromIdle(207, { disturbed: [[207, 207]] })]).toEqual([false, true, false]);
  });

  it("is timed from the node's own last frame, if that began the idle time", () => {
    const after = (node) =>
      watched([
        { startUs: 0, releaseUs: 0, node },
        { startUs: 240, releaseUs: 100 },
      ]).violations;
    expect([...after(0), ...after(1)]).toMatchObject([
      { sinceOwnFrameUs: 40, startUs: 240 },
      { sinceOwnFrameUs: Infinity },
    ]);
  });

  it.each(['disturbed', 'passive'])(
    "behind a lower priority is excused by a %s time within the stamp's error",
    (kind) => {
      const frames = [other(900), other(1100, 9), { startUs: 1300, releaseUs: 1000 }];
      const blamed = (atUs) => watched(frames, { stampErrorUs: 10, [kind]: [[atUs, atUs]] }).violations.length;
      expect([1089, 1090, 1110, 1111].map(blamed)).toEqual([1, 0, 0, 1]);
    },
  );

  it("on an idle bus is excused by a suspend, if the node may have been passive within the stamp's error", () => {
    // It is 40 µs late for certain.
    const blamed = (atUs) =>
      watched([{ startUs: 1050, releaseUs: 1000 }], { stampErrorUs: 10, passive: [[atUs, atUs]] }).violations.length;
    expect([999, 1000, 1060, 1061].map(blamed)).toEqual([1, 0, 0, 1]);
  });

  it('is followed back over 64 frames', () => {
    const behind = (count) => [
      other(0, 9),
      ...Array.from({ length: count }, (_, n) => other(200 * (n + 1))),
      { startUs: 200 * (count + 1), releaseUs: -50 },
    ];
    expect([63, 64].map((count) => watched(behind(count), { isFirst: false }).violations.length)).toEqual([1, 0]);
  });

  it("counts less the clocks' errors, and what their rates may add", () => {
    const waitedUs = (frames, options) => watched(frames, { isFirst: false, ...options }).violations[0].waitedUs;
    const rates = { clock: clockWithin(0, 0.01), monitorClock: clockWithin(0, 0.04) };
    expect(waitedUs([other(1100, 9), { startUs: 1300, releaseUs: 1000 }], rates)).toBe(100 - 10);
    const byOrder = [
      { startUs: 0, releaseUs: 1100, node: 1, priority: 9 },
      { startUs: 0, releaseUs: 1000 },
    ];
    expect(waitedUs(byOrder, { stampErrorUs: Infinity, clock: clockWithin(15) })).toBe(100 - 2 * 15);
  });
});
