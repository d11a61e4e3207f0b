// The verdict of a case with events. They count as one message, whose instances are the events of all sources.
import { byPriority } from '../../can/identifier.js';
import { formatPercent } from '../../can/units.js';
import type { Totals } from '../../judge/totals.js';
import type { Message } from '../../messages/message-set.js';
import { eventFrameUs } from '../../model/events/formulas.js';
import { usesXr } from '../../protocols/events/layout.js';
import type { CaseResult, Finding, MessageResult } from '../../record/results.js';
import { boundsOf, type Bound } from '../../judge/bounds.js';
import type { Campaign } from '../../campaign/campaign.js';
import { judgeTally } from '../../judge/judge.js';
import type { Case } from '../../campaign/plan.js';
import type { CaseProgram } from '../../campaign/programs.js';
import type { Flow } from '../../campaign/schedule.js';
import { tally } from '../../judge/tally.js';
import type { SinkCounts, EventTrace } from './trace.js';
import type { EventTotals } from './event-totals.js';
import { analysedPeriodsUs, BELOW_EVENTS_REASON, QUEUED_REASON, SINK, type EventSettings } from './settings.js';

export interface EventCase {
  campaign: Campaign;
  settings: EventSettings;
  testCase: Case;
  program: CaseProgram;
  /** The event frames, highest priority first. */
  frames: Message[];
  eventTotals: EventTotals;
  /** Present if the boards trace each frame. */
  trace: EventTrace | undefined;
}

/** The metrics count the frames that held 1 event, 2 events, and so on up to this. */
export const MOST_COUNTED_EVENTS = 8;

export function judgeEvents(run: EventCase, totals: Totals): CaseResult {
  const { campaign, testCase, program, eventTotals } = run;
  const counts = sinkCountsOf(run, totals);
  const { own, others } = eventBounds(run, totals);
  const counted = tally(campaign, program, totals, others);
  counted.messages.push(eventResult(run, counts, own));
  counted.frames += eventTotals.sink.frames;
  const metrics = metricsOf(eventTotals, counts);
  return { ...judgeTally(campaign, testCase, program, totals, counted, eventFindings(run, totals, metrics)), metrics };
}

/** From the trace if it is complete, and otherwise from totals, which are exact only without faults. */
function sinkCountsOf({ campaign, eventTotals, trace }: EventCase, { chains, eventsLost }: Totals): SinkCounts {
  if (trace && eventsLost === 0) {
    const clockRates = new Map(chains.map(({ program, markUs }) => [program.name, markUs / campaign.durationUs]));
    return trace.match(clockRates, campaign.bitrate);
  }
  const surplus = eventTotals.sink.detected - (eventTotals.total('sent') - eventTotals.total('merged'));
  return { lost: Math.max(0, -surplus), duplicates: 0, falsePositives: Math.max(0, surplus) };
}

function eventBounds(
  { campaign, settings, program, frames }: EventCase,
  totals: Totals,
): { own: Bound; others: Bound[] } {
  const message = frames[0]!;
  const frameUs = eventFrameUs(message.size, campaign.bitrate, settings.stuffing);
  const streams = analysedPeriodsUs(settings).map((periodUs): Flow => ({
    ...message,
    message,
    wire: message,
    periodUs,
    frameUs,
    offsetUs: 0,
    seed: 0,
    rank: 0,
  }));
  const bounds = boundsOf(campaign, [...program.flows, ...streams], totals);
  const none = (boundReason: string): Bound => ({ boundUs: null, boundReason });
  const others = program.flows.map(({ wire }, rank) =>
    !settings.poll && byPriority(wire, message) > 0 ? none(BELOW_EVENTS_REASON) : bounds[rank]!,
  );
  const ofFrame = bounds[program.flows.length]!;
  if (!usesXr(settings)) return { own: none(QUEUED_REASON), others };
  if (ofFrame.boundUs === null) return { own: none(ofFrame.boundReason.replace(/^the load.*, and /, '')), others };
  if (!settings.poll) return { own: ofFrame, others };
  if (totals.chains.some(({ node }) => node.status.crashes > 0))
    return { own: none('a node crashed, which may have cost a poll or a reply'), others };
  const marksUs = totals.chains.map(({ markUs }) => markUs);
  const pollUs = Math.ceil((settings.poll * Math.max(...marksUs)) / Math.min(...marksUs));
  return { own: { boundUs: ofFrame.boundUs + pollUs }, others };
}

