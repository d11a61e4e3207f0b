// What run.json holds.
import type { CaseParams, FORMAT } from './results.js';

/** Part `index` of `count`, from 1. */
export interface Shard {
  index: number;
  count: number;
}

export interface BoardRecord {
  label: string;
  role: string;
  uid: string;
  fw: string;
}

export interface RecordedMessage {
  id: number;
  extended: boolean;
  name?: string;
  node: string;
  size: number;
  periodUs: number;
  deadlineUs: number;
  jitterUs: number;
}

export interface RunInputs {
  format: typeof FORMAT;
  startedAt: string;
  versions: { canrig: string; node: string; protocol: number };
  /** Hashes of what decides the results. They leave out paths, so they are equal on every machine. */
  fingerprints: { campaign: string; messages: string; bench?: string };
  shard?: Shard;
  /** For a run that `merge` made: when and on which boards each part ran. */
  mergedFrom?: { index?: number; startedAt: string; boards?: BoardRecord[] }[];
  /** The resolved keys of the campaign, of which readers need these. */
  campaign: {
    name: string;
    bitrate: number;
    durationUs: number;
    seed: number;
    capture: boolean;
    allow: string[];
    devices?: { name: string; hostTimed?: boolean }[];
  };
  messageSet: { file: string; nodes: string[]; messages: RecordedMessage[] };
  /** `boards` is absent if they did not answer. */
  bench: { file?: string; text?: string; boards?: BoardRecord[] };
  /** Every case of the campaign, also those of other shards. */
  cases: { name: string; params: CaseParams; seed: number }[];
}
