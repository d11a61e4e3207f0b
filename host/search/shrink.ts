// Finds a failed case of a campaign, and has it reduced.
import { InputError } from '../input/input-error.js';
import { listNames } from '../messages/wording.js';
import type { CaseResult, Finding } from '../record/results.js';
import type { CaseSize, ShrinkResult } from '../record/search.js';
import type { Campaign } from '../campaign/campaign.js';
import { planCases, type Case } from '../campaign/plan.js';
import { faultEntry } from './campaign-file.js';
import { loneCase } from './lone-case.js';
import { hasFailure, Reducer, type Failing } from './reducer.js';
import { refuseProtocol } from './subject.js';
import { findingsOf, Trials, type SearchOptions } from './trials.js';

/** Which case `shrinkCampaign` reduces. */
export interface ShrinkOptions extends SearchOptions {
  /** The name or the number of a case. The default is the first that fails. */
  case?: string;
}

/**
 * Reduces a failing case to as few faults and as short a time as still fail in the same way, and writes it as a campaign.
 * @param campaign The campaign that has the failing case.
 * @param options The case, the bench and the folder.
 */
export async function shrinkCampaign(campaign: Campaign, options: ShrinkOptions = {}): Promise<ShrinkResult> {
  refuseProtocol(campaign);
  const cases = chooseCases(campaign, options.case);
  return Trials.during(campaign, options, async (trials) => {
    trials.traced = campaign.capture;
    const doubts: Finding[] = [];
    const first = await trials.untilStopped(async () => {
      for (const [index, testCase] of cases.entries()) {
        options.onProgress?.(index / cases.length / 2);
        const lone = loneCase(campaign, testCase);
        const result = await trials.run(lone);
        const failure = result.findings.find(({ verdict }) => verdict === 'fail');
        if (failure) return { name: testCase.name, failure, failing: { campaign: lone, result } };
        const unsure = result.findings.filter(({ verdict }) => verdict === 'inconclusive');
        doubts.push(...unsure.map((finding) => ({ ...finding, text: `case ${testCase.name}: ${finding.text}` })));
      }
      return undefined;
    });
    if (!first) return { ...trials.conclude(doubts), shrunk: null };
    const reducer = new Reducer(trials, first.failing, first.failure);
    await trials.untilStopped(() => reducer.run((fraction) => options.onProgress?.(0.5 + fraction / 2)));
    const { best } = reducer;
    const replay = await trials.keep(best.campaign, `Case ${first.name}, reduced by canrig search shrink.`);
    const sizes = { before: sizeOf(first.failing), after: sizeOf(best) };
    return {
      ...trials.conclude([...findingsOf(best.result), ...flakiness(replay, first.failure)]),
      shrunk: {
        case: first.name,
        failure: first.failure.kind,
        ...sizes,
        faultEntries: best.campaign.faults.map(faultEntry),
      },
    };
  });
}

function chooseCases(campaign: Campaign, wanted: string | undefined): Case[] {
  const plan = planCases(campaign);
  if (wanted === undefined) return plan;
  const chosen = plan.filter(({ name }, index) => name === wanted || index + 1 === Number(wanted));
  if (chosen.length > 0) return chosen;
  throw new InputError(
    { file: '--case' },
    `there is no case "${wanted}"`,
    `use one of ${listNames(plan.map(({ name }) => name))}`,
  );
}

function sizeOf({ campaign, result }: Failing): CaseSize {
  const misbehaving = campaign.faults.filter(({ kind }) => kind === 'crash' || kind === 'babble');
  return { faults: result.faults + misbehaving.length, durationUs: campaign.durationUs };
}

function flakiness(replay: CaseResult | undefined, failure: Finding): Finding[] {
  if (!replay || hasFailure(replay, failure)) return [];
  return [
    { kind: 'flaky', verdict: 'inconclusive', text: 'the reduced case failed once, but not when it was run again' },
  ];
}
