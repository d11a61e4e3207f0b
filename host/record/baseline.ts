// The accepted state of a suite, with which later runs are compared. docs/nightly.md describes the file.
import { dirname } from 'node:path';
import { z } from 'zod';
import { makeFolder } from './make-folder.js';
import { readStored } from './read-run.js';
import { FORMAT } from './results.js';
import { writeWhole } from './run-folder.js';

/** A value for each repeat. A count that is 0 in all of them is left out. */
const times = z.array(z.number().nullable());
const counts = z.array(z.number()).optional();

const message = z.object({
  id: z.number(),
  extended: z.boolean(),
  deadlineUs: z.number(),
  worstUs: times,
  fastestUs: times,
  missed: counts,
  lostHigh: counts,
  lostOther: counts,
});

const expectation = z.object({ name: z.string(), unit: z.string(), limit: z.number(), measured: times });

const campaign = z.object({
  name: z.string(),
  seed: z.number(),
  /** `settings` is of the campaign without its messages, seed and repeats. */
  fingerprints: z.object({ messages: z.string(), settings: z.string() }),
  bench: z.object({
    kind: z.string(),
    /** A device ran by the host's clock, so a simulated run does not repeat. */
    realTime: z.boolean().optional(),
    boards: z.array(z.object({ label: z.string(), uid: z.string(), fw: z.string() })),
  }),
  /** `params` names the case, without its repeat. */
  cases: z.array(
    z.object({ params: z.string(), messages: z.array(message), expectations: z.array(expectation).optional() }),
  ),
});

const baseline = z.object({ format: z.literal(FORMAT), campaigns: z.array(campaign) });

export type MessageSummary = z.output<typeof message>;
export type ExpectationSummary = z.output<typeof expectation>;
export type CampaignSummary = z.output<typeof campaign>;
export type Baseline = z.output<typeof baseline>;

export function readBaseline(path: string): Baseline {
  return readStored(path, baseline, { fix: 'write a baseline with --accept' });
}

/** One line for each message, expectation and board, so that a diff shows what changed. */
export function writeBaseline(path: string, campaigns: CampaignSummary[]): void {
  const indented = JSON.stringify({ format: FORMAT, campaigns }, null, 2);
  // JSON has a line break only between values, so users' text cannot match.
  const text = indented.replace(
    /^( +)\{\n +"(?:(?:id|label)": |name": .*\n +"unit": )(?:.*\n)+?\1\}/gm,
    (block, indent: string) => indent + block.trim().replace(/\n */g, ' '),
  );
  makeFolder(dirname(path));
  writeWhole(path, `${text}\n`);
}
