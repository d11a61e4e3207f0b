// The releases, crashes and deliveries of one case, as the checker takes them. All its times are on one clock.

export interface Delivery {
  /** The index in `streams`. */
  stream: number;
  /** From 0, or `NEVER_BROADCAST`. */
  instance: number;
  timeUs: number;
}

/** Stands in place of an instance number for a payload that the sender had not broadcast. */
export const NEVER_BROADCAST = -1;

export interface StreamHistory {
  name: string;
  /** The index in `nodes`. */
  sender: number;
  /** Its deliveries take part in the total order. */
  ordered: boolean;
  released: number;
  firstReleaseUs: number;
  periodUs: number;
  /** How long after its release an instance is over, unless some node delivers it even later. */
  lifeUs: number;
  /** The limits of the time from release to delivery, where they hold. */
  limits?: { leastUs: number; mostUs: number };
}

export interface Outage {
  fromUs: number;
  /** When the node takes part again, or Infinity. */
  untilUs: number;
}

export interface NodeHistory {
  name: string;
  outages: Outage[];
  /** In the order of delivery. */
  log: Delivery[];
  /** By stream: true if no line of the delivery log was lost. */
  logComplete: boolean[];
}

export interface History {
  streams: StreamHistory[];
  nodes: NodeHistory[];
}

export function releaseUs({ firstReleaseUs, periodUs }: StreamHistory, instance: number): number {
  return firstReleaseUs + instance * periodUs;
}
