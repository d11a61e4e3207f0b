// Branch and bound over one allowance for each message. An extra flag never raises the loss and never shortens a
// response.
import { setImmediate } from 'node:timers/promises';

export interface AllowanceProblem {
  /** By rank: the loss at each allowance from 0 up. A message with nothing to choose has one entry. */
  losses: number[][];
  /** Levels above `fromRank` are known to hold. */
  holds(allowances: readonly number[], fromRank: number): boolean;
  /** How often branch and bound may ask `holds`. It is a count, so that results do not depend on the machine. */
  maxChecks: number;
  signal?: AbortSignal;
}

export interface BestAllowances {
  allowances: number[];
  /** Every other choice was ruled out. */
  optimal: boolean;
}

/** Undefined if the deadlines fail even with no flag at all. */
export async function bestAllowances(problem: AllowanceProblem): Promise<BestAllowances | undefined> {
  const none = problem.losses.map(() => 0);
  const most = problem.losses.map((losses) => losses.length - 1);
  if (!problem.holds(none, 0)) return undefined;
  if (problem.holds(most, 0)) return { allowances: most, optimal: true };
  const search = new Search(problem, none);
  await search.climb();
  const open = [...most.keys()].filter((rank) => most[rank]! > 0);
  await search.branch(
    none,
    most,
    open.sort((a, b) => problem.losses[b]![0]! - problem.losses[a]![0]!),
  );
  return { allowances: search.best, optimal: !search.cutShort };
}

class Search {
  cutShort = false;
  private checks = 0;

  constructor(
    private readonly problem: AllowanceProblem,
    public best: number[],
  ) {}

  /** A first answer: keeps giving one more flag where it saves most. */
  async climb(): Promise<void> {
    const { losses, holds } = this.problem;
    const rising = new Set([...losses.keys()].filter((rank) => losses[rank]!.length > 1));
    const saving = (rank: number): number => losses[rank]![this.best[rank]!]! - losses[rank]![this.best[rank]! + 1]!;
    while (rising.size > 0 && (await this.mayGoOn())) {
      const rank = [...rising].reduce((a, b) => (saving(b) > saving(a) ? b : a));
      const raised = this.best.with(rank, this.best[rank]! + 1);
      if (holds(raised, rank)) this.best = raised;
      if (this.best !== raised || raised[rank] === losses[rank]!.length - 1) rising.delete(rank);
    }
  }

  /** `chosen` holds, and has 0 for the `open` ranks. No choice below this node is above `limits`. */
  async branch(chosen: number[], limits: number[], open: number[]): Promise<void> {
    const ceiling = [...limits];
    for (const rank of open) {
      if (!this.beatsBest(ceiling) || !(await this.mayGoOn())) return;
      while (ceiling[rank]! > 0 && !this.check(chosen.with(rank, ceiling[rank]!), rank)) ceiling[rank]!--;
    }
    if (!this.beatsBest(ceiling)) return;
    if (this.check(ceiling, 0)) {
      this.best = ceiling;
      return;
    }
    const [rank, ...rest] = open as [number, ...number[]];
    for (let allowance = ceiling[rank]!; allowance >= 0 && !this.cutShort; allowance--) {
      await this.branch(chosen.with(rank, allowance), ceiling.with(rank, allowance), rest);
    }
  }

  /** Summed as differences, so that a small saving is not lost beside a large loss. */
  private beatsBest(allowances: number[]): boolean {
    return (
      this.problem.losses.reduce((sum, loss, rank) => sum + (loss[allowances[rank]!]! - loss[this.best[rank]!]!), 0) < 0
    );
  }

  private check(allowances: number[], fromRank: number): boolean {
    this.checks++;
    return this.problem.holds(allowances, fromRank);
  }

  /** Also yields to the event loop, so that Ctrl-C is seen. */
  private async mayGoOn(): Promise<boolean> {
    await setImmediate();
    if (this.problem.signal?.aborted || this.checks >= this.problem.maxChecks) this.cutShort = true;
    return !this.cutShort;
  }
}
