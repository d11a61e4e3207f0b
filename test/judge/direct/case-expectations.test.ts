// How a case's expectations are joined to its bench and its verdict.
import { describe, expect, it } from 'vitest';
import { CaseExpectations } from '../../../host/judge/expect/case-expectations.js';
import { expectationPlanOf } from '../../../host/judge/expect/plan.js';
import { SYNCHRONISED } from '../../../host/judge/trace/monitor-clock.js';
import { lineOf, WrittenCase } from './written-case.js';

const STATUS = { id: 2, extended: false, name: 'Status', node: 'ECU', size: 8, periodUs: 10_000, jitterUs: 0 };
const OWN = { id: 1, extended: false, node: 'A' };
const length = (message, size = 8) => ({ name: `length ${size}`, kind: 'length', message, size, fromUs: 0 });
const NO_ERRORS = { name: 'no errors', kind: 'error-frames', most: 0, fromUs: 0 };

function caseWith(expectations, { device = {}, policy = 'standard', ...settings } = {}) {
  const run = new WrittenCase(
    [
      { id: 1, offsetUs: 70, jitterUs: 5 },
      { id: 3, node: 'B' },
    ],
    { policy },
  ).placing({ name: 'Other' }, { messages: [STATUS], ...device });
  Object.assign(run.campaign, { expectations }, settings);
  return run;
}
const planOf = ({ campaign, program }) => expectationPlanOf(campaign, program, () => 40);

describe('the plan', () => {
  it("is absent unless something is expected, or a device's message is protected", () => {
    const protecting = (id) =>
      planOf(caseWith(undefined, { protection: [{ id, extended: false, name: 'M', counter: 'c', checksum: 's' }] }));
    expect([planOf(caseWith(undefined)), protecting(1)]).toEqual([undefined, undefined]);
    expect(protecting(2).protectedMessages).toEqual([
      { message: { id: 2, extended: false, name: 'M', node: 'ECU' }, rule: { counter: 'c', checksum: 's' } },
    ]);
  });

  it('takes an attempt for the longest frame and 31 bits, and knows the first releases', () => {
    const plan = planOf(caseWith([NO_ERRORS], { bitrate: 500e3 }));
    expect([plan.timing, plan.firstReleases[0]]).toEqual([
      { bitUs: 2, attemptUs: 2 * (160 + 31) },
      { wire: { id: 1, extended: false }, offsetUs: 70, jitterUs: 5 },
    ]);
    expect(planOf(caseWith([NO_ERRORS], { dataBitrate: 2e6 })).timing.attemptUs).toBeGreaterThanOrEqual(736 + 31);
  });

  it("knows each sender's ids, and gives slack only to a device that the host schedules", () => {
    const plan = planOf(caseWith([NO_ERRORS], { device: { hostTimed: true } }));
    const of = (name) => [plan.sender(name).ids.map(({ id }) => id), plan.sender(name).slack()];
    const none = { earlyUs: 0, lateUs: 0 };
    expect(['ECU', 'Other', 'A'].map(of)).toEqual([
      [[2], { earlyUs: 2040, lateUs: 250_040 }],
      [[], none],
      [[1], none],
    ]);
  });

  it('says what a node of the bench cannot stand in for', () => {
    const why = (expectation, run = caseWith([NO_ERRORS])) => planOf(run).unobservable(expectation);
    const signal = { kind: 'signal', condition: { layout: OWN } };
    for (const observable of [
      NO_ERRORS,
      length(STATUS),
      length(OWN),
      { kind: 'bus-off-recovery', device: 'A' },
      { kind: 'diagnostic', device: 'ECU' },
    ])
      expect(why(observable)).toBeUndefined();
    for (const lacking of [{ kind: 'diagnostic', device: 'A' }, signal, length({ ...OWN, id: 9 })])
      expect(why(lacking)).toBe('the bench has no device A; give it one under devices');
    expect(why(length(OWN), caseWith([NO_ERRORS], { policy: 'mrmc' }))).toBe(
      'this policy sends the message under another id',
    );
    const withSignals = caseWith([NO_ERRORS]);
    withSignals.program.chains[0].node.restBus = {};
    expect(why(signal, withSignals)).toBeUndefined();
  });
});

describe('the result', () => {
  const STAMPS = { kind: 'stamps', stamps: { resolutionUs: 0 }, reportsErrors: true };
  const error = (classes) => ({ kind: 'error', timeUs: 50_000, classes });

  function judged(run, happen, before = { verdict: 'pass', findings: [] }, hasMonitor = true) {
    if (hasMonitor) run.monitored();
    const trace = {};
    const expectations = CaseExpectations.of(run.campaign, run.program, run.totals.observed, trace);
    happen(run);
    trace.clockUser.settle(SYNCHRONISED, Infinity);
    return expectations.addTo(before, run.totals);
  }
  const errorsAfter = (reports, settings = {}) =>
    judged(caseWith([NO_ERRORS], settings), (run) => reports.forEach((report) => run.reported(report))).expectations[0]
      .verdict;

  it('has a finding for each expectation that is not met, first, and names a stand-in', () => {
    const note = { verdict: 'pass', kind: 'note', text: 'x' };
    const result = judged(
      caseWith([length(STATUS), length(OWN, 4), length({ ...OWN, id: 3, node: 'B' }, 2)]),
      (run) => run.reported(STAMPS).seen(2, 500).seen(1, 900),
      { verdict: 'pass', findings: [note] },
    );
    expect([result.verdict, result.expectations[0].observed, ...result.findings.map(lineOf)]).toEqual([
      'fail',
      '8 bytes in 1 frame',
      'fail expectation-broken: expected: length 4; at 900 µs, it was 8 bytes long (8 bytes in 1 frame); A is a node of the bench, and no device',
      'inconclusive expectation-unobserved: expected: length 2; no frame with the id of 0x003 came in that time',
      'pass note: x',
    ]);
  });

  it('is open without a monitor, with lost frames, and with lost events', () => {
    const observed = (...row) => judged(caseWith([NO_ERRORS]), ...row).expectations[0].observed;
    expect(observed(() => {}, undefined, false)).toBe('the bench has no monitor');
    expect(
      observed((run) => run.reported(STAMPS), {
        verdict: 'inconclusive',
        findings: [{ kind: 'x' }, { kind: 'frames-lost' }],
      }),
    ).toBe('the monitor lost frames');
    expect(observed((run) => (run.reported(STAMPS).reported(error(0x08)).totals.eventsLost = 1))).toMatch(
      /events were lost/,
    );
  });

  it('counts errors on the line, unless a crash explains them', () => {
    expect([0x08, 0x80, 0x04].map((classes) => errorsAfter([STAMPS, error(classes)]))).toEqual([
      'fail',
      'fail',
      'pass',
    ]);
    const silent = { ...STAMPS, reportsErrors: false };
    expect(
      ['crash', 'babble'].map((kind) => errorsAfter([silent, error(0x08)], { faults: [{ kind, fromUs: 50_000 }] })),
    ).toEqual(['pass', 'fail']);
  });

  it('trusts their absence only from a monitor that reports them, and sees the wire', () => {
    expect(errorsAfter([{ ...STAMPS, reportsErrors: undefined }])).toBe('inconclusive');
    expect(
      [{ hostTimed: true }, { hostTimed: true, channel: 3 }].map((device) => errorsAfter([STAMPS], { device })),
    ).toEqual(['inconclusive', 'pass']);
  });
});
