// Joins the expectations of one case to the monitor, the trace check's clock and the case's verdict.
import type { Campaign } from '../../campaign/campaign.js';
import type { CaseProgram } from '../../campaign/programs.js';
import { ERROR_CLASS } from '../../can/error-report.js';
import type { MonitorReport } from '../../bench/monitor.js';
import { EXPECTATION_FINDINGS, type ExpectationResult } from '../../record/expectation.js';
import { worstVerdict, type CaseResult, type Finding } from '../../record/results.js';
import type { MonitorWatch } from '../monitor-watch.js';
import type { Totals } from '../totals.js';
import type { TraceCheck } from '../trace/trace-check.js';
import { expectationPlanOf, standInFor } from './plan.js';
import { ExpectationWatch } from './watch.js';

/** The reports of an error on the line. The others are about the monitor's own controller. */
const LINE_ERRORS = ERROR_CLASS.protocol | ERROR_CLASS['bus-error'];

export class CaseExpectations {
  private reportsErrors = false;

  private constructor(
    readonly watch: ExpectationWatch,
    private readonly campaign: Campaign,
  ) {}

  /** Undefined if the case expects nothing. The injector's events are for the caller to give to `watch`. */
  static of(
    campaign: Campaign,
    program: CaseProgram,
    observed: MonitorWatch | undefined,
    trace: TraceCheck,
  ): CaseExpectations | undefined {
    const plan = expectationPlanOf(campaign, program, () => observed?.hostLagUs ?? 0);
    if (!plan) return undefined;
    const watch = new ExpectationWatch(plan);
    const expectations = new CaseExpectations(watch, campaign);
    for (const { kind, fromUs } of campaign.faults) if (kind === 'crash') watch.disturbance(fromUs);
    observed?.listen({
      frame: (frame, stampUs) => watch.frame(frame, stampUs),
      report: (report) => expectations.note(report),
    });
    trace.clockUser = {
      guess: () => watch.clock.best,
      settle: (clock, knownUntilUs) => watch.settle(clock, knownUntilUs),
    };
    return expectations;
  }

  /** The case's result with its expectations, and a finding for each that was not met. */
  addTo(result: CaseResult, { observed, eventsLost }: Totals): CaseResult {
    const coverage = {
      reportsErrors: this.reportsErrors,
      framesMissing: result.findings.some(({ kind }) => kind === 'frames-lost') ? 'the monitor lost frames' : undefined,
      faultsMissing: eventsLost > 0 ? "some of the boards' events were lost, so not every fault is known" : undefined,
    };
    const blind = observed ? undefined : 'the bench has no monitor';
    const expectations = this.watch.conclude(coverage, blind).map((each) => this.withStandIn(each));
    const findings = expectations.flatMap(({ name, verdict, observed }): Finding[] =>
      verdict === 'pass'
        ? []
        : [{ kind: EXPECTATION_FINDINGS[verdict], verdict, text: `expected: ${name}; ${observed}` }],
    );
    const verdict = worstVerdict([result.verdict, ...findings.map((finding) => finding.verdict)]);
    return { ...result, verdict, findings: [...findings, ...result.findings], expectations };
  }

  /** A run that lacks its bench file must not look like a test of the user's ECU. */
  private withStandIn(result: ExpectationResult): ExpectationResult {
    const expectation = this.campaign.expectations?.find(({ name }) => name === result.name);
    const node = expectation && result.verdict !== 'inconclusive' && standInFor(expectation, this.campaign);
    return node ? { ...result, observed: `${result.observed}; ${node} is a node of the bench, and no device` } : result;
  }

  private note(report: MonitorReport): void {
    if (report.kind === 'stamps') {
      this.watch.clock.stamps = report.stamps;
      // A simulated monitor with a clock of its own stands for a physical bench, where a device is sealed.
      for (const { name } of this.campaign.devices ?? [])
        this.watch.senderOf(name).reportsState = report.stamps.fromStartPulse === true;
      // Behind a lone adapter the monitor watches the virtual rest bus, and not the wire.
      const isRelayed = this.campaign.devices?.some(({ hostTimed, channel }) => hostTimed && channel === undefined);
      this.reportsErrors ||= report.reportsErrors === true && !isRelayed;
    }
    if (report.kind === 'device-state' && report.state === 'bus-off') this.watch.busOff(report.device, report.timeUs);
    if (report.kind !== 'error' || !(report.classes & LINE_ERRORS)) return;
    this.reportsErrors = true;
    this.watch.errorFrame(report.timeUs);
  }
}
