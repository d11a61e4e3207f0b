// What the totals prove without a monitor. The host knows every release, so it knows instances that must have found the
// bus idle. A message's fastest response can be no longer than theirs.
import { writePayload } from '../../../firmware-protocol/payload.js';
import { INTERMISSION_BITS } from '../../can/fields.js';
import { exactFrameBits } from '../../can/frame-length.js';
import { dataFrame } from '../../can/frame.js';
import type { Stretch } from './disturbances.js';
import type { NodeEvidence } from './evidence.js';
import type { NodeClock } from './node-clock.js';
import { bitTimeUs, startToleranceUs, type TracePlan } from './plan.js';
import { instanceCount, nominalReleaseUs, releaseUs } from './releases.js';
import type { SentMessage } from './stretch.js';

/** The start of a run is enough, and keeps this quick. */
const MAX_RELEASES = 2000;
/** Traffic that nobody declared could be in the way of a few instances, but hardly of so many. */
const MIN_UNHINDERED = 20;

/** The start of a run, as the boards' events have it. */
export interface Opening {
  nodeClocks: NodeClock[];
  /** When any node may have been kept from sending. */
  blocked: Stretch[];
  untilUs: number;
}

export interface ProvenLateness {
  message: SentMessage;
  fastestUs: number;
  /** The longest that an unhindered instance may take. */
  allowedUs: number;
}

interface Release {
  message: SentMessage;
  instance: number;
  atUs: number;
}

/**
 * One entry for each node whose every unhindered message was too slow even at its fastest. A late node can stand in the
 * way of a sound one, so the latest is taken first and its lateness then allowed for, as are the `knownDelaysUs` that the
 * trace has shown of each node.
 */
export function provenLateness(
  plan: TracePlan,
  messages: readonly SentMessage[],
  opening: Opening,
  fastestOf: (message: SentMessage) => number | undefined,
  knownDelaysUs: readonly number[],
): ProvenLateness[] {
  const releases = firstReleases(messages, opening);
  const lagsUs = plan.nodes.map(({ lagUs }, node) => lagUs + knownDelaysUs[node]!);
  const proven: ProvenLateness[] = [];
  for (;;) {
    const byNode = plan.nodes.map((): ProvenLateness[] => []);
    for (const { message, instance } of unhindered(plan, releases, opening, lagsUs)) {
      const fastestUs = fastestOf(message);
      if (fastestUs === undefined || proven.some((found) => found.message.node === message.node)) continue;
      byNode[message.node]!.push({
        message,
        fastestUs,
        allowedUs: allowedResponseUs(plan, message, instance, opening),
      });
    }
    const [latest] = byNode
      .filter(({ length }) => length >= MIN_UNHINDERED)
      .map(leastLateMessage)
      .sort((a, b) => excessUs(b) - excessUs(a));
    if (!latest || excessUs(latest) <= 0) return proven;
    proven.push(latest);
    lagsUs[latest.message.node]! += excessUs(latest) + plan.longestFrameUs;
  }
}

/**
 * Beside other traffic, it takes the monitor to tell which instances found the bus idle. That needs no tie between the
 * clocks, so it holds where all nodes are equally late, and a fitted clock has followed them.
 */
export function provenBesideOtherTraffic(
  plan: TracePlan,
  { startsFromIdle, shortestFromIdleUs }: NodeEvidence,
  opening: Opening,
  fastestOf: (message: SentMessage) => number | undefined,
): ProvenLateness[] {
  const seen = [...shortestFromIdleUs].flatMap(([message, lengthUs]): ProvenLateness[] => {
    const fastestUs = fastestOf(message);
    if (fastestUs === undefined || message.restBus?.alterations) return [];
    return [{ message, fastestUs, allowedUs: message.jitterUs + promptResponseUs(plan, message, lengthUs, opening) }];
  });
  if (startsFromIdle < MIN_UNHINDERED) return [];
  // A jitter leaves room for a delay, so it is the clearest message that counts.
  return seen
    .filter((each) => excessUs(each) > 0)
    .sort((a, b) => excessUs(b) - excessUs(a))
    .slice(0, 1);
}

