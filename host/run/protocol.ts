// What a higher-layer protocol gives the runner, which knows none of them: extensions/registry.ts hands it the list.
import type { BoardEvent } from '../../firmware-protocol/commands.js';
import type { Campaign, ProtocolSettings } from '../campaign/campaign.js';
import type { Case } from '../campaign/plan.js';
import { programCase, type CaseProgram, type Channels } from '../campaign/programs.js';
import { protocolOf, type CampaignProtocol } from '../campaign/protocol.js';
import type { Flow } from '../campaign/schedule.js';
import type { Identifier } from '../can/identifier.js';
import type { InputError } from '../input/input-error.js';
import { judgeCase } from '../judge/judge.js';
import type { Totals } from '../judge/totals.js';
import type { CaseResult, Finding } from '../record/results.js';
import type { CaseRecorder } from '../record/run-folder.js';
import type { NodeProtocolFactory } from '../sim/boards/node-protocol.js';
import type { CaseOptions } from './case-options.js';

/** How far the trace check applies under a protocol. */
export interface Tracing {
  /** The flows whose releases the nodes' tables decide. The default is all. */
  flows?: Flow[];
  /** Says what is not traced. */
  leftOut?: string;
  /** Why only the order of each node's own frames can be judged, if that is so. */
  orderOnly?: string;
  /** Every node releases by this one's clock, which it knows to within `errorUs`. */
  commonClock?: { node: string; errorUs: number };
  /** Why the protocol may rightly have held traced frames back in this case, if it may. No finding then stands. */
  whyVoid?: (totals: Totals) => string | undefined;
}

/** How one case is run and judged. It may keep state, as each case gets its own. */
export interface CasePlan {
  /** The campaign as this case runs it, with any faults that the protocol adds. */
  campaign: Campaign;
  /** A node's `extension` carries the protocol's own requests. */
  program: CaseProgram;
  /** What the nodes send besides the program's flows. */
  otherIds?: Identifier[];
  /** Absent if every flow is plain CAN to the trace check. */
  tracing?: Tracing;
  /** Gets the events that are neither faults nor changes of state. */
  onEvent?(event: BoardEvent, node: string, recorder?: CaseRecorder): void;
  judge(totals: Totals): CaseResult;
}

/** What can be said of a campaign before it runs. */
export interface Preflight {
  utilization: number;
  findings: Finding[];
}

/** A simulation in place of the boards, for a network that they cannot form. It has no monitor. */
export interface OwnBench {
  /** The error to throw if a bench file is given. */
  refusal: InputError;
  preflight: Preflight;
  /** Undefined if the case is interrupted. */
  runCase(testCase: Case, options: CaseOptions): Promise<CaseResult | undefined>;
}

export interface Protocol<Settings extends ProtocolSettings = ProtocolSettings> extends CampaignProtocol<Settings> {
  /** Also called to learn what a case asks of the boards, so it must be quick. */
  planCase(campaign: Campaign, settings: Settings, testCase: Case, channels: Channels): CasePlan;
  /** With it, no case is planned for boards. It must be quick too. */
  ownBench?(campaign: Campaign, settings: Settings): OwnBench;
  /** What a virtual node needs in order to speak it. */
  onVirtualNode?: NodeProtocolFactory[];
}

/** By the name that a campaign gives. */
export type Protocols = Readonly<Record<string, Protocol>>;

export function ownBenchOf(protocols: Protocols, campaign: Campaign): OwnBench | undefined {
  return protocolOf(protocols, campaign)?.ownBench?.(campaign, campaign.protocol!);
}

/** Plain CAN is what a campaign without a protocol gets. */
export function planCase(protocols: Protocols, campaign: Campaign, testCase: Case, channels: Channels): CasePlan {
  const protocol = protocolOf(protocols, campaign);
  if (protocol) return protocol.planCase(campaign, campaign.protocol!, testCase, channels);
  const program = programCase(campaign, testCase, channels);
  return { campaign, program, judge: (totals) => judgeCase(campaign, testCase, program, totals) };
}

/** A virtual node speaks every protocol, whichever the campaign uses, as the reference firmware does. */
export function nodeProtocolsOf(protocols: Protocols): NodeProtocolFactory[] {
  return Object.values(protocols).flatMap(({ onVirtualNode = [] }) => onVirtualNode);
}
