// Direct mapping on boards that have only the plain tables: each source is a periodic message without data.
import { EVENTS_CAPABILITY } from '../../../firmware-protocol/events.js';
import type { BenchNode } from '../../bench/bench.js';
import { lostReceptions, type CaseResult } from '../../record/results.js';
import type { Campaign } from '../../campaign/campaign.js';
import { judgeCase } from '../../judge/judge.js';
import type { Case } from '../../campaign/plan.js';
import { programCase, type Channels } from '../../campaign/programs.js';
import type { CasePlan } from '../../run/protocol.js';
import { carriesEvents, layoutOf, SINK, sourceNodesOf, type EventSettings } from './settings.js';

const NOTE = 'a node cannot raise random events, so each source fired periodically; the Poisson model does not apply';

/** Until a board's greeting is read, it is assumed to support events. */
export function needsPlainTables(settings: EventSettings, channels: Channels): boolean {
  const names = [...sourceNodesOf(layoutOf(settings)), SINK];
  const lacksEvents = ({ name, driver }: Partial<BenchNode>): boolean =>
    names.includes(name!) && driver?.greeting.caps.includes(EVENTS_CAPABILITY) === false;
  return settings.method === 'direct' && settings.stuffing && channels.some(lacksEvents);
}

export function planPlain(campaign: Campaign, settings: EventSettings, testCase: Case, channels: Channels): CasePlan {
  const layout = layoutOf(settings);
  const program = programCase(campaign, testCase, channels);
  for (const chain of program.chains.filter(({ name }) => name !== SINK)) {
    chain.node.rx = chain.node.rx.filter(({ id }) => !carriesEvents(layout, id));
    chain.receives = chain.receives.filter(({ wire }) => !carriesEvents(layout, wire));
  }
  const withMetrics = (result: CaseResult): CaseResult => {
    const sources = result.messages.filter((message) => carriesEvents(layout, message));
    const measuredUs = sources.flatMap((source) => source.measuredUs ?? []);
    const unheard = sources.flatMap(lostReceptions).reduce((sum, { count }) => sum + count, 0);
    const metrics = {
      events: sources.reduce((sum, { released }) => sum + released, 0),
      lostEvents: sources.reduce((sum, { wiped, waiting }) => sum + wiped + waiting, unheard),
      ...(measuredUs.length > 0 && { falsePositiveRatio: 0, maxLatencyUs: Math.max(...measuredUs) }),
    };
    return { ...result, metrics, findings: [...result.findings, { kind: 'periodic', verdict: 'pass', text: NOTE }] };
  };
  return { campaign, program, judge: (totals) => withMetrics(judgeCase(campaign, testCase, program, totals)) };
}
