// What the boards are told for one broadcast case.
import { BROADCAST_CAPABILITY } from '../../../firmware-protocol/broadcast.js';
import { forSlots } from '../../bench/drivers/board-driver.js';
import type { NodeExtension } from '../../bench/drivers/node-driver.js';
import { formatBytes } from '../../can/frame.js';
import { arbitrationKey, type Identifier } from '../../can/identifier.js';
import { InputError } from '../../input/input-error.js';
import { identifierOf, kindsOf } from '../../protocols/broadcast/identifiers.js';
import type { Campaign } from '../../campaign/campaign.js';
import type { Case } from '../../campaign/plan.js';
import { programCase, type CaseProgram, type Channels } from '../../campaign/programs.js';
import type { CasePlan } from '../../run/protocol.js';
import { designOf, type DesignedStream } from './design.js';
import { judgeBroadcast, whyDataMayBeHeld } from './judge.js';
import { NodeLog } from './logs.js';
import type { BroadcastSettings } from './settings.js';

export function planBroadcast(
  campaign: Campaign,
  settings: BroadcastSettings,
  testCase: Case,
  channels: Channels,
): CasePlan {
  const babbling = campaign.faults.findIndex(({ kind }) => kind === 'babble');
  if (babbling >= 0) {
    const problem = 'babbling frames have no place among the identifiers of atomic broadcast';
    throw new InputError(campaign.placeOf('faults', babbling), problem, 'add an unreliable message to the set instead');
  }
  const { streams } = designOf(campaign.set, campaign.bitrate, settings);
  const program = programCase(campaign, testCase, channels);
  addProtocolBits(program, streams);
  const { flows } = program;
  const logs = new Map(program.chains.map(({ name }) => [name, new NodeLog(flows)]));
  for (const { name, node } of program.chains) node.extension = extensionOf(streams, logs.get(name)!);
  return {
    campaign,
    program,
    otherIds: streams.flatMap(({ protocol, wire }) =>
      kindsOf(protocol)
        .slice(1)
        .map((kind) => identifierOf(kind, wire)),
    ),
    tracing: streams.every(({ protocol }) => protocol === 'unreliable')
      ? undefined
      : {
          leftOut: 'confirmations and recovery frames were not traced',
          whyVoid: (totals) => whyDataMayBeHeld({ campaign, flows, streams, totals, logs }, settings),
        },
    onEvent({ name, values }, node, recorder) {
      if (name !== 'deliver' || values.i >= flows.length) return;
      logs.get(node)!.add(values);
      const { id, extended } = flows[values.i]!;
      recorder?.delivery?.({ timeUs: values.t, node, id, extended, data: formatBytes(values.data) });
    },
    judge: (totals) => judgeBroadcast({ campaign, flows, streams, totals, logs }, settings, testCase, program),
  };
}

/** Replaces the message set's identifiers in the program by those of the data frames, which carry the protocol bits. */
function addProtocolBits({ flows, chains, injector }: CaseProgram, streams: DesignedStream[]): void {
  const wires = new Map(flows.map(({ wire, rank }) => [arbitrationKey(wire), streams[rank]!.wire]));
  const wireOf = (id: Identifier): Identifier => wires.get(arbitrationKey(id))!;
  for (const flow of flows) flow.wire = wireOf(flow.wire);
  for (const { node } of chains) for (const entry of [...node.tx, ...node.rx]) entry.id = wireOf(entry.id);
  for (const fault of injector) if ('id' in fault && fault.id) fault.id = wireOf(fault.id);
}

function extensionOf(streams: DesignedStream[], log: NodeLog): NodeExtension {
  return {
    capability: BROADCAST_CAPABILITY,
    slots: streams.length,
    async load(node) {
      await forSlots(streams, ({ wire, confirmUs, deliverUs, afterErrorUs, attempts }, i) =>
        node.request('stream', {
          i,
          id: wire,
          confirm: Math.ceil(confirmUs),
          deliver: Math.ceil(deliverUs),
          after: Math.ceil(afterErrorUs),
          attempts,
        }),
      );
    },
    async readTotals(node) {
      log.totals = await forSlots(streams, (_, i) => node.request('streamstat', { i }));
    },
  };
}
