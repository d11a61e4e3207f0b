// The table of verdicts in docs/verdicts.md.
import { describe, expect, it } from 'vitest';
import { judgeMessages } from '../../../host/judge/judge.js';
import { faultOn, lineOf, WrittenCase } from './written-case.js';

const one = (message = {}, settings = {}) => new WrittenCase([{ id: 1, ...message }], settings);
const two = (settings = {}) => new WrittenCase([{ id: 1 }, { id: 2, node: 'B' }], settings);

it('a sound case passes with no finding, and counts its frames and faults', () => {
  const result = two({ faults: [faultOn('A'), faultOn('B')] })
    .struck(0, 2)
    .struck(1, 3)
    .judge();
  expect(result).toMatchObject({ name: 'case', verdict: 'pass', findings: [], frames: 20, faults: 5, metrics: {} });
  expect(Object.keys(result)).not.toContain('devices');
});

describe('a case fails', () => {
  it('with a response one microsecond above its bound', () => {
    expect(one().sent(1, { worst: 135 }).lines()).toEqual([]);
    expect(one().sent(1, { worst: 136 }).judge()).toMatchObject({
      verdict: 'fail',
      findings: [{ kind: 'bound-exceeded', text: 'bound exceeded: 1 (136 > 135 µs)' }],
    });
  });

  it("above a protocol's own bound, and never where there is none", () => {
    const verdictBy = (bound) => one().judge([bound]).verdict;
    expect([{ boundUs: 49 }, { boundUs: null, boundReason: 'x' }].map(verdictBy)).toEqual(['fail', 'pass']);
  });

  it.each([
    ['deadline-miss', 'deadline missed', '1 (2×)', (run) => run.sent(1, { missed: 2 })],
    ['lost-reception', 'high reception lost', '1 at C (3×)', (run) => run.got('C', 1, 7)],
  ])('with a %s, unless that is allowed', (kind, lead, what, spoil) => {
    expect(spoil(one()).lines()).toEqual([`fail ${kind}: ${lead}: ${what}`]);
    expect(spoil(one({}, { allow: [kind] })).lines()).toEqual([`pass ${kind}: ${lead}, as allowed: ${what}`]);
  });

  it('not with a lost reception that is low or none', () => {
    const rx = { B: { level: 'low', flags: 1 }, C: { level: 'none' } };
    expect(one({ rx }).got('B', 1, 9).got('C', 1, 9).lines()).toEqual([]);
  });

  it('with a node that stays in its first bus-off', () => {
    const ending = (state, busoffs) => one().status('B', { state, busoffs }).lines();
    const note = 'pass end-state: not error-active at the end: B is bus-off';
    expect(ending('bus-off', 1)).toEqual(['fail no-recovery: the firmware did not recover from bus-off: B', note]);
    expect([ending('bus-off', 2), ending('active', 1)]).toEqual([[note], []]);
  });
});

describe('a case is inconclusive', () => {
  it.each([9, 11])('if %i instances were released and ten are accounted for', (released) => {
    expect(one().sent(1, { released }).judge()).toMatchObject({
      verdict: 'inconclusive',
      findings: [{ kind: 'totals-lost', text: "a node's totals do not add up: 1" }],
    });
  });

  it('if an instance still waits before its deadline', () => {
    expect(one().sent(1, { released: 11, waiting: 1 }).lines()).toEqual([
      'inconclusive undrained: still waiting at the end, before its deadline: 1',
      'pass waiting: still waiting at the end: 1 (1×)',
    ]);
    expect(one().sent(1, { released: 11, waiting: 1, missed: 1 }).kinds()).toEqual(['deadline-miss', 'waiting']);
  });

  it('if no message at all was measured', () => {
    const silent = (run) =>
      run.sent(1, { released: 0, sent: 0, worst: undefined }).got('B', 1, 0).got('C', 1, 0).lines();
    const note = 'pass never-released: never released in this run: 1';
    expect(silent(one())).toEqual(['inconclusive nothing-measured: no response time was measured', note]);
    expect(silent(two())).toEqual([note]);
  });
});

