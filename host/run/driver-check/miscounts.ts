// Frames too few or too many. A trace shows a missing instance only by a later one, and without a monitor no repeat.
import { arbitrationKey } from '../../can/identifier.js';
import { labelOf } from '../../judge/findings.js';
import type { Finding } from '../../record/results.js';
import { slotsOf, type RoundRecord, type Slot } from './totals-trace.js';

export function miscounts(record: RoundRecord): Finding[] {
  return slotsOf(record).flatMap((slot) => {
    const { name: node, messages, singleShot } = record.plan.nodes[slot.node]!;
    const key = arbitrationKey(slot.sending.id);
    const { known } = messages.find(({ wire }) => arbitrationKey(wire) === key)!;
    const afterFault = record.faults.some(({ id }) => id && arbitrationKey(id) === key);
    const { released, retries } = slot.counts;
    const finding = (kind: string, frames: number, defect: string, cause: string): Finding => {
      const text = `${node} sent ${labelOf(known)} ${frames} times where it released ${released}; ${cause}`;
      const releaseUs = Math.round(slot.toBenchUs(slot.sending.offset));
      const moment = { timeUs: releaseUs, id: known.id, extended: known.extended, releaseUs };
      return { kind, verdict: 'fail', text, node, defect, moment };
    };
    const lost = singleShot ? 0 : lostInstances(record, slot, afterFault);
    if (lost > 0) {
      return afterFault
        ? finding('instance-skipped', released - lost, 'no-retransmission', 'it seems not to retransmit after an error')
        : finding('instance-skipped', released - lost, 'overwrite', 'it seems to overwrite or drop a waiting frame');
    }
    const { received = 0 } = slot;
    return received > released + retries && !record.totals.observed && !record.plan.hasOtherTraffic
      ? finding('sent-twice', received, 'duplicate', 'it loads a frame again after a success')
      : [];
  });
}

/** One receiver's count alone would not tell whose fault a loss is. */
function lostInstances({ totals: { observed } }: RoundRecord, slot: Slot, afterFault: boolean): number {
  const { released, sent, waiting, retries } = slot.counts;
  const { received = sent } = slot;
  const isUnseen = observed?.losses.size === 0 && observed.framesOf(slot.sending.id) < sent;
  const isConfirmed = isUnseen || (afterFault && retries === 0);
  return released - waiting - (isConfirmed ? Math.min(sent, received) : sent);
}
