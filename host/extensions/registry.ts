import type { Campaign } from '../campaign/campaign.js';
import { judgeCase } from '../judge/judge.js';
import type { Case } from '../campaign/plan.js';
import { programCase, type Channels } from '../campaign/programs.js';
import { bridge } from './bridge/bridge.js';
import { broadcast } from './broadcast/broadcast.js';
import { events } from './events/events.js';
import { ftt } from './ftt/ftt.js';
import type { CasePlan, OwnBench, Protocol, ProtocolSettings } from '../run/protocol.js';

/** By the name that a campaign gives. */
export const PROTOCOLS: Record<string, Protocol> = { ftt, broadcast, events, bridge };

export function protocolOf(settings: ProtocolSettings | undefined): Protocol | undefined {
  return settings && PROTOCOLS[settings.name];
}

export function ownBenchOf(campaign: Campaign): OwnBench | undefined {
  return protocolOf(campaign.protocol)?.ownBench?.(campaign, campaign.protocol!);
}

/** Plain CAN is what a campaign without a protocol gets. */
export function planCase(campaign: Campaign, testCase: Case, channels: Channels): CasePlan {
  const protocol = protocolOf(campaign.protocol);
  if (protocol) return protocol.planCase(campaign, campaign.protocol!, testCase, channels);
  const program = programCase(campaign, testCase, channels);
  return { campaign, program, judge: (totals) => judgeCase(campaign, testCase, program, totals) };
}
