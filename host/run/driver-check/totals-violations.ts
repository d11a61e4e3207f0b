// What the totals prove beyond the order and the times of single frames, in the trace check's terms.
import { arbitrationKey } from '../../can/identifier.js';
import { bitTimeUs, startToleranceUs } from '../../judge/trace/plan.js';
import type { SentMessage } from '../../judge/trace/stretch.js';
import type { Violation } from '../../judge/trace/violation.js';
import { RECOVERY_BITS } from './provoker.js';
import { slotsOf, type RoundRecord, type Slot } from './totals-trace.js';

/** The error frame that ends the last attempt, and the idle sequence in progress at either end. */
const RECOVERY_SLACK_BITS = 31 + 2 * 11;

/** Whether no slot but this one had a frame on the bus, or waiting for it, during a time. */
type IsAlone = (slot: Slot, fromUs: number, toUs: number) => boolean;

export function violationsOfTotals(record: RoundRecord, messages: readonly SentMessage[]): Violation[] {
  const slots = slotsOf(record);
  const byKey = new Map(messages.map((message) => [arbitrationKey(message.wire), message]));
  const isAlone: IsAlone = (slot, fromUs, toUs) =>
    record.quiet &&
    slots.every((other) => other === slot || lastEndUs(other) < fromUs || other.toBenchUs(other.sending.offset) > toUs);
  return slots.flatMap((slot) => {
    const message = byKey.get(arbitrationKey(slot.sending.id))!;
    return [lateInSeries(record, slot, message, isAlone), slowRecovery(record, slot, isAlone)].filter(
      (violation) => violation !== undefined,
    );
  });
}

function lastEndUs({ sending, counts, toBenchUs }: Slot): number {
  return toBenchUs(sending.offset + (counts.released - 1) * sending.period + (counts.worst ?? 0));
}

function lateInSeries(
  { plan }: RoundRecord,
  slot: Slot,
  message: SentMessage,
  isAlone: IsAlone,
): Violation | undefined {
  const { released, retries, waiting, at, worst } = slot.counts;
  if (released <= 2 || retries + waiting > 0 || at === undefined || worst === undefined) return undefined;
  const [releaseUs, endUs] = [slot.toBenchUs(at), slot.toBenchUs(at + worst)];
  const { lagUs } = plan.nodes[slot.node]!;
  const startUs = endUs - lagUs - message.longestUs;
  const waitedUs = startUs - releaseUs;
  if (waitedUs <= lagUs + startToleranceUs(plan)) return undefined;
  if (!isAlone(slot, slot.toBenchUs(slot.sending.offset), endUs)) return undefined;
  const wait = { message, releaseUs, startUs, atUs: startUs, waitedUs };
  return { kind: 'idle', ...wait, sinceOwnFrameUs: Infinity, startOnNodeUs: at + waitedUs };
}

/** On an idle bus the node's own events time its recovery. */
function slowRecovery({ plan, totals, states }: RoundRecord, slot: Slot, isAlone: IsAlone): Violation | undefined {
  const { name, lagUs } = plan.nodes[slot.node]!;
  const changes = states.filter(({ node }) => node === name).map(({ change }) => change);
  const index = changes.findIndex(({ state }) => state === 'bus-off');
  if (index < 0 || slot.counts.retries === 0 || totals.eventsLost > 0) return undefined;
  const busOffUs = slot.toBenchUs(changes[index]!.t);
  const backUs = slot.toBenchUs(changes[index + 1]?.t ?? Infinity);
  const dueUs = busOffUs + (RECOVERY_BITS + RECOVERY_SLACK_BITS) * bitTimeUs(plan);
  if (backUs <= dueUs + 2 * (lagUs + startToleranceUs(plan)) || !isAlone(slot, busOffUs, dueUs)) return undefined;
  return { kind: 'recovery', node: slot.node, busOffUs, dueUs, backUs };
}
