// The nodes that the driver check provokes, each with the frames that the campaign gives it.
import type { Bench } from '../../bench/bench.js';
import type { NodeProgram } from '../../bench/drivers/node-driver.js';
import type { Campaign } from '../../campaign/campaign.js';
import { planCases } from '../../campaign/plan.js';
import { arbitrationKey, type Identifier } from '../../can/identifier.js';
import type { TracedMessage } from '../../judge/trace/plan.js';
import { planCase, type Protocols } from '../protocol.js';

export interface ProbeMessage extends Pick<NodeProgram['tx'][number], 'id' | 'size' | 'data' | 'fd' | 'brs'> {
  node: string;
  known: TracedMessage['known'];
}

export interface Subject {
  name: string;
  mode: NodeProgram['mode'];
  lagUs: number;
  slots: number;
  messages: ProbeMessage[];
}

export interface DriverCheckSetup {
  bitrate: number;
  dataBitrate?: number;
  subjects: Subject[];
  /** Identifiers that nodes use, and that therefore cannot be borrowed. */
  taken: Identifier[];
}

/** The identifiers are those that the first case puts on the wire. */
export function setupOfCampaign(protocols: Protocols, campaign: Campaign, bench: Bench): DriverCheckSetup {
  const { program, otherIds = [] } = planCase(protocols, campaign, planCases(campaign)[0]!, bench.nodes);
  const flows = new Map(program.flows.map((flow) => [arbitrationKey(flow.wire), flow]));
  // A classic-only node would destroy CAN FD frames, and errors would hide what the drivers do.
  const sendsFd = !program.chains.some(({ node }) => node.classicOnly);
  const subjects = program.chains.map(({ name, node }): Subject => {
    const messages = node.tx.flatMap(({ id, size, data, fd, brs }): ProbeMessage[] => {
      const flow = flows.get(arbitrationKey(id));
      if (!flow?.message || (fd && !sendsFd)) return [];
      const known = { id: flow.id, extended: flow.extended, name: flow.message.name };
      return [{ node: name, known, id, size, data, fd, brs }];
    });
    return { ...subjectOn(bench, name), mode: node.mode, messages };
  });
  return {
    bitrate: campaign.bitrate,
    dataBitrate: sendsFd ? campaign.dataBitrate : undefined,
    subjects,
    taken: [...program.flows, ...program.flows.map(({ wire }) => wire), ...otherIds],
  };
}

/** Without a campaign, every identifier is borrowed. */
export function setupOfBench(bench: Bench, bitrate: number): DriverCheckSetup {
  return { bitrate, subjects: bench.nodes.map(({ name }) => subjectOn(bench, name)), taken: [] };
}

function subjectOn({ nodes }: Bench, name: string): Subject {
  const { lag = 0, slots } = nodes.find((node) => node.name === name)!.driver.greeting;
  return { name, mode: { single: false, recover: true }, lagUs: lag, slots, messages: [] };
}
