// What the nodes are told, in one case, in order to play the rest bus. Boards count instances, so times become those.
import { BLOCK_BYTES } from '../../../firmware-protocol/rest-bus.js';
import type { RestBusProgram } from '../../bench/drivers/rest-bus-program.js';
import { formatBytes } from '../../can/frame.js';
import { arbitrationKey, byPriority, type Identifier } from '../../can/identifier.js';
import type { Message } from '../../messages/message-set.js';
import { encodeSignals } from '../../messages/signals/encode.js';
import { frameTimeUs } from '../../model/frame-time.js';
import type { BitRange, Checksum } from '../../protocols/e2e/rule.js';
import type { InjectedFault } from '../../record/results.js';
import type { Campaign } from '../campaign.js';
import type { Case } from '../plan.js';
import type { Flow } from '../schedule.js';
import { faultAt, type MessageSignals, type RestBusFault } from './rest-bus.js';

type Alteration = RestBusProgram['alterations'][number];
type Change = RestBusProgram['changes'][number];

/** A rest-bus fault as one case has it. */
export interface OrderedFault extends RestBusFault {
  /** In the campaign's `faults`. */
  index: number;
}

/** Without a rest bus, payloads are seeded, which lets receivers tell instances apart. */
export function playsRestBus({ devices, signals, protection, faults, protocol, scripted }: Campaign): boolean {
  return (
    !protocol &&
    ((devices ?? signals ?? protection ?? scripted) !== undefined || faults.some(({ kind }) => kind === 'rest-bus'))
  );
}

export function orderedFaults({ faults }: Campaign, { intensities }: Case): OrderedFault[] {
  return faults.flatMap((fault, index) =>
    fault.kind === 'rest-bus' ? { ...faultAt(fault, intensities.get(index)), index } : [],
  );
}

/** What each message of the rest bus carries at first, in hex, by its arbitration key. */
export function startPayloads({ set, signals }: Campaign): Map<number, string> {
  const layouts = new Map(set.layouts?.map((layout) => [arbitrationKey(layout), layout]));
  const payloadOf = (message: Message): string => {
    const layout = layouts.get(arbitrationKey(message));
    const given = entryFor(signals, message)?.data ?? message.data;
    return given ?? formatBytes(layout ? encodeSignals(layout) : new Uint8Array(message.size));
  };
  return new Map(set.messages.map((message) => [arbitrationKey(message), payloadOf(message)]));
}

/** The flows with their start payloads, and with the lateness and length that faults order, for the judge to allow. */
export function restBusFlows(campaign: Campaign, flows: Flow[], faults: OrderedFault[]): Flow[] {
  const payloads = startPayloads(campaign);
  return flows.map((flow) => {
    const { message } = flow;
    if (!message) return flow;
    const data = payloads.get(arbitrationKey(flow));
    const own = faultsOn(flow, faults);
    const lateUs = Math.max(0, ...own.map(({ byUs = 0 }) => byUs));
    const size = Math.max(flow.size, ...own.map((fault) => fault.size ?? 0));
    const frameUs = frameTimeUs({ ...message, size, extended: flow.wire.extended }, campaign);
    // Lateness of more than a period holds further instances back, and those then wait for each other.
    const deadlineUs = message.deadlineUs + (lateUs > flow.periodUs ? lateUs : 0);
    return { ...flow, message: { ...message, data, deadlineUs }, frameUs, lateUs };
  });
}

/** `sends` is in the order of the node's `tx` table. */
export function programRestBus(campaign: Campaign, sends: Flow[], faults: OrderedFault[]): RestBusProgram {
  const program: RestBusProgram = { changes: [], alterations: [], counters: [], checksums: [] };
  for (const [slot, flow] of sends.entries()) {
    const { counter, checksum } = entryFor(campaign.protection, flow) ?? {};
    const changes = entryFor(campaign.signals, flow)?.changes.filter(({ atUs }) => atUs < campaign.durationUs) ?? [];
    if (counter) program.counters.push({ i: slot, ...bitsOf(counter), modulus: counter.modulus });
    if (checksum) program.checksums.push({ i: slot, ...checksumFields(checksum) });
    program.changes.push(...changes.map((change) => changeOf(change, flow, slot, campaign.durationUs)));
    program.alterations.push(
      ...faultsOn(flow, faults).map((fault) => alterationOf(fault, flow, slot, campaign.durationUs)),
    );
  }
  // A board skips dropped instances in one pass through its table.
  program.alterations.sort((a, b) => a.first - b.first);
  return program;
}

