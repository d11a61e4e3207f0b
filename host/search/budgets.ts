// The error-flag allowances of MRMC+ that lose the fewest `low` receptions while every deadline holds.
import { INTERMISSION_BITS, shortestFrameBits } from '../can/fields.js';
import { InputError } from '../input/input-error.js';
import { nameOf } from '../judge/findings.js';
import { criticalityOf, type Message } from '../messages/message-set.js';
import { listNames } from '../messages/wording.js';
import type { ErrorRate } from '../model/analyze.js';
import { AllowanceAnalysis, expectedLosses } from '../model/flag-allowance.js';
import { LAYOUTS } from '../protocols/rid.js';
import type { Finding } from '../record/results.js';
import type { BudgetsResult } from '../record/search.js';
import type { Campaign } from '../campaign/campaign.js';
import { scheduleFlows, type Flow } from '../campaign/schedule.js';
import { bestAllowances } from './best-allowances.js';
import { BudgetCheck, lowReceptions, withBitErrors } from './budget-check.js';
import { describeMessage, undisturbed, withMessages } from './subject.js';
import { Trials, type SearchOptions } from './trials.js';

/** The errors that `searchBudgets` plans for. */
export interface BudgetsOptions extends SearchOptions {
  /** The error bursts under which every deadline must hold. The default is one in 100 ms. */
  bursts?: ErrorRate;
  /** Single errors under which they must hold as well. The default is none. */
  errors?: ErrorRate;
  /** The bit error rate on each receive path, at which losses are weighed. The default is 1e-5. */
  ber?: number;
  /** The largest allowance to give. The default is 7. */
  maxFlags?: number;
}

const DEFAULTS = { bursts: { count: 1, intervalUs: 100_000 }, ber: 1e-5, maxFlags: 7 };
const MAX_MESSAGES = 500;
/** One check of the deadlines takes about the square of the number of messages in steps. */
const MAX_STEPS = 1e8;
const MAX_CHECKS = 200_000;

/**
 * Finds the error-flag allowances of MRMC+ that lose the fewest `low` receptions while every deadline holds, and checks
 * them on the bench.
 * @param subject The campaign that gives the messages, bit rate and bench. It needs a `low` reception.
 * @param options The errors to plan for.
 */
export async function searchBudgets(subject: Campaign, options: BudgetsOptions = {}): Promise<BudgetsResult> {
  const { bursts = DEFAULTS.bursts, ber = DEFAULTS.ber, maxFlags = DEFAULTS.maxFlags, errors, signal } = options;
  const campaign = undisturbed(subject, ['mrmc+']);
  const flows = scheduleFlows(campaign, { policy: 'mrmc+', seed: campaign.seed });
  const given = flows.map(({ message }) => lowReceptions(message!).map(({ allowedFlags }) => allowedFlags));
  refuseUnfit(campaign, given);
  const streams = flows.map((flow) => ({ ...flow, deadlineUs: flow.message!.deadlineUs }));
  const analysis = new AllowanceAnalysis(streams, 1e6 / campaign.bitrate, { bursts, errors });
  const lostPerS = flows.map((flow) => lossRate(flow, campaign, ber));
  const total = (allowances: number[][]): number =>
    allowances.reduce((sum, each, rank) => sum + lostPerS[rank]!(each), 0);
  const alike = (rank: number, allowance: number): number[] => given[rank]!.map(() => allowance);

  return Trials.during(withBitErrors(campaign, ber), options, async (trials) => {
    const best = await bestAllowances({
      losses: given.map((each, rank) =>
        Array.from({ length: each.length > 0 ? maxFlags + 1 : 1 }, (_, flags) => lostPerS[rank]!(alike(rank, flags))),
      ),
      holds: (allowances, fromRank) => analysis.meetsDeadlines(allowances, fromRank),
      maxChecks: Math.min(MAX_CHECKS, MAX_STEPS / flows.length ** 2),
      signal,
    });
    const allowances = best?.allowances ?? flows.map(() => 0);
    const responsesUs = analysis.responsesUs(allowances);
    const check = new BudgetCheck(trials, withAllowances(campaign, flows, allowances), options);
    if (best)
      await check.run({ given: campaign, ber, bursts, responsesUs, costliest: analysis.costliestFirst(allowances) });
    const late = flows.filter(({ rank }) => responsesUs[rank] === null);
    return {
      ...trials.conclude([...searchFindings(late, best?.optimal), ...check.findings]),
      ...{ bursts, errors, ber, durationUs: campaign.durationUs, optimal: best?.optimal ?? false },
      given: {
        schedulable: analysis.meetsDeadlines(given.map((each) => Math.max(0, ...each))),
        expectedLostPerS: total(given),
        measuredLost: check.lost.given,
      },
      found: best
        ? {
            schedulable: true,
            expectedLostPerS: total(allowances.map((flags, rank) => alike(rank, flags))),
            measuredLost: check.lost.found,
          }
        : null,
      receptions: (best ? flows : []).flatMap(({ id, extended, message, rank }) =>
        lowReceptions(message!).map(({ receiver, allowedFlags }) => ({
          id,
          extended,
          receiver,
          given: allowedFlags,
          allowedFlags: allowances[rank]!,
        })),
      ),
      messages: streams.map(({ message, rank, deadlineUs }) => ({
        ...describeMessage(message!),
        deadlineUs,
        wcrtUs: responsesUs[rank] ?? null,
        measuredUs: check.measuredUs.get(rank) ?? null,
      })),
    };
  });
}

