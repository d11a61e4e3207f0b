// From violations to words. Every time here is good to 10 µs.
import { describe, expect, it } from 'vitest';
import { earlyFinding, instanceFindings, recoveryFinding, timingFinding } from '../../../host/judge/trace/diagnosis.js';
import { NodeEvidence } from '../../../host/judge/trace/evidence.js';

const messageOf = (id, rest = {}) => ({
  known: { id, extended: false },
  node: 0,
  size: 8,
  periodUs: 10_000,
  offsetUs: 0,
  jitterUs: 0,
  longestUs: 270,
  ...rest,
});
const [URGENT, OWN, FOREIGN] = [messageOf(0x10), messageOf(0x20), messageOf(0x30, { node: 1 })];

function suspect(violations, { blurUs = 10, ...rest } = {}) {
  const evidence = Object.assign(new NodeEvidence(), { instances: 100, ...rest });
  for (const violation of violations) evidence.add(violation);
  return { name: 'N1', evidence, blurUs };
}

function waited(releaseUs, waitedUs) {
  return { message: URGENT, releaseUs, waitedUs, atUs: releaseUs + waitedUs, startUs: releaseUs + waitedUs };
}

const idle = (releaseUs, waitedUs, rest = {}) => ({
  kind: 'idle',
  ...waited(releaseUs, waitedUs),
  sinceOwnFrameUs: Infinity,
  startOnNodeUs: releaseUs + waitedUs,
  ...rest,
});
/** One instance every 10.007 ms, from 10.007 ms on. */
const lateBy = (delaysUs, rest = {}) => delaysUs.map((delayUs, index) => idle(10_007 * (index + 1), delayUs, rest));
const series = (count, of) => Array.from({ length: count }, (_, index) => of(index + 1));
const causeOf = ({ defect, text }) => `${defect}: ${text.split('; ')[1].replace(/ \(\d+ times\)$/, '')}`;
const lateCause = (idles, rest?) => causeOf(timingFinding(suspect(idles, rest)));
const lateDefect = (idles, rest?) => timingFinding(suspect(idles, rest)).defect;

