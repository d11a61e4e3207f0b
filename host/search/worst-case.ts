// Climbs from the critical instant to the longest response of one message. Every step is measured on the bench.
import type { Identifier } from '../can/identifier.js';
import { deriveSeed, Random } from '../can/random.js';
import { nameOf } from '../judge/findings.js';
import { faultCostBits } from '../model/fault-bound.js';
import { responseTimesUs } from '../model/response-time.js';
import type { CaseResult } from '../record/results.js';
import type { WorstCaseResult } from '../record/search.js';
import type { Campaign } from '../campaign/campaign.js';
import type { PolicyName } from '../campaign/policies.js';
import { faultEntry } from './campaign-file.js';
import { CriticalInstant, loadFlows, type LoadedFlow, type Scenario } from './critical-instant.js';
import { aimedFault, describeMessage, undisturbed } from './subject.js';
import { findingsOf, messageIn, Trials, type SearchOptions } from './trials.js';
import { Moves } from './worst-case-moves.js';

/** What `searchWorstCase` looks for, and how long. */
export interface WorstCaseOptions extends SearchOptions {
  /** The default is the message that the analysis puts nearest to its deadline. */
  message?: Identifier;
  /** The default is the campaign's first. */
  policy?: PolicyName;
  /** How many faults the search may place. The default is 0. */
  faults?: number;
  /** The most bits that each fault lasts. The default is 1. */
  lengthBits?: number;
  /** Random variations to try after the guided steps. The default is 100. */
  tries?: number;
}

const DEFAULT_TRIES = 100;

interface Witness {
  scenario: Scenario;
  campaign: Campaign;
  result: CaseResult;
}

/**
 * Finds the offsets and faults that give one message its longest response, and writes them as a campaign.
 * @param subject The campaign that gives the messages, bit rate and bench. Its own faults are left out.
 * @param options The message, the policy and how many faults may be placed.
 */
export async function searchWorstCase(subject: Campaign, options: WorstCaseOptions = {}): Promise<WorstCaseResult> {
  const { policy = subject.policies[0]!, faults = 0, lengthBits = 1, tries = DEFAULT_TRIES } = options;
  const campaign = undisturbed(subject, [policy]);
  const flows = await loadFlows(campaign, options.signal);
  const longestBits = flows.reduce((longest, flow) => Math.max(longest, flow.lengthBits), 0);
  const faultsUs = (faults * faultCostBits(longestBits, lengthBits, true) * 1e6) / campaign.bitrate;
  const instant = new CriticalInstant(campaign, flows, options.message ?? tightest(flows, campaign), faultsUs);
  const { target } = instant;
  const moves = new Moves(campaign, instant, { faults, lengthBits }, new Random(deriveSeed(campaign.seed, 'search')));
  const fullest = {
    ...campaign,
    faults: Array.from({ length: faults }, () => aimedFault(target.node, target, { bit: 1 })),
  };
  return Trials.during(fullest, options, async (trials) => {
    const climb = new Climb(trials, instant, moves);
    await trials.untilStopped(() => climb.run(faults, tries, options.onProgress));
    const { best } = climb;
    const comment = `The longest response of id ${nameOf(target)} that canrig search worst-case found.`;
    const result = best && ((await trials.keep(best.campaign, comment)) ?? best.result);
    const { measuredUs = null, boundUs = null, boundReason } = result ? messageIn(result, target) : {};
    return {
      ...trials.conclude(findingsOf(result)),
      message: describeMessage(target.message!),
      policy,
      faultBudget: faults,
      faults: result?.faults ?? 0,
      faultEntries: best?.campaign.faults.map(faultEntry) ?? [],
      measuredUs,
      boundUs,
      boundReason,
      ratio: measuredUs === null || boundUs === null ? null : measuredUs / boundUs,
      deadlineUs: target.message!.deadlineUs,
    };
  });
}

/** The first whose fault-free bound takes the largest share of its deadline. */
function tightest(flows: LoadedFlow[], { bitrate }: Campaign): LoadedFlow {
  const shares = responseTimesUs(flows, 1e6 / bitrate).map(
    (boundUs, rank) => (boundUs ?? Infinity) / flows[rank]!.message!.deadlineUs,
  );
  return flows[shares.indexOf(Math.max(...shares))]!;
}

class Climb {
  best: Witness | undefined;

  constructor(
    private readonly trials: Trials,
    private readonly instant: CriticalInstant,
    private readonly moves: Moves,
  ) {}

  async run(faults: number, tries: number, onProgress?: (fraction: number) => void): Promise<void> {
    await this.attempt(this.instant.start());
    for (let placed = 0; placed < faults; placed++) {
      const from = this.best!;
      for (const scenario of this.moves.withOneMoreFault(from.scenario, this.endUs(from))) await this.attempt(scenario);
      onProgress?.(placed / (faults + tries));
      if (this.best === from) break;
    }
    for (let tried = 0; tried < tries; tried++) {
      await this.attempt(this.moves.varied(this.best!.scenario));
      onProgress?.((faults + tried) / (faults + tries));
    }
    const shorter = await this.measure(
      this.best!.scenario,
      Math.max(this.instant.instantUs + 1, this.endUs(this.best!)),
    );
    if (this.compare(shorter, this.best!) >= 0) this.best = shorter;
  }

  private async attempt(scenario: Scenario): Promise<void> {
    const witness = await this.measure(scenario);
    if (!this.best || this.compare(witness, this.best) > 0) this.best = witness;
  }

  private async measure(scenario: Scenario, durationUs?: number): Promise<Witness> {
    const campaign = this.instant.campaignOf(scenario, durationUs);
    return { scenario, campaign, result: await this.trials.run(campaign) };
  }

  /** A case in which any bound is exceeded must not be passed over for one with a longer response. */
  private compare(a: Witness, b: Witness): number {
    const exceeds = ({ result }: Witness): number =>
      Number(result.findings.some(({ kind }) => kind === 'bound-exceeded'));
    const responseUs = ({ result }: Witness): number => messageIn(result, this.instant.target).measuredUs ?? -1;
    return exceeds(a) - exceeds(b) || responseUs(a) - responseUs(b);
  }

  private endUs({ result }: Witness): number {
    const { worstReleaseUs, measuredUs } = messageIn(result, this.instant.target);
    return measuredUs === null ? this.instant.durationUs : worstReleaseUs! + measuredUs;
  }
}
