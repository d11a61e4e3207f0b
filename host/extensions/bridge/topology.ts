// Which node is on which bus, and so which messages cross the radio.
import type { Traffic } from '../../campaign/campaign.js';
import { byPriority } from '../../can/identifier.js';
import { InputError } from '../../input/input-error.js';
import { criticalityOf, type Message } from '../../messages/message-set.js';
import { listNames } from '../../messages/wording.js';
import { frameTimeUs } from '../../model/frame-time.js';
import { impliedStrategy, STRATEGY_DEFAULTS, STRATEGY_NEEDS } from '../../protocols/bridge/strategy.js';
import type { NetworkSetup } from '../../sim/bridge/setup.js';
import type { BridgeSettings } from './settings.js';

export interface Placed {
  message: Message;
  bus: number;
  /** The other buses with a node whose reception is not `none`. */
  to: number[];
}

export interface Topology {
  buses: { name: string; nodes: string[] }[];
  /** From the highest priority down. */
  messages: Placed[];
}

type Refuse = (path: (string | number)[], problem: string, fix: string) => InputError;

function refuser({ placeOf }: Traffic): Refuse {
  return (path, problem, fix) => new InputError(placeOf('protocol', ...path), problem, fix);
}

export function topologyOf(traffic: Traffic, settings: BridgeSettings): Topology {
  const { set } = traffic;
  const refuse = refuser(traffic);
  const buses = [...settings.buses].map(([name, nodes]) => ({ name, nodes }));
  if (buses.length < 2) throw refuse(['buses'], 'a bridge joins two buses or more', 'add one');
  const busOf = new Map<string, number>();
  for (const [bus, { name, nodes }] of buses.entries()) {
    for (const node of nodes) {
      if (!set.nodes.includes(node))
        throw refuse(['buses', name], `unknown node ${node}`, `use one of ${listNames(set.nodes)}`);
      if (busOf.has(node)) throw refuse(['buses', name], `${node} is on two buses`, 'keep it on one');
      busOf.set(node, bus);
    }
  }
  const onNoBus = set.nodes.filter((node) => !busOf.has(node));
  if (onNoBus.length > 0) throw refuse(['buses'], `no bus has ${listNames(onNoBus)}`, 'put every node on a bus');
  const messages = set.messages.toSorted(byPriority).map((message): Placed => {
    const bus = busOf.get(message.node)!;
    const wants = (node: string): boolean => criticalityOf(message, node).level !== 'none';
    return { message, bus, to: buses.flatMap(({ nodes }, other) => (other !== bus && nodes.some(wants) ? other : [])) };
  });
  return { buses, messages };
}

/** The messages on one bus, its own and those forwarded to it. */
export function messagesOn({ messages }: Topology, bus: number): Placed[] {
  return messages.filter((placed) => placed.bus === bus || placed.to.includes(bus));
}

export function setupOf(
  traffic: Traffic & { offsets: 'random' | 'zero' },
  settings: BridgeSettings,
  topology: Topology,
): NetworkSetup {
  const refuse = refuser(traffic);
  const strategy = impliedStrategy({
    group: settings.group !== undefined || settings.groups !== undefined,
    wait: settings.wait !== undefined || settings.waits !== undefined,
  });
  if (settings.strategy && settings.strategy !== strategy) {
    const problem = `the ${settings.strategy} strategy takes ${STRATEGY_NEEDS[settings.strategy]}`;
    throw refuse(['strategy'], problem, `change group or wait, or use ${strategy}`);
  }
  const defaults = STRATEGY_DEFAULTS[strategy];
  const waits = readWaits(settings, topology, refuse);
  return {
    groupSizes: readGroupSizes(settings, settings.group ?? defaults.groupSize, refuse),
    flows: topology.messages.map(({ message, bus, to }) => ({
      bus,
      to,
      frameUs: frameTimeUs(message, traffic),
      // The identifier and the length code, in whole bytes.
      packedBytes: message.size + (message.extended ? 5 : 2),
      periodUs: message.periodUs,
      deadlineUs: message.deadlineUs,
      jitterUs: message.jitterUs,
      offsetUs: message.offsetUs ?? (traffic.offsets === 'zero' ? 0 : undefined),
      waitUs: waits.get(message.id) ?? settings.wait ?? defaults.waitUs,
    })),
    background: settings.background.flatMap(({ flows, gap, size }) =>
      Array.from({ length: flows }, () => ({ meanGapUs: gap, bytes: size })),
    ),
    channel: { loss: settings.loss, attemptLimit: settings.attempts === 'unlimited' ? Infinity : settings.attempts },
  };
}

function readWaits({ waits = new Map() }: BridgeSettings, { messages }: Topology, refuse: Refuse): Map<number, number> {
  const bridged = new Set(messages.flatMap(({ message, to }) => (to.length > 0 ? message.id : [])));
  const byId = new Map<number, number>();
  for (const [key, waitUs] of waits) {
    const id = /^(\d+|0x[0-9a-f]+)$/i.test(key) ? Number(key) : NaN;
    if (!bridged.has(id)) {
      const fix = bridged.size > 0 ? `use one of ${listNames([...bridged].map(String))}` : 'remove it';
      throw refuse(['waits', key], `no message with id ${key} crosses the radio`, fix);
    }
    if (byId.has(id)) throw refuse(['waits', key], `id ${id} has two waiting times`, 'keep one');
    byId.set(id, waitUs);
  }
  return byId;
}

function readGroupSizes({ buses, groups = [] }: BridgeSettings, others: number, refuse: Refuse): number[][] {
  const names = [...buses.keys()];
  const sizes = names.map((): number[] => []);
  for (const [index, { from, to, size }] of groups.entries()) {
    const unknown = [from, to].find((name) => !buses.has(name));
    if (unknown) throw refuse(['groups', index], `unknown bus ${unknown}`, `use one of ${listNames(names)}`);
    if (from === to) throw refuse(['groups', index], `${from} is at both ends`, 'name two buses');
    const row = sizes[names.indexOf(from)]!;
    if (row[names.indexOf(to)]) throw refuse(['groups', index], `${from} to ${to} has two sizes`, 'keep one');
    row[names.indexOf(to)] = size;
  }
  return sizes.map((row) => names.map((_, to) => row[to] ?? others));
}