it('a node without violations has no finding', () => {
  const sound = suspect([]);
  expect([timingFinding(sound), earlyFinding(sound), recoveryFinding(sound), ...instanceFindings(sound)]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});

it('the first 500 violations of a kind are kept, and all are counted', () => {
  const { evidence } = suspect(lateBy(Array(502).fill(50)));
  expect([evidence.count('idle'), evidence.first('idle').length]).toEqual([502, 500]);
});

describe('late starts', () => {
  it('give one finding, which counts the inversions that they caused', () => {
    expect(timingFinding(suspect([idle(1_203_690, 310), { kind: 'inversion', ...waited(2e6, 99) }]))).toMatchObject({
      ...{
        kind: 'late-start',
        verdict: 'fail',
        node: 'N1',
        moment: { timeUs: 1_204_000, id: 0x10, releaseUs: 1_203_690 },
      },
      text: 'N1 left the bus idle at 1.204000 s while its 0x010 had waited 310 µs; it often releases late, once by 310 µs or more (2 times)',
    });
  });

  it('are a constant delay if three or more, and four in five, agree', () => {
    expect(lateCause(lateBy([203, 193, 213]))).toBe('late: it releases 200 µs late');
    expect(
      [
        [200, 200],
        [200, 200, 211, 200, 200],
        [200, 200, 211, 200],
      ].map((us) => lateDefect(lateBy(us))),
    ).toEqual(['sometimes-late', 'late', 'sometimes-late']);
  });

  it('of up to twice the blur are only roughly known', () => {
    expect([20, 21].map((us) => lateCause(lateBy([us, us, us])))).toEqual([
      'late: it releases roughly 20 µs late, as far as the stamps tell',
      'late: it releases 21 µs late',
    ]);
  });

  it('show their delay only where they ended the idle time themselves', () => {
    const behindOthers = (byUs) => lateBy([200, 200, 200]).map((each) => ({ ...each, startUs: each.atUs + byUs }));
    expect([10, 11].map((byUs) => lateDefect(behindOthers(byUs)))).toEqual(['late', 'sometimes-late']);
  });

  it('are rare below one in twenty starts', () => {
    const among = (startsFromIdle) => lateCause(lateBy([200, 205, 200]), { startsFromIdle });
    expect([among(60), among(61)]).toEqual([
      'late: it releases 200 µs late',
      'sometimes-late: now and then it releases late, once by 205 µs or more',
    ]);
  });

  it("are a gap if they follow the node's own frames by the same time", () => {
    const after = (gapsUs, delaysUs) =>
      lateBy(delaysUs).map((each, index) => ({ ...each, sinceOwnFrameUs: gapsUs[index] }));
    expect(lateCause(after([40, 30, 50], [300, 700, 90]))).toBe(
      'gap: it pauses for 40 µs after a frame of its own before it offers the next',
    );
    expect(lateDefect(after([40, 29, 50], [300, 700, 90]))).toBe('sometimes-late');
    // Always as late, it is a gap only if the frame was waiting before the gap began.
    expect(
      [
        [51, 51, 51],
        [50, 50, 50],
        [30, 40, 30],
        [30, 41, 30],
      ].map((us) => lateDefect(after([40, 40, 40], us))),
    ).toEqual(['gap', 'late', 'late', 'gap']);
  });

  describe('are a tick', () => {
    const onTick = (tickUs, delaysUs, phasesUs = []) =>
      delaysUs.map((delayUs, index) =>
        idle(70 + 11 * tickUs * (index + 1) + (phasesUs[index] ?? 0) - delayUs, delayUs),
      );

    it.each([
      [250, '250 µs'],
      [1000, '1 ms'],
      [10_000, '10 ms'],
    ])('of %i µs, the shortest that covers them, if they fall on it', (tickUs, words) => {
      expect(lateCause(onTick(tickUs, [tickUs + 10, 30, 150], [0, 10, -10]))).toBe(
        `tick: it serves its queue only on a ${words} tick`,
      );
    });

    it('not if they are too few, off the tick, longer than any, or blurred by more than an eighth of it', () => {
      const vague = [
        onTick(1000, [900, 30]),
        onTick(1000, [900, 30, 150], [0, 11]),
        onTick(1000, [900, 30, 150], [0, -11]),
        onTick(1e4, [10_011, 30, 150]),
      ];
      expect(vague.map((idles) => lateDefect(idles))).toEqual(Array(4).fill('sometimes-late'));
      expect([125, 126].map((blurUs) => lateDefect(onTick(1000, [900, 30, 400]), { blurUs }))).toEqual([
        'tick',
        'sometimes-late',
      ]);
    });

    it('not if they are all as late', () => {
      expect(lateDefect(onTick(1000, [900, 900, 900]))).toBe('late');
    });
  });

  describe('are a wrong period', () => {
    const growing = (count, stepUs) => series(count, (k) => idle(10_000 * k, stepUs * k));

    it('if three or more grow with the time, by more than twice the blur', () => {
      expect(lateCause([idle(0, 500), ...growing(3, 12)])).toBe(
        'period: its periods are about 0.1 % too long by its own clock',
      );
      expect([growing(3, 10), growing(2, 500)].map((idles) => lateDefect(idles))).not.toContain('period');
    });

    it('or by more than a quarter of it, from 60 on', () => {
      // The medians of the first and last 20 are 40 periods apart.
      const defects = [growing(60, 0.07), growing(60, 1 / 16), growing(59, 0.07)].map((idles) => lateDefect(idles));
      expect(defects).toEqual(['period', 'late', 'late']);
    });

    it("counted from the message's offset", () => {
      const message = messageOf(0x10, { offsetUs: 1e6 });
      expect(lateDefect(series(3, (k) => idle(1e6 + 10_000 * k, 100 * k, { message })))).toBe('period');
    });

    it('if each lies on that line within the blur and a fifth', () => {
      expect([262, 263].map((us) => lateDefect(growing(3, 100).with(1, idle(20_000, us))))).toEqual([
        'period',
        'sometimes-late',
      ]);
    });
  });
});

describe('early starts', () => {
  const early = (releaseUs, byUs) => ({ kind: 'early', message: URGENT, releaseUs, startUs: releaseUs - byUs });

  it('name the first, at its start', () => {
    expect(earlyFinding(suspect([early(5000, 1500)]))).toMatchObject({
      ...{ kind: 'early-start', defect: 'early', moment: { timeUs: 3500, releaseUs: 5000 } },
      text: 'N1 started 0x010 at 0.003500 s, 1.5 ms before its release; it ignores an offset or the seeded jitter',
    });
  });

  it('that grow with the time are a short period', () => {
    expect(earlyFinding(suspect(series(3, (k) => early(10_000 * k, 20 * k)))).text).toMatch(
      /about 0.2 % too short by its own clock \(3 times\)$/,
    );
  });
});

describe('inversions', () => {
  const passedBy = (message, releaseUs = 900, waitedUs = 310) => ({
    kind: 'inversion',
    ...waited(1000, waitedUs),
    overtaker: message && { message, releaseUs },
  });
  const thrice = (...row) => series(3, () => passedBy(...row));

  it("by the node's own older frames are a FIFO queue, and name the first of those", () => {
    expect(timingFinding(suspect([passedBy(FOREIGN), ...thrice(OWN)]))).toMatchObject({
      ...{
        kind: 'priority-inversion',
        defect: 'fifo',
        moment: { timeUs: 1310, overtakenBy: { id: 0x20, extended: false } },
      },
      text: 'N1 sent 0x020 at 0.001310 s while its 0x010 had waited 310 µs; it behaves like a FIFO queue (4 times)',
    });
  });

  it('are mailboxes if the node does reorder at other times', () => {
    expect(lateCause(thrice(OWN), { reorders: true })).toBe(
      'mailboxes: it seems not to abort a mailbox for an urgent frame',
    );
  });

  it('go by mailbox number if one was passed by a frame that is younger by more than the lag', () => {
    const withYounger = (byUs, waitedUs?) => lateCause([...thrice(OWN), passedBy(OWN, 1000 + byUs, waitedUs)]);
    expect(withYounger(11)).toMatch(/^mailbox-order: it sends neither by priority nor by age/);
    expect([withYounger(10), withYounger(10, 9)].map((cause) => cause.split(':')[0])).toEqual([
      'fifo',
      'mailbox-order',
    ]);
  });

  it('may be late releases while they are few, or the trace is not timed', () => {
    const doubtful = 'fifo: it behaves like a FIFO queue, unless it released that instance late';
    expect([lateCause(thrice(OWN).slice(1)), lateCause(thrice(OWN), { instances: 0 })]).toEqual([doubtful, doubtful]);
  });

  it('are late releases if three classic messages each waited less than a third of a frame', () => {
    const brief = (waitsUs, rest = {}) =>
      lateCause(waitsUs.map((us, id) => ({ ...passedBy(OWN, 900, us), message: messageOf(id, rest) })));
    expect(brief([20, 89, 40])).toBe('late: it seems to release about 89 µs late');
    for (const cause of [
      brief([20, 90, 40]),
      brief([20, 40]),
      brief([20, 89, 40], { fd: true }),
      lateCause(thrice(OWN, 900, 20)),
    ])
      expect(cause).toMatch(/^fifo/);
  });

  it("by others' frames are missed arbitrations", () => {
    expect(
      timingFinding(suspect([passedBy(FOREIGN, 0, 90), passedBy(undefined, 0, 20), passedBy(FOREIGN, 0, 50)])),
    ).toMatchObject({
      defect: 'missed-arbitration',
      text: 'N1 let 0x030 go first at 0.001090 s while its 0x010 had waited 90 µs; it stays out of arbitrations, typically 50 µs after a release (3 times)',
    });
    expect(timingFinding(suspect([passedBy(undefined)])).text).toMatch(/^N1 let a lower priority go first/);
  });

  it('stand, where the monitor lacks frames, only between own frames of which the urgent one has a counter', () => {
    const uncounted = { ...passedBy(OWN), message: messageOf(0x10, { size: 0 }) };
    const { evidence } = suspect([passedBy(FOREIGN), passedBy(undefined), uncounted, passedBy(OWN), idle(0, 99)], {
      reorders: true,
    });
    const left = evidence.byOwnOrder();
    expect([left.first('inversion'), left.count('idle'), left.reorders]).toEqual([[passedBy(OWN)], 0, true]);
  });
});

describe('wrong instances', () => {
  const wrong = (kind, rest = {}) => ({ kind, message: URGENT, releaseUs: 20_000, startUs: 35_000, ...rest });
  const words = (violations) =>
    instanceFindings(suspect(violations)).map(({ kind, defect, text }) => `${kind} ${defect}: ${text}`);

  it('are named by their releases', () => {
    expect(words([wrong('twice'), wrong('twice'), wrong('skipped'), wrong('skipped')])).toEqual([
      'sent-twice duplicate: N1 sent the 0x010 that was due at 0.020000 s twice, with no error between; it seems to miss that a frame has left (2 times)',
      'instance-skipped overwrite: N1 never sent the 0x010 that was due at 0.020000 s; it seems to overwrite or drop a frame that still waits (2 times)',
    ]);
  });

  it('that come out of turn were not skipped', () => {
    expect(words([wrong('skipped'), wrong('reordered'), wrong('reordered')])).toEqual([
      'out-of-order mailbox-order: N1 sent the 0x010 that was due at 0.020000 s after a later one; it seems to send by mailbox number, not by age (2 times)',
    ]);
  });

  const skipCause = (rows) => causeOf(instanceFindings(suspect(rows.map((rest) => wrong('skipped', rest))))[0]);

  it('that are skipped only after faults are not retransmitted', () => {
    expect(skipCause([{ afterFault: true }])).toBe('no-retransmission: it seems not to retransmit after an error');
    expect(skipCause([{ afterFault: true }, {}])).toMatch(/^overwrite/);
  });

  it('whose successors start within a tenth of the period lost an arbitration, if they are three or more and half of all', () => {
    const prompt = (lateUs, jitterUs = 0) => ({ startUs: 30_000 + lateUs, message: messageOf(0x10, { jitterUs }) });
    const three = [prompt(-10), prompt(990), prompt(1040, 50)];
    expect(skipCause([...three, {}, {}, {}])).toBe(
      'no-retransmission: it seems not to try again after a lost arbitration',
    );
    for (const rows of [[...three, {}, {}, {}, {}], three.with(0, prompt(-11)), three.with(0, prompt(991))])
      expect(skipCause(rows)).toMatch(/^overwrite/);
  });
});

it('a slow recovery gives the time that it took, and the time that was enough', () => {
  const slow = (backUs) => ({ kind: 'recovery', node: 0, busOffUs: 1000, dueUs: 4000, backUs });
  expect(recoveryFinding(suspect([slow(21_000), slow(Infinity)]))).toMatchObject({
    ...{ kind: 'slow-recovery', verdict: 'fail', node: 'N1', defect: 'slow-recovery' },
    text: 'N1 went bus-off at 0.001000 s and came back after 20 ms, though the bus let it recover within 3 ms; it is slow to recover from bus-off (2 times)',
  });
  expect(recoveryFinding(suspect([slow(Infinity)])).text).toContain('and had not come back, though');
});
