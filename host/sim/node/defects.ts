/** Driver defects that a simulated bench file plants in a node, to prove that a campaign fails. None is declared. */
export interface Defects {
  /** Frames leave in the order in which they were queued. */
  fifoQueue?: boolean;
  /** The controller has this many transmit mailboxes, and the driver never aborts one. */
  mailboxes?: number;
  /** The controller sends from the mailbox with the lowest number, whatever the identifiers. */
  lowestMailboxFirst?: boolean;
  /** Each release is late by this much. */
  lateReleaseUs?: number;
  /** One in `every` of the node's releases is late, as if behind a long interrupt. */
  rareLateRelease?: { byUs: number; every: number };
  /** What is due reaches the controller only on a tick of this length. */
  queueTickUs?: number;
  /** After each frame that it sent, the driver takes this long to offer the next. */
  frameGapUs?: number;
  /** The controller is in single-shot mode, and the driver takes every finished attempt for a success. */
  noRetransmission?: boolean;
  /** The driver misses the completion of one frame in this many, and sends it again. */
  sendTwiceEvery?: number;
  /** A message has one buffer, so a new instance replaces one that still waits. */
  overwrite?: boolean;
  /** Each period is too long by this much, and the node measures from its own wrong releases. */
  periodErrorPpm?: number;
  /** The driver waits this long in bus-off before it starts the recovery. */
  slowRecoveryUs?: number;
}

/** How a node's timer departs from the releases that it was given, in its own microseconds. */
export interface ReleaseTiming {
  /** The node takes from `leastUs` to `mostUs` to queue a message that is due. */
  leastUs: number;
  mostUs: number;
  periodFactor: number;
  /** When an instance really enters the queue. Called once for each. */
  postpone?: (dueUs: number) => number;
}

export function releaseTiming(latencyUs: number, defects: Defects): ReleaseTiming {
  const { lateReleaseUs = 0, periodErrorPpm = 0, rareLateRelease: rare, queueTickUs } = defects;
  let releases = 0;
  function postpone(dueUs: number): number {
    const readyUs = rare && ++releases % rare.every === 0 ? dueUs + rare.byUs : dueUs;
    return queueTickUs ? nextTickUs(readyUs, queueTickUs) : readyUs;
  }
  return {
    leastUs: lateReleaseUs,
    mostUs: lateReleaseUs + latencyUs,
    periodFactor: 1 + periodErrorPpm / 1e6,
    postpone: rare || queueTickUs ? postpone : undefined,
  };
}

/** A real tick knows nothing of the start pulse. This one is half a tick out of step with it. */
function nextTickUs(timeUs: number, tickUs: number): number {
  const phaseUs = Math.floor(tickUs / 2);
  return phaseUs + tickUs * Math.ceil((timeUs - phaseUs) / tickUs);
}
