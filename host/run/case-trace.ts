// The trace check of one case, as far as its protocol lets it apply.
import type { Bench } from '../bench/bench.js';
import { arbitrationKey } from '../can/identifier.js';
import type { Totals } from '../judge/totals.js';
import { tracePlanOf, type TraceSettings } from '../judge/trace-plan.js';
import { TraceCheck } from '../judge/trace/trace-check.js';
import type { CaseResult } from '../record/results.js';
import type { CasePlan } from './protocol.js';

export function traceCheckOf(bench: Bench, plan: CasePlan): TraceCheck {
  const traced = tracePlanOf(bench, plan.program, traceSettingsOf(plan));
  const clock = plan.tracing?.commonClock;
  const follows = clock && { node: traced.nodes.findIndex(({ name }) => name === clock.node), errorUs: clock.errorUs };
  return new TraceCheck({
    ...traced,
    nodes: traced.nodes.map((node) => ({ ...node, follows })),
    hasOtherTraffic: traced.hasOtherTraffic || (plan.otherIds ?? []).length > 0,
  });
}

/** The plan's verdict, with what its protocol kept from the trace check among the limits. */
export function judgeTraced(plan: CasePlan, totals: Totals): CaseResult {
  const { leftOut, whyVoid } = plan.tracing ?? {};
  const reason = whyVoid?.(totals);
  if (reason) {
    const trace = { instances: 0, visibleLatenessUs: null, limits: [`nothing was checked, since ${reason}`] };
    return { ...plan.judge({ ...totals, trace: undefined }), trace };
  }
  const result = plan.judge(totals);
  const { trace } = result;
  return trace && leftOut ? { ...result, trace: { ...trace, limits: [leftOut, ...trace.limits] } } : result;
}

function traceSettingsOf({ campaign, program, tracing = {} }: CasePlan): TraceSettings {
  const { bitrate, dataBitrate, durationUs } = campaign;
  const flows = new Map((tracing.flows ?? program.flows).map((flow) => [arbitrationKey(flow.wire), flow]));
  const knownAs: TraceSettings['knownAs'] = (wire) => {
    const flow = flows.get(arbitrationKey(wire));
    return flow && { id: flow.id, extended: flow.extended, name: flow.message?.name };
  };
  return { bitrate, dataBitrate, durationUs, knownAs, orderOnly: tracing.orderOnly };
}