function excessUs({ fastestUs, allowedUs }: ProvenLateness): number {
  return fastestUs - allowedUs;
}

function leastLateMessage(instances: ProvenLateness[]): ProvenLateness {
  const byMessage = new Map<SentMessage, ProvenLateness>();
  for (const each of instances) {
    if (each.allowedUs < (byMessage.get(each.message)?.allowedUs ?? Infinity)) byMessage.set(each.message, each);
  }
  return [...byMessage.values()].sort((a, b) => excessUs(a) - excessUs(b))[0]!;
}

/** In order. The last ones may have releases after them that are not listed, so each list ends at the same time. */
function firstReleases(messages: readonly SentMessage[], { nodeClocks, untilUs }: Opening): Release[] {
  const perUs = messages.reduce((rate, { periodUs }) => rate + 1 / periodUs, 0);
  const horizonUs = Math.min(untilUs, MAX_RELEASES / perUs);
  const releases: Release[] = [];
  for (const message of messages) {
    const clock = nodeClocks[message.node]!;
    for (let instance = 0; instance < instanceCount(message); instance++) {
      const atUs = clock.toBenchUs(releaseUs(message, instance));
      if (atUs >= horizonUs) break;
      releases.push({ message, instance, atUs });
    }
  }
  return releases.sort((a, b) => a.atUs - b.atUs);
}

/** Those that find the bus idle even if every frame before them is as long and as late as it can be. */
function unhindered(plan: TracePlan, releases: Release[], opening: Opening, lagsUs: number[]): Release[] {
  const blocked = opening.blocked.toSorted((a, b) => b[0] - a[0] || 0);
  const marginAt = (atUs: number): number =>
    startToleranceUs(plan) + opening.nodeClocks.reduce((most, clock) => Math.max(most, clock.errorUs(atUs)), 0);
  let busyUntilUs = -Infinity;
  return releases.filter(({ message, atUs }, index) => {
    const marginUs = marginAt(atUs);
    const queuedUs = atUs + lagsUs[message.node]! + marginUs;
    while ((blocked.at(-1)?.[0] ?? Infinity) <= queuedUs + message.longestUs) {
      const [fromUs, toUs] = blocked.pop()!;
      busyUntilUs = Math.max(busyUntilUs, fromUs, 0) + toUs - Math.max(fromUs, 0);
    }
    const findsIdleBus = busyUntilUs <= atUs - marginUs;
    busyUntilUs = Math.max(busyUntilUs, queuedUs) + message.longestUs;
    return findsIdleBus && (releases[index + 1]?.atUs ?? -Infinity) - marginUs > queuedUs;
  });
}

/** On the sender's clock, from the nominal release to the end of EOF. */
function allowedResponseUs(plan: TracePlan, message: SentMessage, instance: number, opening: Opening): number {
  const jitterUs = releaseUs(message, instance) - nominalReleaseUs(message, instance);
  return jitterUs + promptResponseUs(plan, message, frameTimeUs(plan, message, instance), opening);
}

/** From the release on an idle bus, for a frame that takes `lengthUs` with its intermission. */
function promptResponseUs(plan: TracePlan, message: SentMessage, lengthUs: number, { nodeClocks }: Opening): number {
  const onBusUs = lengthUs - INTERMISSION_BITS * bitTimeUs(plan) + startToleranceUs(plan);
  // The node reads its clock in an interrupt, which may take its lag once more.
  return 2 * plan.nodes[message.node]!.lagUs + nodeClocks[message.node]!.toNodeUs(onBusUs);
}

function frameTimeUs(
  plan: TracePlan,
  { wire, size, data, seed, fd, restBus, longestUs }: SentMessage,
  instance: number,
): number {
  if (fd || restBus) return longestUs;
  const payload = data ?? new Uint8Array(size);
  if (!data) writePayload(payload, seed | 0, instance);
  return exactFrameBits(dataFrame(wire, payload)) * bitTimeUs(plan);
}