describe('a note changes nothing:', () => {
  it('instances that were dropped or wiped, duplicates and wrong payloads', () => {
    const run = one().sent(1, { released: 13, sent: 8, dropped: 2, wiped: 3 });
    expect(run.got('B', 1, 11, { distinct: 10 }).got('C', 1, 12, { distinct: 10, corrupt: 4 }).lines()).toEqual([
      'pass dropped: dropped by the sender: 1 (2×)',
      'pass wiped: lost in a crash of the sender: 1 (3×)',
      'pass duplicates: received twice: 1 (3×)',
      'pass corrupt: a wrong payload passed the CRC: C (4×)',
    ]);
  });

  it('lost events', () => {
    const run = one();
    run.totals.eventsLost = 3;
    expect(run.lines()).toEqual([
      expect.stringMatching(/^pass events-lost: the totals are whole.*: 3 events were lost/),
    ]);
  });

  it('a fault that never struck, by its line', () => {
    const faults = [{ kind: 'crash', node: 'C', fromUs: 0 }, faultOn('A'), faultOn('B')];
    expect(one({}, { faults }).struck(0, 1).lines()).toEqual([
      'pass fault-unfired: never struck: the fault on line 22',
    ]);
  });

  it('each reason for an absent bound, with its messages', () => {
    const run = new WrittenCase([1, 2, 3, 4].map((id) => ({ id })));
    const bounds = ['x', 'y', 'x'].map((boundReason) => ({ boundUs: null, boundReason }));
    expect(run.judge([...bounds, { boundUs: 99 }]).findings.map(lineOf)).toEqual([
      'pass no-bound: no bound, since x: 1, 3',
      'pass no-bound: no bound, since y: 2',
    ]);
  });
});

it('messages alone are judged by the same rules', () => {
  const { messages } = one().sent(1, { missed: 1, dropped: 1 }).got('B', 1, 11).got('C', 1, 11).judge();
  expect(judgeMessages(messages, []).map(({ kind }) => kind)).toEqual(['deadline-miss', 'totals-lost', 'dropped']);
});

describe('the results', () => {
  it("of a message join its sender's and its receivers' totals", () => {
    const run = one({ name: 'Speed', rx: { C: { level: 'none' } } }).sent(1, { retries: 4, at: 30_000 });
    expect(run.got('C', 1, 9, { distinct: 8 }).judge().messages).toEqual([
      expect.objectContaining({
        ...{ id: 1, name: 'Speed', node: 'A', wireId: undefined, retransmissions: 4, deadlineUs: 9000 },
        ...{ measuredUs: 50, fastestUs: 48, worstReleaseUs: 30_000, boundUs: 135 },
        ...{ received: { B: 10, C: 8 }, duplicates: { B: 0, C: 1 }, lost: { B: 0, C: 2 }, criticality: { C: 'none' } },
      }),
    ]);
  });

  it('count as lost what was dropped, and what another receiver has', () => {
    const lost = (run) => run.judge().messages[0].lost;
    expect(lost(one().sent(1, { released: 11, dropped: 1 }))).toEqual({ B: 1, C: 1 });
    expect(lost(one().sent(1, { released: 11, wiped: 1 }).got('B', 1, 11))).toEqual({ B: 0, C: 1 });
  });

  it("name only a message's receivers, though any node shows what was due", () => {
    const run = one({ receivers: ['B'] })
      .sent(1, { released: 11, wiped: 1 })
      .got('C', 1, 11);
    expect(run.judge().messages[0].lost).toEqual({ B: 1 });
  });

  it('of a node have its counters, and its drift against the injector', () => {
    const run = one().status('B', { tec: 1, rec: 2, maxtec: 3, maxrec: 4 }).board('B', { markUs: 100_020 });
    expect(run.judge().nodes[1]).toMatchObject({ name: 'B', tec: 1, rec: 2, maxTec: 3, maxRec: 4, driftPpm: 200 });
  });

  it('leave out babbling, and count its frames', () => {
    const babble = { kind: 'babble', node: 'B', id: 9, extended: false, size: 0, periodUs: 1000, fromUs: 0 };
    expect(one({}, { faults: [babble] }).judge()).toMatchObject({ frames: 20, messages: [{ id: 1 }] });
  });
});

describe('behind a gate', () => {
  const gatedCase = () => new WrittenCase([{ id: 1, rx: { C: { level: 'none' } } }, { id: 2 }], { policy: 'mrmc+' });

  it('a message has its RID and CRC on the wire', () => {
    expect(
      gatedCase()
        .judge()
        .messages.map(({ wireId }) => wireId),
    ).toEqual(['019', '02B']);
  });

  it.each([
    [3, 1, 5, 2],
    [3, 1, 1, 1],
    [1, 3, 5, 0],
    [3, 1, 0, 0],
  ])(
    '%i gated errors that cost %i receptions, beside %i lost high ones, are %i aliases',
    (gated, minor, high, aliases) => {
      const run = gatedCase()
        .gated('C', 1, gated)
        .got('C', 1, 10 - minor)
        .got('C', 2, 10 - high);
      expect(run.judge().nodes[2]).toMatchObject({ gated, aliases });
      expect(run.lines().includes(`pass aliases: a gate took a high frame for another: C (${aliases}×)`)).toBe(
        aliases > 0,
      );
    },
  );
});
