// From a network's totals to the ordinary record of a case.
import { binStartUs, HISTOGRAM_BINS } from '../../../firmware-protocol/histogram.js';
import { criticalityOf, isReceiver } from '../../messages/message-set.js';
import type { CaseResult, Finding, MessageResult } from '../../record/results.js';
import type { FlowTotals, NetworkTotals, RouteTotals } from '../../sim/bridge/setup.js';
import type { Campaign } from '../../campaign/campaign.js';
import { about, nameOf, times } from '../../judge/findings.js';
import { caseWithout, judgeMessages } from '../../judge/judge.js';
import type { Case } from '../../campaign/plan.js';
import { boundsOf, type BridgeBound } from './bounds.js';
import type { Placed, Topology } from './topology.js';

function sum<T>(items: readonly T[], of: (item: T) => number): number {
  return items.reduce((total, item) => total + of(item), 0);
}

export function judgeBridge(campaign: Campaign, testCase: Case, topology: Topology, totals: NetworkTotals): CaseResult {
  const bounds = boundsOf(topology, campaign);
  const messages = topology.messages.map((placed, index) =>
    messageResult(placed, topology, totals.flows[index]!, bounds.get(placed.message)!),
  );
  const bridged = topology.messages.flatMap(({ message, to }, index) =>
    to.length > 0 ? { message, routes: totals.flows[index]!.routes } : [],
  );
  const routes = bridged.flatMap((each) => each.routes);
  const metrics = metricsOf(routes, totals, campaign.durationUs);
  const { released, delivered, lost } = totals.background;
  const findings = [
    ...judgeMessages(messages, campaign.allow),
    ...about('stuck', 'pass', 'still on the way at the end, and counted as missed', bridged, (each) =>
      times(
        sum(each.routes, ({ stuck }) => stuck),
        nameOf(each.message),
      ),
    ),
    ...about(
      'radio-overload',
      'pass',
      'the radio is overloaded, so its delay is understated',
      [released - delivered - lost],
      (count) => count > 0 && `${count} background packets were still queued at the end`,
    ),
    summary(metrics),
  ];
  const frames = sum(totals.flows, ({ sent }) => sent) + sum(routes, (route) => route.delivered);
  return { ...caseWithout(testCase, findings), frames, metrics, messages };
}

function messageResult(placed: Placed, { buses }: Topology, totals: FlowTotals, bound: BridgeBound): MessageResult {
  const { message, bus, to } = placed;
  const { id, extended, name, node, periodUs, deadlineUs } = message;
  const { released, sent, routes } = totals;
  const receivers = [
    ...buses[bus]!.nodes.flatMap((other) => (other === node ? [] : { name: other, delivered: sent, lost: 0 })),
    ...to.flatMap((other, index) => {
      const { delivered, lost } = routes[index]!;
      return buses[other]!.nodes.map((receiver) => ({ name: receiver, delivered, lost }));
    }),
  ].filter((each) => isReceiver(message, each.name));
  const worst = routes.reduce((a, b) => (b.worstUs > a.worstUs ? b : a));
  const fastestUs = Math.min(...routes.map((route) => route.fastestUs));
  const levels = receivers.map((each) => [each.name, criticalityOf(message, each.name).level] as const);
  return {
    id,
    extended,
    name,
    node,
    periodUs,
    released,
    sent,
    retransmissions: 0,
    dropped: 0,
    wiped: 0,
    waiting: released - sent,
    missed: sum(routes, ({ late, stuck }) => late + stuck),
    measuredUs: worst.worstUs < 0 ? null : worst.worstUs,
    fastestUs: fastestUs === Infinity ? null : fastestUs,
    worstReleaseUs: worst.worstUs < 0 ? null : worst.worstReleaseUs,
    ...bound,
    deadlineUs,
    received: Object.fromEntries(receivers.map((each) => [each.name, each.delivered])),
    duplicates: Object.fromEntries(receivers.map((each) => [each.name, 0])),
    lost: Object.fromEntries(receivers.map((each) => [each.name, each.lost])),
    criticality: Object.fromEntries(
      levels.flatMap(([receiver, level]) => (level === 'high' ? [] : [[receiver, level]])),
    ),
    histogram: Array.from({ length: HISTOGRAM_BINS }, (_, bin) => ({
      fromUs: binStartUs(bin),
      count: sum(routes, ({ bins }) => bins[bin]!),
    })).filter(({ count }) => count > 0),
  };
}

/** A ratio or a mean of nothing is left out. */
function metricsOf(routes: RouteTotals[], totals: NetworkTotals, durationUs: number): Record<string, number> {
  const { outcomes, background } = totals;
  const delivered = sum(routes, (route) => route.delivered);
  const bridgedFrames = delivered + sum(routes, ({ lost, stuck }) => lost + stuck);
  const missedFrames = sum(routes, ({ failed }) => failed);
  const metrics = {
    bridgedFrames,
    missedFrames,
    lostFrames: sum(routes, ({ lost }) => lost),
    missRatio: missedFrames / bridgedFrames,
    meanLatencyUs: sum(routes, ({ sumUs }) => sumUs) / delivered,
    maxLatencyUs: routes.reduce((most, { worstUs }) => Math.max(most, worstUs), -1),
    gatewayPacketsPerS: (totals.gatewayPackets * 1e6) / durationUs,
    collisionRatio: outcomes.collision / (outcomes.collision + outcomes.success + outcomes.loss),
    backgroundDelayUs: background.delayUs / background.delivered,
    backgroundLost: background.lost,
  };
  return Object.fromEntries(Object.entries(metrics).filter(([, value]) => value >= 0));
}

function summary(metrics: Record<string, number>): Finding {
  const { bridgedFrames, missedFrames, gatewayPacketsPerS, collisionRatio = 0 } = metrics;
  const text = bridgedFrames
    ? `${missedFrames} of ${bridgedFrames} bridged frames were late or lost; the gateways sent ` +
      `${gatewayPacketsPerS!.toFixed(0)} packets/s, and ${(100 * collisionRatio).toFixed(2)} % of transmissions collided`
    : 'no frame crossed the radio';
  return { kind: 'bridge', verdict: 'pass', text };
}
