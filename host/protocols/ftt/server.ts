import type { ServerSetup } from './setup.js';

/**
 * The deferrable server that pays for replicas. Its capacity is more than a whole window, so a second limit keeps it to
 * the scenarios that were analysed. Marques et al. (2018), sections 4.3 and 8.
 */
export class ErrorServer {
  private leftBits = 0;
  private period = -1;
  /** For each error taken within the horizon, its cycle. */
  private taken: number[] = [];

  constructor(private readonly setup: ServerSetup) {}

  /** Takes on as many of a cycle's errors as a scenario allows, and says how many copies each gets. */
  take(cycle: number, waiting: number): { errors: number; copies: number } {
    const { repLevel, maxErrors, horizonCycles, capacityBits, refillCycles } = this.setup;
    const period = Math.floor(cycle / refillCycles);
    if (period !== this.period) this.leftBits = capacityBits;
    this.period = period;
    this.taken = this.taken.filter((earlier) => cycle - earlier < horizonCycles);
    const errors = Math.min(waiting, repLevel.length, maxErrors - this.taken.length);
    for (let count = 0; count < errors; count++) this.taken.push(cycle);
    return { errors, copies: repLevel[errors - 1] ?? 0 };
  }

  /** Spends capacity. False if too little is left. */
  pay(bits: number): boolean {
    if (bits > this.leftBits) return false;
    this.leftBits -= bits;
    return true;
  }
}

/** The most frames that the server sends for so many errors: element n is for n cycles, and the last for any more. */
export function mostServerFrames(repLevel: readonly number[], errors: number): number[] {
  let byErrors = new Array<number>(errors + 1).fill(0);
  const byCycles = [0];
  while (byCycles.length <= errors) {
    byErrors = byErrors.map((without, total, earlier) =>
      repLevel
        .slice(0, total)
        .reduce((most, copies, index) => Math.max(most, (index + 1) * copies + earlier[total - index - 1]!), without),
    );
    byCycles.push(byErrors[errors]!);
  }
  return byCycles;
}
