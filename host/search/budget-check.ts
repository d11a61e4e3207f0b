// Checks chosen allowances on the bench: their deadlines at the critical instant, and their losses under random faults.
import { ERROR_PASSIVE_LIMIT } from '../can/error-limits.js';
import { fieldLengthBits } from '../can/fields.js';
import { nameOf } from '../judge/findings.js';
import type { Message } from '../messages/message-set.js';
import type { ErrorRate } from '../model/analyze.js';
import { lostReceptions, type CaseResult, type Finding } from '../record/results.js';
import type { AimedFault, Campaign, TimedFault } from '../campaign/campaign.js';
import { CriticalInstant, loadFlows, type LoadedFlow } from './critical-instant.js';
import { aimedFault } from './subject.js';
import { messageIn, type SearchOptions, type Trials } from './trials.js';

/** How many messages are checked. Those nearest to their deadlines are chosen. */
const MAX_CHECKED = 32;
const MAX_BURSTS = 32;
const TIGHTEST_FOLDER = 'tightest';

interface Claim {
  given: Campaign;
  ber: number;
  bursts: ErrorRate;
  responsesUs: (number | null)[];
  costliest: { rank: number }[];
}

export function lowReceptions({ receptions }: Message): { receiver: string; allowedFlags: number }[] {
  return [...receptions].flatMap(([receiver, level]) =>
    level.level === 'low' ? [{ receiver, allowedFlags: level.allowedFlags }] : [],
  );
}

/** Random faults may exceed the fault hypothesis, so their effects are counted but do not fail the check. */
export function withBitErrors(campaign: Campaign, ber: number): Campaign {
  const faults = campaign.set.nodes.map((node): TimedFault => ({
    kind: 'timed',
    node,
    level: 'invert',
    lengthBits: [1, 1],
    fromUs: 0,
    arrivals: { kind: 'ber', values: [ber] },
    burst: { count: 1, gapUs: 0 },
  }));
  return { ...campaign, faults, allow: ['deadline-miss', 'lost-reception'] };
}

function countLowLosses({ messages }: CaseResult): number {
  return messages.flatMap(lostReceptions).reduce((sum, { level, count }) => sum + (level === 'low' ? count : 0), 0);
}

/** The first low receiver misreads the last bit of the CRC, once more than it may flag. */
function burstOn(flow: LoadedFlow): AimedFault[] {
  const bit = fieldLengthBits('crc', flow) - 1;
  const [first] = lowReceptions(flow.message!);
  return first ? [aimedFault(first.receiver, flow, { field: 'crc', bit, repeat: first.allowedFlags + 1 })] : [];
}

export class BudgetCheck {
  readonly findings: Finding[] = [];
  readonly lost: { given: number | null; found: number | null } = { given: null, found: null };
  /** By rank. */
  readonly measuredUs = new Map<number, number | null>();

  constructor(
    private readonly trials: Trials,
    private readonly campaign: Campaign,
    private readonly options: SearchOptions,
  ) {}

  async run(claim: Claim): Promise<void> {
    const { trials } = this;
    const comment = 'The allowances that canrig search budgets found, under random faults at every node.';
    const found = await trials.keep(withBitErrors(this.campaign, claim.ber), comment);
    if (!found) return;
    this.lost.found = countLowLosses(found);
    this.findings.push(...found.findings.filter(({ verdict }) => verdict !== 'pass'));
    if (found.nodes.some(({ maxTec, maxRec }) => Math.max(maxTec, maxRec) >= ERROR_PASSIVE_LIMIT)) {
      const text = 'at this bit error rate a node turns error-passive, and then loses more than is expected';
      this.findings.push({ kind: 'error-passive', verdict: 'pass', text });
    }
    await trials.untilStopped(async () => {
      this.lost.given = countLowLosses(await trials.run(withBitErrors(claim.given, claim.ber)));
      await this.checkDeadlines(claim);
    });
  }

  private async checkDeadlines({ bursts, responsesUs, costliest }: Claim): Promise<void> {
    const flows = await loadFlows(this.campaign, this.options.signal);
    const share = ({ rank, message }: LoadedFlow): number => responsesUs[rank]! / message!.deadlineUs;
    const checked = flows.toSorted((a, b) => share(b) - share(a)).slice(0, MAX_CHECKED);
    for (const [index, flow] of checked.entries()) {
      const boundUs = responsesUs[flow.rank]!;
      const instant = new CriticalInstant(this.campaign, flows, flow, boundUs);
      const victims = new Set([...costliest.map(({ rank }) => flows[rank]!), ...flows]);
      const faults = [...victims]
        .filter(({ rank }) => rank <= flow.rank)
        .flatMap(burstOn)
        .slice(0, Math.min(bursts.count, MAX_BURSTS));
      const variant = instant.campaignOf({ ...instant.start(), faults });
      if (!this.trials.fits(variant)) continue;
      const comment = `The critical instant of id ${nameOf(flow)}, with bursts on the costliest low receptions.`;
      const result = await (index === 0
        ? this.trials.keep(variant, comment, TIGHTEST_FOLDER)
        : this.trials.run(variant));
      if (!result) return;
      const { measuredUs } = messageIn(result, flow);
      this.measuredUs.set(flow.rank, measuredUs);
      const doubts = result.findings.filter(({ verdict }) => verdict !== 'pass');
      if (measuredUs !== null && measuredUs > boundUs) {
        doubts.push({
          kind: 'bound-exceeded',
          verdict: 'fail',
          text: `it took ${measuredUs} µs, and the analysis says ${boundUs} µs`,
        });
      }
      this.findings.push(
        ...doubts.map((finding) => ({ ...finding, text: `in the check of ${nameOf(flow)}: ${finding.text}` })),
      );
      this.options.onProgress?.((index + 1) / checked.length);
    }
  }
}
