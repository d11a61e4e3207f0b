import { time, type Coverage, type Judgement } from './check.js';

/** What a breach rests on, besides the frames that were seen. */
export type Premise = 'framesMissing' | 'faultsMissing' | 'stampsUnsure';

interface Breach {
  atUs: number;
  text: string;
  premises: Premise[];
}

/** Counts the breaches of one expectation, and keeps the first of each sort. */
export class Breaches {
  count = 0;
  private readonly firsts = new Map<string, Breach>();
  private doubt: string | undefined;

  /** It fails the expectation unless one of the premises turns out to be in doubt. */
  add(atUs: number, describe: () => string, premises: Premise[] = []): void {
    this.count++;
    const sort = premises.join();
    if (!this.firsts.has(sort)) this.firsts.set(sort, { atUs: Math.round(atUs), text: describe(), premises });
  }

  /** Something that may or may not have been a breach. */
  suspect(atUs: number, describe: () => string, reason: string): void {
    this.doubt ??= `at ${time(atUs)}, ${describe()}, but ${reason}`;
  }

  /** `summary` says what was seen in all. `unseen` is why a pass cannot be given, if it cannot. */
  judge(coverage: Coverage, summary: string, unseen?: string): Judgement {
    const breaches = [...this.firsts.values()].sort((a, b) => a.atUs - b.atUs);
    const doubtOf = ({ premises }: Breach): string | undefined => premises.map((key) => coverage[key]).find(Boolean);
    const sure = breaches.find((breach) => !doubtOf(breach));
    if (sure) {
      const more = this.count > 1 ? `, and ${this.count - 1} more` : '';
      const observed = `at ${time(sure.atUs)}, ${sure.text}${more}${summary && ` (${summary})`}`;
      return { verdict: 'fail', observed, brokenAtUs: sure.atUs };
    }
    const [unsure] = breaches;
    const doubt = unsure && `at ${time(unsure.atUs)}, ${unsure.text}, but ${doubtOf(unsure)}`;
    const reason = doubt ?? this.doubt ?? unseen ?? coverage.framesMissing;
    return reason ? { verdict: 'inconclusive', observed: reason } : { verdict: 'pass', observed: summary };
  }
}