function eventResult({ settings, frames, eventTotals }: EventCase, counts: SinkCounts, bound: Bound): MessageResult {
  const { id, extended, deadlineUs } = frames[0]!;
  return {
    id,
    extended,
    name: 'events',
    node: 'sources',
    periodUs: Math.ceil(1e6 / settings.rate),
    released: eventTotals.total('raised'),
    sent: eventTotals.total('sent'),
    retransmissions: eventTotals.total('retries'),
    dropped: eventTotals.total('dropped'),
    wiped: eventTotals.total('wiped'),
    waiting: eventTotals.total('waiting'),
    missed: eventTotals.total('missed'),
    measuredUs: eventTotals.worstUs,
    worstReleaseUs: null,
    ...bound,
    deadlineUs,
    received: { [SINK]: eventTotals.total('sent') - counts.lost },
    duplicates: { [SINK]: counts.duplicates },
    lost: { [SINK]: counts.lost + eventTotals.total('dropped') },
    criticality: {},
    histogram: eventTotals.histogram,
  };
}

function metricsOf(
  eventTotals: EventTotals,
  { lost, falsePositives, framesByEvents }: SinkCounts,
): Record<string, number> {
  const sent = eventTotals.total('sent');
  const framesHolding = Array.from({ length: framesByEvents ? MOST_COUNTED_EVENTS : 0 }, (_, index) => [
    `framesHolding${index + 1}`,
    framesByEvents![index + 1] ?? 0,
  ]);
  return {
    events: eventTotals.total('raised'),
    lostEvents: eventTotals.total('raised') - sent + lost,
    mergedEvents: eventTotals.total('merged'),
    falsePositives,
    ...(sent > 0 && {
      falsePositiveRatio: falsePositives / sent,
      meanLatencyUs: Math.round(eventTotals.total('sum') / sent),
      p99LatencyUs: eventTotals.percentileUs(0.99),
      maxLatencyUs: eventTotals.worstUs!,
    }),
    ...Object.fromEntries(framesHolding),
  };
}

function eventFindings(run: EventCase, totals: Totals, metrics: Record<string, number>): Finding[] {
  const { campaign, settings, eventTotals, frames } = run;
  const { events, lostEvents, mergedEvents, falsePositives = 0, falsePositiveRatio: ratio = 0 } = metrics;
  const { tolerance = settings.method === 'bloom' ? Infinity : 0 } = settings;
  const disturbed = campaign.faults.length > 0;
  const { observed } = totals;
  const seen = observed ? frames.reduce((sum, frame) => sum + observed.framesOf(frame), 0) : eventTotals.sink.frames;
  const findings: (Finding | false)[] = [
    disturbed &&
      totals.eventsLost > 0 && {
        kind: 'trace-lost',
        verdict: 'inconclusive',
        text: 'lines of the trace were lost, so a false positive may hide a lost event; lower the rate or raise the baud',
      },
    ratio > tolerance &&
      !(disturbed && totals.eventsLost > 0) && {
        kind: 'false-positives',
        verdict: 'fail',
        text: `the sink reported ${falsePositives} events that never arose, above the tolerance of ${formatPercent(tolerance)}`,
      },
    !disturbed &&
      seen !== eventTotals.sink.frames && {
        kind: 'frames-lost',
        verdict: 'inconclusive',
        text: `the monitor has ${seen} event frames, and the sink ${eventTotals.sink.frames}`,
      },
    {
      kind: 'events',
      verdict: 'pass',
      text:
        `${events} events by ${settings.method}: ${lostEvents} lost, ${mergedEvents} merged with one of the same ` +
        `source, ${falsePositives} false positives (${formatPercent(ratio)})`,
    },
    metrics.meanLatencyUs !== undefined && {
      kind: 'latency',
      verdict: 'pass',
      text: `the events' mean latency is ${metrics.meanLatencyUs} µs, and the 99th percentile ${metrics.p99LatencyUs} µs`,
    },
    !settings.stuffing && { kind: 'idealised', verdict: 'pass', text: 'stuff bits took no time, unlike on a real bus' },
  ];
  return findings.filter((finding) => finding !== false);
}
