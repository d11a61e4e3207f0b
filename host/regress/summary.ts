// Reduces a run to the figures that a baseline keeps.
import type { CampaignSummary, ExpectationSummary, MessageSummary } from '../record/baseline.js';
import type { BoardRecord } from '../record/inputs.js';
import { asJudged, lostReceptions, type CaseParams, type CaseResult, type MessageResult } from '../record/results.js';
import type { Campaign } from '../campaign/campaign.js';
import { fingerprint, messagesFingerprint } from '../run/run-inputs.js';

export function nameOfCase(params: CaseParams): string {
  const settings = Object.entries(params).filter(([key]) => key !== 'repeat');
  return settings.map(([key, value]) => `${key} ${value}`).join(', ');
}

export function summarise(
  campaign: Campaign,
  cases: CaseResult[],
  kind: string,
  boards: BoardRecord[],
  realTime = false,
): CampaignSummary {
  const repeatsOf = new Map<string, CaseResult[]>();
  for (const result of cases)
    repeatsOf.set(nameOfCase(result.params), [...(repeatsOf.get(nameOfCase(result.params)) ?? []), result]);
  // The policies are left out too, since a case that comes or goes is reported as such.
  const apart = { set: undefined, benchPath: undefined, seed: undefined, repeats: undefined, policies: undefined };
  // So are the expectations that only watch. A request changes what happens on the bus.
  const requests = campaign.expectations?.filter((expectation) => expectation.kind === 'diagnostic');
  const settings = fingerprint({ ...campaign, ...apart, expectations: requests?.length ? requests : undefined });
  return {
    name: campaign.name,
    seed: campaign.seed,
    fingerprints: { messages: messagesFingerprint(campaign), settings },
    bench: { kind, ...(realTime && { realTime }), boards: boards.map(({ label, uid, fw }) => ({ label, uid, fw })) },
    cases: [...repeatsOf].map(([params, repeats]) => ({
      params,
      messages: repeats[0]!.messages.map((_, index) =>
        summariseMessage(repeats.map(({ messages }) => messages[index]!)),
      ),
      ...(repeats[0]!.expectations && { expectations: summariseExpectations(repeats) }),
    })),
  };
}

function summariseExpectations(repeats: CaseResult[]): ExpectationSummary[] {
  return (repeats[0]?.expectations ?? []).map(({ name, unit, limit }, index) => ({
    name,
    unit,
    limit,
    measured: repeats.map(({ expectations }) => expectations?.[index]?.measured ?? null),
  }));
}

function summariseMessage(repeats: MessageResult[]): MessageSummary {
  const counts = (count: (message: MessageResult) => number): number[] | undefined =>
    repeats.some((message) => count(message) > 0) ? repeats.map(count) : undefined;
  const lost = (high: boolean) => (message: MessageResult) =>
    lostReceptions(message).reduce((sum, { level, count }) => sum + ((level === 'high') === high ? count : 0), 0);
  const { id, extended, deadlineUs } = repeats[0]!;
  return {
    id,
    extended,
    deadlineUs,
    worstUs: repeats.map((message) => asJudged(message).measuredUs),
    fastestUs: repeats.map(({ fastestUs }) => fastestUs ?? null),
    missed: counts(({ missed }) => missed),
    lostHigh: counts(lost(true)),
    lostOther: counts(lost(false)),
  };
}
