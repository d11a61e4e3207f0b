// What can be said of a campaign before it runs.
import { protocolOf } from '../campaign/protocol.js';
import { formatPercent } from '../can/units.js';
import { nameOf } from '../judge/findings.js';
import { criticalityOf } from '../messages/message-set.js';
import { LAYOUTS, singleFlipAliases } from '../protocols/rid.js';
import type { Campaign } from '../campaign/campaign.js';
import { POLICIES } from '../campaign/policies.js';
import { listNames } from '../messages/wording.js';
import { loadOf, scheduleFlows, type Flow } from '../campaign/schedule.js';
import { ownBenchOf, type Preflight, type Protocols } from './protocol.js';

export function preflightOf(protocols: Protocols, campaign: Campaign): Preflight {
  const own = ownBenchOf(protocols, campaign);
  if (own) return own.preflight;
  const gatedPolicy = campaign.policies.findLast((policy) => POLICIES[policy].gated);
  const flows = scheduleFlows(campaign, { policy: gatedPolicy ?? 'standard', seed: campaign.seed });
  const utilization = protocolOf(protocols, campaign)?.utilization?.(campaign, campaign.protocol!) ?? loadOf(flows);
  const aliased = gatedPolicy ? flows.filter((flow) => mayBeMistaken(flow, flows, campaign)) : [];
  const notes: [kind: string, text: string | false][] = [
    [
      'overload',
      utilization > 1 &&
        `the load is ${formatPercent(utilization)}: the bus is overloaded, and the lowest priorities have no bound`,
    ],
    ['layout', campaign.layout === 'extended' && 'every policy sends extended frames, which carry the RID and its CRC'],
    [
      'single-flip-alias',
      aliased.length > 0 &&
        `one flipped bit can make a gate take these high frames for gated ones: ${listNames(aliased.map(nameOf))}` +
          (campaign.layout === 'standard' ? '; layout: extended has a longer CRC' : ''),
    ],
    ...campaign.set.warnings.map((text): [string, string] => ['input', text]),
  ];
  return { utilization, findings: notes.flatMap(([kind, text]) => (text ? [{ kind, verdict: 'pass', text }] : [])) };
}

/** An alias does harm where a node that needs the frame does not need the one that it turns into. */
function mayBeMistaken({ message, wire, node: sender }: Flow, flows: Flow[], { set, layout }: Campaign): boolean {
  if (!message) return false;
  const needing = set.nodes.filter((node) => node !== sender && criticalityOf(message, node).level === 'high');
  return singleFlipAliases(wire, LAYOUTS[layout])
    .flatMap((rid) => flows[rid - 1]?.message ?? [])
    .some((other) => needing.some((node) => node !== other.node && criticalityOf(other, node).level !== 'high'));
}
