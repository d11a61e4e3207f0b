// A node leaves bus-off once it has seen 11 recessive bits in a row 128 times (ISO 11898-1, fault confinement).
import { IDLE_RUN_BITS } from '../../can/follower.js';
import { bitTimeUs, startToleranceUs } from './plan.js';
import { gapBeforeUs, startErrorUs, type TraceStretch } from './stretch.js';
import type { SlowRecovery } from './violation.js';

/** Two more than the standard's, for the sequence in progress at either end. */
const RECOVERY_SEQUENCES = 128 + 2;

/** `knownUntilUs` is the bench time up to which the node's events are in. */
export function slowRecoveries(stretch: TraceStretch, knownUntilUs: number): SlowRecovery[] {
  const { plan, disturbances } = stretch;
  return plan.nodes.flatMap(({ recovers, lagUs }, node) =>
    disturbances.nodes[node]!.busOff.flatMap(([busOffUs, backUs]): SlowRecovery[] => {
      const marginUs = lagUs + startToleranceUs(plan) + 2 * stretch.nodeClocks[node]!.errorUs(busOffUs);
      const untilUs = Math.min(backUs, knownUntilUs) - marginUs;
      const dueUs = recovers ? recoveryDueUs(stretch, busOffUs + marginUs, untilUs) : Infinity;
      return dueUs < untilUs ? [{ kind: 'recovery', node, busOffUs, dueUs, backUs }] : [];
    }),
  );
}

/** The end of each undisturbed frame is one sequence, and an idle bus gives one every 11 bits. */
function recoveryDueUs(stretch: TraceStretch, fromUs: number, untilUs: number): number {
  const { frames, startUs, disturbances, plan } = stretch;
  const sequenceUs = IDLE_RUN_BITS * bitTimeUs(plan);
  let needed = RECOVERY_SEQUENCES;
  for (let frame = firstFrom(startUs, fromUs); frame < frames.count; frame++) {
    const [atUs, errorUs] = [startUs[frame]!, startErrorUs(stretch, frame)];
    if (errorUs === Infinity) return Infinity;
    const idleFromUs = Math.max(fromUs + errorUs, atUs - gapBeforeUs(stretch, frame));
    const idleUs = disturbances.bus.longestClearUs(idleFromUs, Math.min(atUs, untilUs - errorUs), errorUs);
    const sequences = Math.floor(Math.max(0, idleUs) / sequenceUs);
    if (sequences >= needed) return Math.min(atUs, untilUs - errorUs) - idleUs + needed * sequenceUs + errorUs;
    const endUs = atUs + frames.lengthUs[frame]! + errorUs;
    if (endUs >= untilUs) break;
    needed -= sequences + Number(atUs - errorUs >= fromUs && !disturbances.bus.overlaps(atUs - errorUs, endUs));
    if (needed === 0) return endUs;
  }
  return Infinity;
}

function firstFrom(startsUs: Float64Array, timeUs: number): number {
  const index = startsUs.findIndex((startUs) => startUs >= timeUs);
  return index < 0 ? startsUs.length : index;
}