/** One record for each fault that alters any instance, in the order of time. */
export function recordsOf(faults: OrderedFault[], flows: Flow[], durationUs: number): InjectedFault[] {
  const records = flows.flatMap((flow) =>
    faultsOn(flow, faults).flatMap((fault): InjectedFault[] => {
      const { first, end } = instancesOf(fault, flow, durationUs);
      if (end <= first) return [];
      const { index, node, effect, byUs, size, step } = fault;
      const timeUs = flow.offsetUs + first * flow.periodUs;
      const place = { timeUs, fault: index, node, level: 'none', lengthBits: 0, id: flow.id, extended: flow.extended };
      return [{ ...place, restBus: { effect, frames: end - first, byUs, size, step } }];
    }),
  );
  return records.sort((a, b) => a.timeUs - b.timeUs);
}

function entryFor<Entry extends Identifier>(
  entries: readonly Entry[] | undefined,
  message: Identifier,
): Entry | undefined {
  return entries?.find((entry) => byPriority(entry, message) === 0);
}

function faultsOn(flow: Flow, faults: OrderedFault[]): OrderedFault[] {
  return faults.filter(({ target }) => byPriority(target, flow) === 0);
}

/** The first instance whose nominal release is at the time or after it. */
function instanceFrom({ offsetUs, periodUs }: Flow, timeUs: number): number {
  return Math.max(0, Math.ceil((timeUs - offsetUs) / periodUs));
}

function instancesOf(fault: RestBusFault, flow: Flow, durationUs: number): { first: number; end: number } {
  const { fromUs, untilUs = Infinity } = fault;
  return { first: instanceFrom(flow, fromUs), end: instanceFrom(flow, Math.min(untilUs, durationUs)) };
}

function bitsOf({ lowBit, lengthBits, bigEndian }: BitRange): Pick<Change, 'bit' | 'len' | 'big'> {
  return { bit: lowBit, len: lengthBits, big: bigEndian };
}

function changeOf(change: MessageSignals['changes'][number], flow: Flow, tx: number, durationUs: number): Change {
  const first = instanceFrom(flow, change.atUs);
  const entry = { tx, first, ...bitsOf(change.bits) };
  if ('pattern' in change) return { ...entry, raw: BigInt(change.pattern) };
  const { atUs, untilUs, from, to, float } = change;
  const perUs = (to - from) / (untilUs - atUs);
  const base = from + perUs * (flow.offsetUs + first * flow.periodUs - atUs);
  return {
    ...entry,
    end: instanceFrom(flow, Math.min(untilUs, durationUs)),
    float,
    base,
    slope: perUs * flow.periodUs,
  };
}

function alterationOf(fault: RestBusFault, flow: Flow, tx: number, durationUs: number): Alteration {
  const effects: Record<RestBusFault['effect'], Pick<Alteration, 'kind' | 'value'>> = {
    drop: { kind: 'drop' },
    late: { kind: 'late', value: fault.byUs },
    wrongLength: { kind: 'size', value: fault.size },
    wrongChecksum: { kind: 'checksum' },
    freezeCounter: { kind: 'counter', value: 0 },
    jumpCounter: { kind: 'counter', value: fault.step },
  };
  return { tx, ...instancesOf(fault, flow, durationUs), ...effects[fault.effect] };
}

function checksumFields(checksum: Checksum): Omit<RestBusProgram['checksums'][number], 'i'> {
  const { kind, byte } = checksum;
  switch (checksum.kind) {
    case 'profile-1':
      return { kind, byte, key: checksum.dataId, mode: checksum.mode };
    case 'profile-2': {
      const dataIds = Uint8Array.from(checksum.dataIds);
      return { kind, byte, ids0: dataIds.slice(0, BLOCK_BYTES), ids8: dataIds.slice(BLOCK_BYTES) };
    }
    case 'profile-5':
      return { kind, byte, key: checksum.dataId };
    default:
      return { kind, byte, key: checksum.start };
  }
}
