// What the searches print with --json. docs/search.md explains each field.
import type { Field } from '../can/fields.js';
import type { Identifier } from '../can/identifier.js';
import type { Finding, Verdict } from './results.js';

/** What the results of the searches have in common. */
export interface SearchResult {
  name: string;
  bench: { kind: 'simulated' | 'physical' };
  bitrate: number;
  verdict: Verdict;
  findings: Finding[];
  /** Cases that the search ran on the bench. */
  trials: number;
  /** The campaign that it wrote, if it came that far. */
  campaignFile: string | null;
}

export interface SearchedMessage extends Identifier {
  name?: string;
  node: string;
}

/** An entry of a campaign's `faults`. */
export type FaultEntry = Record<string, unknown>;

/** What `searchWorstCase` found. */
export interface WorstCaseResult extends SearchResult {
  message: SearchedMessage;
  policy: string;
  faultBudget: number;
  /** How many struck, and the entries that made them. */
  faults: number;
  faultEntries: FaultEntry[];
  measuredUs: number | null;
  boundUs: number | null;
  boundReason?: string;
  /** `measuredUs` over `boundUs`. */
  ratio: number | null;
  deadlineUs: number;
}

/** From the mildest to the gravest. */
export const OUTCOMES = ['masked', 'retransmitted', 'gated', 'duplicate', 'omission', 'corruption'] as const;

/** `unknown` if the fault did not strike, the totals were lost or the search stopped before that bit. */
export type Outcome = (typeof OUTCOMES)[number] | 'unknown';

export interface WireBit {
  field: Field;
  /** Within the field. A stuff bit has the place of the bit before it. */
  bit: number;
  stuff: boolean;
  /** On the bus: 0 is dominant. */
  level: number;
}

export interface BitCell {
  outcome: Outcome;
  measuredUs: number | null;
  /** The receivers that did not get the frame. */
  lostAt: string[];
  /** A `high` reception was lost, or a wrong frame accepted. */
  critical: boolean;
}

export interface BitMap {
  policy: string;
  /** As `canrig frame` takes it. */
  frame: string;
  /** From SOF to the end of the intermission. The index is a campaign's `wireBit`. */
  bits: WireBit[];
  rows: { node: string; role: 'sender' | 'high' | 'low' | 'none' | 'all'; cells: (BitCell | null)[] }[];
}

/** What `searchBits` found. */
export interface BitsResult extends SearchResult {
  message: SearchedMessage;
  level: string;
  lengthBits: number;
  counts: Record<Outcome, number>;
  /** One for each policy. A cell is null for a bit outside the chosen fields. */
  maps: BitMap[];
}

export interface CaseSize {
  /** Those that struck, with crashes and babbling nodes. */
  faults: number;
  durationUs: number;
}

/** What `shrinkCampaign` found. */
export interface ShrinkResult extends SearchResult {
  /** Null if no case fails. */
  shrunk: { case: string; failure: string; before: CaseSize; after: CaseSize; faultEntries: FaultEntry[] } | null;
}

export interface BudgetedMessage extends SearchedMessage {
  deadlineUs: number;
  /** Null where the deadline does not hold. */
  wcrtUs: number | null;
  /** The longest response in the check of this message, if it had one. */
  measuredUs: number | null;
}

export interface BudgetedReception extends Identifier {
  receiver: string;
  given: number;
  allowedFlags: number;
}

export interface AllowanceFigures {
  schedulable: boolean;
  expectedLostPerS: number;
  /** Low receptions lost in the campaign with random faults. */
  measuredLost: number | null;
}

/** What `searchBudgets` found. */
export interface BudgetsResult extends SearchResult {
  bursts: { count: number; intervalUs: number };
  errors?: { count: number; intervalUs: number };
  ber: number;
  durationUs: number;
  /** False if the search ended before it had ruled out every better choice. */
  optimal: boolean;
  given: AllowanceFigures;
  /** Null if a deadline fails even with no flag allowed. */
  found: AllowanceFigures | null;
  receptions: BudgetedReception[];
  messages: BudgetedMessage[];
}
