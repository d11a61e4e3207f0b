// What a higher-layer protocol gives the runner, which has no branch for any of them.
import type { z } from 'zod';
import type { BoardEvent } from '../../firmware-protocol/commands.js';
import type { Identifier } from '../can/identifier.js';
import type { InputError } from '../input/input-error.js';
import type { MessageSet } from '../messages/message-set.js';
import type { CaseResult } from '../record/results.js';
import type { CaseRecorder } from '../record/run-folder.js';
import type { Campaign } from '../campaign/campaign.js';
import type { Totals } from './drive.js';
import type { Traffic } from '../campaign/load.js';
import type { Outlook } from './preflight.js';
import type { Case } from '../campaign/plan.js';
import type { CaseProgram, Channels } from '../campaign/programs.js';
import type { CaseOptions } from './run-case.js';

/** The campaign's `protocol` key, as read. It is plain data, since it is recorded and goes to other threads. */
export interface ProtocolSettings {
  name: string;
}

/** How one case is run and judged. It may keep state, as each case gets its own. */
export interface CasePlan {
  /** The campaign as this case runs it, with any faults that the protocol adds. */
  campaign: Campaign;
  /** A node's `extension` carries the protocol's own requests. */
  program: CaseProgram;
  /** What the nodes send besides the program's flows. */
  otherIds?: Identifier[];
  /** Gets the events that are neither faults nor changes of state. */
  onEvent?(event: BoardEvent, node: string, recorder?: CaseRecorder): void;
  judge(totals: Totals): CaseResult;
}

/** A simulation in place of the boards, for a network that they cannot form. It has no monitor. */
export interface OwnBench {
  /** Why no bench file will do. */
  refusal: InputError;
  outlook: Outlook;
  /** Undefined if the case is interrupted. */
  runCase(testCase: Case, options: CaseOptions): Promise<CaseResult | undefined>;
}

export interface ProtocolAnalysis {
  /** It has the keys of a plain analysis as far as they apply, and the protocol's own. */
  json: object;
  /** Printed before the text. */
  table?: { columns: { title: string; align?: 'right' }[]; rows: string[][] };
  text: string;
  schedulable: boolean;
}

/** Its methods refuse bad settings with an `InputError` at `placeOf('protocol', key)`. */
export interface Protocol<Settings extends ProtocolSettings = ProtocolSettings> {
  /** A mapping whose `name` is a literal. */
  keys: z.ZodType<Settings>;
  /** For a protocol that needs no `messages`: its nodes, any background messages, and a default bit rate. */
  ownTraffic?(settings: Settings): MessageSet;
  /** Checks the campaign and completes it, as with a master node, before its faults are read. */
  prepare?(campaign: Campaign, settings: Settings): Campaign;
  /** Also called to learn what a case asks of the boards, so it must be quick. */
  planCase(campaign: Campaign, settings: Settings, testCase: Case, channels: Channels): CasePlan;
  /** With it, no case is planned for boards. It must be quick too. */
  ownBench?(campaign: Campaign, settings: Settings): OwnBench;
  /** The load as a fraction, where the protocol changes or adds to the set's frames. */
  utilization?(campaign: Campaign, settings: Settings): number;
  /** Without it, `canrig analyze` gives the plain analysis. */
  analyze?(
    traffic: Traffic,
    settings: Settings,
    errors: { count: number; intervalUs: number } | undefined,
  ): ProtocolAnalysis;
}
