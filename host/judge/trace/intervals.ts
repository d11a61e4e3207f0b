/** Stretches of time, merged where they touch. */
export class Intervals {
  private readonly fromUs: number[] = [];
  private readonly toUs: number[] = [];

  constructor(stretches: readonly (readonly [fromUs: number, toUs: number])[]) {
    for (const [fromUs, toUs] of stretches.toSorted((a, b) => a[0] - b[0] || 0)) {
      const last = this.toUs.length - 1;
      if (last >= 0 && fromUs <= this.toUs[last]!) {
        this.toUs[last] = Math.max(this.toUs[last]!, toUs);
      } else {
        this.fromUs.push(fromUs);
        this.toUs.push(toUs);
      }
    }
  }

  overlaps(fromUs: number, toUs: number): boolean {
    const index = this.firstEndingFrom(fromUs);
    return index < this.fromUs.length && this.fromUs[index]! <= toUs;
  }

  /** The longest part of a stretch that stays clear of every interval by `marginUs`. */
  longestClearUs(fromUs: number, toUs: number, marginUs: number): number {
    let longestUs = 0;
    let clearFromUs = fromUs;
    for (let index = this.firstEndingFrom(fromUs - marginUs); index < this.fromUs.length; index++) {
      if (this.fromUs[index]! - marginUs >= toUs) break;
      longestUs = Math.max(longestUs, this.fromUs[index]! - marginUs - clearFromUs);
      clearFromUs = this.toUs[index]! + marginUs;
    }
    return Math.max(longestUs, toUs - clearFromUs);
  }

  private firstEndingFrom(timeUs: number): number {
    let [low, high] = [0, this.toUs.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.toUs[middle]! < timeUs) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
