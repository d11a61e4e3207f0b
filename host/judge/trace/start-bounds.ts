// How early each frame can have started. An instance is called late only if it is late even by these.
import type { Releases } from './instances.js';
import { startErrorUs, type TraceStretch } from './stretch.js';

/**
 * From the order of the frames alone: none starts before its release, nor before the last has ended. This convicts where
 * the stamps are poor. It never exceeds what a stamp allows, so that one node's early frame is not held against another.
 */
export function earliestStartsByOrderUs(stretch: TraceStretch, releases: Releases): Float64Array {
  const { frames, messages, nodeClocks, startUs, plan } = stretch;
  const startsUs = new Float64Array(frames.count);
  // A frame's length is by its sender's crystal.
  const shortest = 1 - (plan.wander > 0 ? MAX_OSCILLATOR_TOLERANCE : 0);
  let freeUs = -Infinity;
  for (let frame = 0; frame < frames.count; frame++) {
    const releaseUs = releases.earliestUs[frame]!;
    if (!Number.isNaN(releaseUs)) {
      const clock = nodeClocks[messages[frames.message[frame]!]!.node]!;
      freeUs = Math.max(freeUs, releaseUs - clock.errorUs(releaseUs));
    }
    startsUs[frame] = Math.min(freeUs, startUs[frame]! + startErrorUs(stretch, frame));
    freeUs = startsUs[frame]! + shortest * frames.lengthUs[frame]! - 1e6 / plan.bitrate;
  }
  return startsUs;
}

/** ISO 11898-1 allows no more with any bit timing. */
const MAX_OSCILLATOR_TOLERANCE = 0.0158;

/**
 * By frame: the least that must be added to the stamps around it to get its sender's time. It starts from the errors of
 * the two clocks. The sender's own promptest frames nearby sharpen it, as none of them started before its release.
 */
export function leastStampCorrectionsUs(stretch: TraceStretch, releases: Releases): Float64Array {
  const { frames, messages, nodeClocks, monitorClock, startUs, stampErrorUs } = stretch;
  const correctionsUs = new Float64Array(frames.count).fill(-Infinity);
  for (const [from, step] of [
    [0, 1],
    [frames.count - 1, -1],
  ] as const) {
    const knownUs = new Float64Array(nodeClocks.length).fill(-Infinity);
    const knownAtUs = new Float64Array(nodeClocks.length);
    for (let frame = from; frame >= 0 && frame < frames.count; frame += step) {
      const releaseUs = releases.earliestUs[frame]!;
      if (Number.isNaN(releaseUs)) continue;
      const { node } = messages[frames.message[frame]!]!;
      const clock = nodeClocks[node]!;
      const atUs = startUs[frame]!;
      const errorUs = monitorClock.errorUs(atUs) + clock.errorUs(releaseUs);
      const fadedUs = knownUs[node]! - (monitorClock.rateError + clock.rateError) * Math.abs(atUs - knownAtUs[node]!);
      knownUs[node] = Math.min(errorUs, Math.max(fadedUs, releaseUs - atUs - stampErrorUs));
      knownAtUs[node] = atUs;
      correctionsUs[frame] = Math.max(correctionsUs[frame]!, knownUs[node]!, -errorUs);
    }
  }
  return correctionsUs;
}
