// The trace check works in bench time: the injector's clock, from the start pulse.

/** Two clocks at one moment: the second pulse, or a round of heartbeats. */
export interface ClockReading {
  benchUs: number;
  /** In the order of the plan's nodes. */
  nodesUs: number[];
  /** How far apart the readings may have been taken. */
  spreadUs: number;
}

/** A node's clock. It agrees with the bench's at the start pulse, and is taken to run evenly up to the reading. */
export class NodeClock {
  /** How wrong the rate may be, as a fraction. */
  readonly rateError: number;
  private readonly benchPerNode: number;

  constructor(
    private readonly reading: ClockReading,
    nodeIndex: number,
    private readonly wander: number,
    private readonly syncErrorUs = 0,
  ) {
    const nodeUs = reading.nodesUs[nodeIndex]!;
    this.benchPerNode = reading.benchUs > 0 && nodeUs > 0 ? reading.benchUs / nodeUs : 1;
    this.rateError = reading.spreadUs / Math.max(1, reading.benchUs) + wander;
  }

  toBenchUs(nodeUs: number): number {
    return nodeUs * this.benchPerNode;
  }

  toNodeUs(benchUs: number): number {
    return benchUs / this.benchPerNode;
  }

  /** How wrong `toBenchUs` may be there. A wandering rate matters most midway between the two known moments. */
  errorUs(benchUs: number): number {
    const { benchUs: readAtUs, spreadUs } = this.reading;
    const toKnownUs = Math.min(Math.abs(benchUs), Math.abs(readAtUs - benchUs));
    return (spreadUs * Math.abs(benchUs)) / Math.max(1, readAtUs) + this.wander * toKnownUs + this.syncErrorUs;
  }
}
