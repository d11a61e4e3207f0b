// The rules of docs/nightly.md, on summaries that are written out here.
import { describe, expect, it } from 'vitest';
import { compare, FALSE_ALARM_CHANCE } from '../../host/regress/compare.js';

const RULES = { tolerance: 0.25, falseAlarmChance: FALSE_ALARM_CHANCE, allow: [] };

function message(figures = {}) {
  return { id: 1, extended: false, deadlineUs: 5000, worstUs: [400], fastestUs: [], ...figures };
}

function summary(messages, rest = {}) {
  return {
    name: 'night',
    seed: 1,
    fingerprints: { messages: 'a', settings: 'b' },
    bench: { kind: 'simulated', boards: [] },
    cases: [{ params: 'p', messages }],
    ...rest,
  };
}

const lines = (now, before, rules = {}) =>
  compare(now, before, { ...RULES, ...rules }).map(({ verdict, kind, text }) => `${verdict} ${kind}: ${text}`);
const kinds = (now, before, rules = {}) => compare(now, before, { ...RULES, ...rules }).map(({ kind }) => kind);
const one = (figures, rest?) => summary([message(figures)], rest);

describe('without noise', () => {
  it('a time may grow by the tolerance, and no more', () => {
    expect(lines(one({ worstUs: [500] }), one({}))).toEqual([]);
    expect(lines(one({ worstUs: [501] }), one({}))).toEqual([
      'fail shrinking-margin: less margin to the deadline: 1 under p (median 400 → 501 µs, longest 400 → 501 µs of 5000)',
    ]);
    expect(lines(one({ fastestUs: [126] }), one({ fastestUs: [100] }))).toEqual([
      'fail slowdown: even the fastest response is slower: 1 under p (median 100 → 126 µs, longest 100 → 126 µs)',
    ]);
  });

  it.each([
    ['in its longest repeat alone', [400, 400, 2501], ['shrinking-margin']],
    ['in most repeats, behind one slow repeat', [501, 501, 2000], ['shrinking-margin']],
    ['not in its shortest repeat alone', [500, 500, 2500], []],
  ])('a time has grown %s', (_, worstUs, expected) => {
    expect(kinds(one({ worstUs }), one({ worstUs: [100, 400, 2000] }))).toEqual(expected);
  });

  it('a count goes by its sum, however the repeats share it', () => {
    const before = one({ worstUs: [400, 400, 400], lostOther: [0, 0, 8] });
    expect(lines(one({ worstUs: [400, 400, 400], lostOther: [3, 3, 4] }), before)).toEqual([]);
    expect(lines(one({ worstUs: [400, 400, 400], lostOther: [3, 4, 4] }), before)).toEqual([
      'fail lost-minor-reception: more low and none receptions lost: 1 under p (8 → 11)',
    ]);
  });

  it('a count that the baseline leaves out was 0', () => {
    expect(lines(one({ lostOther: [1] }), one({}))).toEqual([expect.stringContaining('(0 → 1)')]);
    expect(lines(one({}), one({ lostOther: [1] }))).toEqual([]);
  });

  it('a message is held against the same id and format in the same case', () => {
    const set = (standardUs, extendedUs) => [
      message({ worstUs: [standardUs] }),
      message({ extended: true, worstUs: [extendedUs] }),
    ];
    const cases = (lastUs) => [
      { params: 'p', messages: set(900, 900) },
      { params: 'q', messages: set(900, lastUs) },
    ];
    expect(lines(summary([], { cases: cases(200) }), summary([], { cases: cases(100) }))).toEqual([
      expect.stringMatching(/: 0x00000001 under q \(median 100 → 200 /),
    ]);
  });

  it('a message that is new, or that the baseline never timed, has not grown', () => {
    expect(lines(summary([message(), message({ id: 2, lostOther: [4] })]), one({}))).toEqual([]);
    expect(lines(one({}), one({ worstUs: [null] }))).toEqual([]);
  });
});

describe.each([
  ['missed', 'deadline-miss', 'more deadlines missed'],
  ['lostHigh', 'lost-reception', 'more high receptions lost'],
])('a failure of the campaign, %s', (key, kind, lead) => {
  const failing = (count, rest?) => one({ [key]: [count] }, rest);

  it('is a regression when it is new, even in a new campaign', () => {
    expect(lines(failing(2), one({}))).toEqual([`fail ${kind}: ${lead}: 1 under p (0 → 2)`]);
    expect(lines(failing(2), undefined)).toEqual([
      `fail ${kind}: ${lead}: 1 under p (0 → 2)`,
      'pass new: not in the baseline: night',
    ]);
  });

  it('is only a note while it stays as the baseline accepts it', () => {
    expect(lines(failing(5), failing(4))).toEqual([
      `pass known-failure: still fails, as the baseline accepts: ${kind} of 1 under p (4 → 5)`,
    ]);
    expect(kinds(failing(6), failing(4))).toEqual([kind]);
    expect(kinds(one({}), failing(4))).toEqual([]);
  });

  it('is held against noise if the campaign allows it', () => {
    expect(kinds(failing(1, { seed: 2 }), one({}))).toEqual([kind, 'too-few-repeats']);
    expect(kinds(failing(1, { seed: 2 }), one({}), { allow: [kind] })).toEqual(['too-few-repeats']);
  });
});

describe('with noise', () => {
  const repeats = (count, fromUs) => Array.from({ length: count }, (_, index) => fromUs + index);
  const FRESH = { seed: 2 };
  const PHYSICAL = { bench: { kind: 'physical', boards: [] } };

  it.each([
    ['another seed', FRESH, {}],
    ['a physical bench', PHYSICAL, PHYSICAL],
    ['a device in real time', { bench: { kind: 'simulated', boards: [], realTime: true } }, {}],
    ['a physical baseline', {}, PHYSICAL],
  ])('from %s, one slow repeat is no regression', (_, now, before) => {
    const found = kinds(one({ worstUs: [...repeats(5, 400), 4000] }, now), one({ worstUs: repeats(6, 400) }, before));
    expect(found.filter((kind) => kind !== 'other-baseline')).toEqual([]);
  });

  it('from another number of repeats, one slow repeat is none either', () => {
    expect(kinds(one({ worstUs: [...repeats(6, 400), 4000] }), one({ worstUs: repeats(6, 400) }))).toEqual([]);
  });

  // Five repeats all lie above five others in 1 of 252 orderings, and four above four in 1 of 70.
  it('five repeats show growth past the tolerance at 0.5 %, and four are too few', () => {
    const grown = (count, toUs) =>
      lines(one({ worstUs: repeats(count, toUs) }, FRESH), one({ worstUs: repeats(count, 400) }));
    expect(grown(5, 600)).toEqual([expect.stringMatching(/^fail shrinking-margin/)]);
    expect(grown(5, 490)).toEqual([]);
    expect(grown(4, 600)).toEqual([
      'inconclusive too-few-repeats: too few repeats to tell a change from noise: raise repeats, and accept anew',
    ]);
  });

  it('a chance that equals the level is enough', () => {
    const [now, before] = [one({ worstUs: repeats(3, 600) }, FRESH), one({ worstUs: repeats(3, 400) })];
    expect(kinds(now, before, { falseAlarmChance: 1 / 20 })).toEqual(['shrinking-margin']);
  });

  // Six above six is 1 of 924 orderings: less than 0.5 % / 4, and more than 0.5 % / 5.
  const steady = (count, repeatCount) =>
    Array.from({ length: count }, (_, index) => message({ id: 2 + index, worstUs: repeats(repeatCount, 400) }));
  const beside = (others, othersBefore = others, rest: object = FRESH) =>
    kinds(
      summary([message({ worstUs: repeats(6, 600) }), ...others], rest),
      summary([message({ worstUs: repeats(6, 400) }), ...othersBefore]),
    );

  it('the chance of a false alarm is divided among the comparisons, after Bonferroni', () => {
    expect(beside(steady(3, 6))).toEqual(['shrinking-margin']);
    expect(beside(steady(4, 6))).toEqual(['too-few-repeats']);
  });

  it('figures that only one side has take no share of it', () => {
    const rare = message({ id: 9, worstUs: [400, null] });
    const untimed = message({ id: 9, worstUs: [null, null] });
    expect(beside([...steady(3, 6), rare], [...steady(3, 6), untimed])).toEqual(['shrinking-margin']);
    expect(beside([...steady(3, 6), untimed], [...steady(3, 6), rare])).toEqual(['shrinking-margin']);
  });

  it('the repeats are enough while any comparison can tell', () => {
    expect(beside(steady(4, 8))).toEqual([]);
  });
});

describe('what is no longer measured', () => {
  it('fails: a case, a message, or the times of a message', () => {
    const before = summary([message(), message({ id: 2 })]);
    const gone = ['fail disappeared: no longer measured: 2 under p'];
    expect(lines(one({}), before)).toEqual(gone);
    expect(lines(summary([message(), message({ id: 2, worstUs: [null] })]), before)).toEqual(gone);
    const named = (...names) => summary([], { cases: names.map((params) => ({ params, messages: [] })) });
    expect(lines(named('p', 'r'), named('p', 'q'))).toEqual([
      'fail disappeared: no longer measured: the case q',
      'pass new: not in the baseline: r',
    ]);
  });

  it('is not a message that only some repeats release, in either run', () => {
    expect(kinds(summary([]), one({ worstUs: [400, null] }))).toEqual([]);
    expect(kinds(one({ worstUs: [400, null] }), one({ worstUs: [400, 400] }))).not.toContain('disappeared');
  });
});

describe('an expectation that is still met', () => {
  const expecting = (...list) => {
    const expectations = list.map(([name, unit, ...measured]) => ({ name, unit, limit: 900, measured }));
    return summary([], {
      cases: [
        { params: 'o', messages: [] },
        { params: 'p', messages: [], expectations },
      ],
    });
  };

  it('has grown like a time or a count, against the one of its name and unit', () => {
    const before = expecting(['a', 'us', 900], ['b', 'frames', 4], ['b', 'us', 400, null]);
    expect(lines(expecting(['a', 'us', 900], ['b', 'us', null, 501], ['b', 'frames', 6]), before)).toEqual([
      'fail expectation-slower: less margin to an expected time: "b" under p (median 400 → 501 µs, longest 400 → 501 µs of 900)',
      'fail expectation-count: more frames against an expectation: "b" under p (4 → 6)',
    ]);
  });

  it('is not tested while its count is 0 throughout', () => {
    const fresh = (count) => kinds({ ...expecting(['a', 'frames', count]), seed: 2 }, expecting(['a', 'frames', 0]));
    expect([fresh(0), fresh(1)]).toEqual([[], ['too-few-repeats']]);
  });

  it('must not disappear, and may be new', () => {
    expect(lines(expecting(['a', 'us', 1], ['c', 'us', 1]), expecting(['a', 'us', 1], ['b', 'us', 1]))).toEqual([
      'fail disappeared: no longer measured: "b" under p',
      'pass new: not in the baseline: "c" under p',
    ]);
    expect(lines(expecting(['a', 'us', 1]), summary([], { cases: [] }))).toEqual([
      'pass new: not in the baseline: o, p',
    ]);
    expect(kinds(expecting(['a', 'us', 1]), undefined)).toEqual(['new']);
  });
});

describe('the setup', () => {
  const [A, B] = ['A', 'B'].map((name) => ({ label: `node ${name}`, uid: name, fw: `1.${name}` }));
  const on = (boards, kind = 'physical') => summary([], { bench: { kind, boards } });
  const other = (what) => [`inconclusive other-baseline: the baseline is from: ${what}`];

  it('is the same with its boards in another order', () => {
    expect(lines(on([B, A]), on([A, B]))).toEqual([]);
  });

  it('differs with another board, one more, or another kind of bench', () => {
    for (const now of [on([{ ...A, uid: 'C' }]), on([A, B]), on([A], 'simulated')])
      expect(lines(now, on([A]))).toEqual(other('another bench'));
  });

  it('differs with other messages or settings', () => {
    const marked = (messages, settings) => summary([], { fingerprints: { messages, settings } });
    expect(lines(marked('x', 'b'), marked('a', 'b'))).toEqual(other('another message set'));
    expect(lines(marked('a', 'x'), marked('a', 'b'))).toEqual(other('other settings of the campaign'));
  });

  it('may have other firmware, which is only named', () => {
    expect(lines(on([A, { ...B, fw: '2.0' }]), on([A, B]))).toEqual([
      'pass firmware: other firmware: node B 1.B → 2.0',
    ]);
  });
});