function refuseUnfit({ set }: Campaign, given: number[][]): void {
  const place = { file: set.file };
  if (given.every((each) => each.length === 0)) {
    throw new InputError(place, 'no reception is of low criticality', 'write low under rx:NODE where one may be lost');
  }
  if (given.length > MAX_MESSAGES) {
    throw new InputError(
      place,
      `the set has ${given.length} messages`,
      `exclude all but ${MAX_MESSAGES} for this search`,
    );
  }
}

/** The expected losses of one message in a second, as a function of its `low` receivers' allowances. */
function lossRate(flow: Flow, { set, layout }: Campaign, ber: number): (allowances: number[]) => number {
  // A gate acts from the end of the RID to the last but one bit of EOF.
  const exposedBits =
    shortestFrameBits({ extended: flow.wire.extended, size: flow.size }) -
    LAYOUTS[layout].endPosition -
    INTERMISSION_BITS -
    1;
  const misread = 1 - (1 - ber) ** exposedBits;
  // Up to here, one allowance for all the low receivers of a message is provably best.
  if (misread * lowReceptions(flow.message!).length > 1) {
    throw new InputError(
      { file: '--ber' },
      `at ${ber}, id ${nameOf(flow)} is misread more than once a frame`,
      'give a lower rate',
    );
  }
  const flagging = set.nodes.filter((node) => criticalityOf(flow.message!, node).level === 'high').length;
  return (allowances) => (expectedLosses(allowances, flagging, misread) * 1e6) / flow.periodUs;
}

function withAllowances(campaign: Campaign, flows: Flow[], allowances: number[]): Campaign {
  const allowed = new Map(flows.map(({ message, rank }) => [message, allowances[rank]!]));
  return withMessages(campaign, (message): Partial<Message> => {
    const low = { level: 'low', allowedFlags: allowed.get(message)! } as const;
    return {
      receptions: new Map([...message.receptions].map(([node, given]) => [node, given.level === 'low' ? low : given])),
    };
  });
}

function searchFindings(late: Flow[], optimal: boolean | undefined): Finding[] {
  if (late.length > 0) {
    return [
      {
        kind: 'unschedulable',
        verdict: 'fail',
        text: `even with no flag allowed, these can be late: ${listNames(late.map(nameOf))}`,
      },
    ];
  }
  const text = 'the search ended before it had ruled out every better choice';
  return optimal ? [] : [{ kind: 'not-proven', verdict: 'pass', text }];
}
