// Frames too few or too many. A trace shows a missing instance only by a later one, and without a monitor no repeat.
import { arbitrationKey } from '../../can/identifier.js';
import { labelOf } from '../../judge/findings.js';
import type { Finding } from '../../record/results.js';
import { slotsOf, type RoundRecord, type Slot } from './totals-trace.js';

interface Miscount {
  kind: string;
  defect: string;
  /** What the node did, how often, and how often it should have. */
  verb: string;
  counts: [found: number, due: number];
  cause: string;
}

export function miscounts(record: RoundRecord): Finding[] {
  return slotsOf(record).flatMap((slot) => {
    const { name: node, messages } = record.plan.nodes[slot.node]!;
    const message = messages.find(({ wire }) => arbitrationKey(wire) === arbitrationKey(slot.sending.id))!;
    const miscount = lostInstances(record, slot) ?? repeatedInstances(record, slot);
    if (!miscount) return [];
    const { kind, defect, verb, counts, cause } = miscount;
    const text = `${node} ${verb} ${counts[0]} frames of ${labelOf(message.known)} where ${counts[1]} fell due; ${cause}`;
    const releaseUs = Math.round(slot.toBenchUs(slot.sending.offset));
    const moment = { timeUs: releaseUs, id: message.known.id, extended: message.known.extended, releaseUs };
    return { kind, verdict: 'fail', text, node, defect, moment };
  });
}

function lostInstances({ plan, faults, totals: { observed } }: RoundRecord, slot: Slot): Miscount | undefined {
  const { released, sent, waiting, retries } = slot.counts;
  const { id } = slot.sending;
  const afterFault = faults.some((fault) => fault.id && arbitrationKey(fault.id) === arbitrationKey(id));
  // One receiver's count alone would not tell whose fault a loss is.
  const isUnseen = observed?.losses.size === 0 && observed.framesOf(id) < sent;
  const isConfirmed = isUnseen || (afterFault && retries === 0);
  const frames = isConfirmed ? Math.min(sent, slot.received ?? sent) : sent;
  if (frames + waiting >= released || plan.nodes[slot.node]!.singleShot) return undefined;
  const lost = { kind: 'instance-skipped', verb: 'sent', counts: [frames, released] } satisfies Partial<Miscount>;
  return afterFault
    ? { ...lost, defect: 'no-retransmission', cause: 'it seems not to retransmit after an error' }
    : { ...lost, defect: 'overwrite', cause: 'it seems to overwrite or drop a frame that still waits' };
}

function repeatedInstances({ plan, totals }: RoundRecord, { counts, received = 0 }: Slot): Miscount | undefined {
  if (received <= counts.released + counts.retries || totals.observed || plan.hasOtherTraffic) return undefined;
  const cause = 'it seems to miss that a frame has left';
  return { kind: 'sent-twice', defect: 'duplicate', verb: 'sent', counts: [received, counts.released], cause };
}
