import { parse, resolve } from 'node:path';
import { z } from 'zod';
import { ALL_CHANNELS, MAX_CRASHES } from '../../firmware-protocol/commands.js';
import { arbitrationKey } from '../can/identifier.js';
import { formatTime } from '../can/units.js';
import { InputError, type Place } from '../input/input-error.js';
import type { KeySource } from '../input/key-source.js';
import { findMessage } from '../messages/find-message.js';
import type { Message, MessageSet } from '../messages/message-set.js';
import { assumeMinimumGap, excludeMessages } from '../messages/select.js';
import { listNames } from '../messages/wording.js';
import { LAYOUTS, type LayoutName } from '../protocols/rid.js';
import type { Campaign, Fault, Traffic } from './campaign.js';
import { protocolOf, type CampaignProtocols } from './protocol.js';
import { campaignSchema, MAX_CASES, MAX_DURATION_US, MESSAGES_FIX, type CampaignKeys } from './schema.js';
import { loadMessageSource } from './capture-traffic.js';
import { readExpected } from './expect/read.js';
import { checkedDataBitrate } from './fd.js';
import { countCases } from './plan.js';
import { POLICIES } from './policies.js';
import { readFault } from './read-fault.js';
import { readProtection } from './rest-bus/read-protection.js';
import { readSignals } from './rest-bus/read-signals.js';
import { keepWrittenKeys } from './written-keys.js';

/** An injector's channel number is one byte. */
const MAX_NODES = ALL_CHANNELS;
const MAX_COUNT = 0xffffffff;

/** The node that is added to a set with a single node, so that its frames are acknowledged. */
const LISTENER = 'listener';

/** The messages and bit rates of a campaign, for analysis. */
export function readCampaignTraffic(source: KeySource, protocols: CampaignProtocols): Traffic {
  const keys = source.read(campaignSchema(protocols));
  const traffic = readTraffic(source, keys, protocols);
  if (chooseLayout(keys, traffic.set, source) === 'standard') return traffic;
  const note = `${source.path}: this times the set's own frames, but a run sends longer, extended ones that carry the RID`;
  return { ...traffic, set: { ...traffic.set, warnings: [...traffic.set.warnings, note] } };
}

/** Reads a campaign and everything that it names. Bad input is refused here, before any board is used. */
export function readCampaign(source: KeySource, protocols: CampaignProtocols): Campaign {
  const keys = source.read(campaignSchema(protocols));
  const traffic = readTraffic(source, keys, protocols);
  const set = keys.messages ? fitForBoards(traffic.set, keys.duration, source) : traffic.set;
  const layout = chooseLayout(keys, set, source);
  const bare: Campaign = {
    name: keys.name ?? parse(source.path).name,
    placeOf: traffic.placeOf,
    set,
    benchPath: keys.bench && source.beside(keys.bench),
    bitrate: traffic.bitrate,
    durationUs: keys.duration,
    seed: keys.seed,
    repeats: keys.repeats,
    offsets: keys.offsets,
    policies: keys.policy,
    layout,
    allow: keys.allow ?? [],
    capture: keys.capture,
    ...(!keys.driverCheck && { driverCheck: false }),
    nodes: keys.nodes ?? new Map(),
    faults: [],
    protocol: keys.protocol,
  };
  bare.dataBitrate = checkedDataBitrate(bare, traffic.dataBitrate);
  const prepared = protocolOf(protocols, keys)?.prepare?.(bare, keys.protocol!) ?? bare;
  const withRestBus = { ...prepared, ...readRestBus(keys, prepared.set, source) };
  const campaign = {
    ...withRestBus,
    faults: readFaults(keys, withRestBus, source),
    ...readExpected(keys, prepared.set, source),
  };
  refuseUnknownNodes(campaign.nodes.keys(), campaign.set.nodes, source);
  if (countCases(campaign) > MAX_CASES) {
    const problem = `the sweeps and repeats make ${countCases(campaign)} cases`;
    throw source.error(['repeats'], problem, `split the campaign into ones of at most ${MAX_CASES}`);
  }
  keepWrittenKeys(campaign, () => writtenKeys(source, keys));
  return campaign;
}

/** Checks the names under a file's `nodes` key. */
export function refuseUnknownNodes(names: Iterable<string>, known: string[], source: KeySource): void {
  const unknown = [...names].find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw source.error(['nodes', unknown], `unknown node ${unknown}`, `use one of ${listNames(known)}`);
}

export function withListener(nodes: string[]): string[] {
  return nodes.length > 1 ? nodes : [...nodes, nodes[0] === LISTENER ? `${LISTENER}2` : LISTENER];
}

function readMessages(source: KeySource, keys: CampaignKeys, protocols: CampaignProtocols): MessageSet {
  if (!keys.messages) {
    const own = protocolOf(protocols, keys)?.ownTraffic?.(keys.protocol!);
    if (own) return own;
    throw source.error([], 'messages is missing', MESSAGES_FIX);
  }
  const { exclude, minGap } = keys.messages;
  let set = loadMessageSource(keys.messages, keys, source);
  if (exclude) {
    const place = source.placeOf(['messages', 'exclude']);
    const ids = exclude.id.map((key) => (typeof key === 'number' ? key : findMessage(set, key, place).id));
    set = excludeMessages(set, { nodes: exclude.node, ids }, place);
  }
  return minGap === undefined ? set : assumeMinimumGap(set, minGap);
}

function readTraffic(source: KeySource, keys: CampaignKeys, protocols: CampaignProtocols): Traffic {
  const set = readMessages(source, keys, protocols);
  const bitrate = keys.bitrate ?? set.bitrate;
  if (bitrate === undefined) throw source.error([], 'bitrate is missing', 'add a line such as bitrate: 500k');
  const unused = Object.values(protocols).filter((protocol) => protocol !== protocolOf(protocols, keys));
  const columnWarnings = unused.flatMap((protocol) => protocol.unusedColumnWarnings?.(set) ?? []);
  return {
    set: { ...set, warnings: [...source.warnings, ...set.warnings, ...columnWarnings] },
    bitrate,
    dataBitrate: keys.dataBitrate ?? set.dataBitrate,
    protocol: keys.protocol,
    placeOf: (...steps) => source.placeOf(steps),
  };
}

function fitForBoards(set: MessageSet, durationUs: number, source: KeySource): MessageSet {
  const refuse = (problem: string, fix: string): InputError =>
    source.error(['messages'], `${set.file} ${problem}`, fix);
  if (set.messages.length === 0) throw refuse('has no message with a period', 'give periods there, or minGap here');
  if (set.nodes.length > MAX_NODES) throw refuse(`has ${set.nodes.length} nodes`, `exclude all but ${MAX_NODES}`);
  const messages = set.messages.map((message) => inWholeMicroseconds(message, durationUs, set.file));
  return { ...set, nodes: withListener(set.nodes), messages };
}

function inWholeMicroseconds(message: Message, durationUs: number, file: string): Message {
  const refuse = (problem: string, fix: string): InputError =>
    new InputError({ file, line: message.line }, problem, fix);
  const { periodUs, deadlineUs, jitterUs, offsetUs } = message;
  if (Math.max(periodUs, deadlineUs + jitterUs, offsetUs ?? 0) > MAX_DURATION_US) {
    throw refuse(`id ${message.id} has a time too long for a board`, `use at most ${formatTime(MAX_DURATION_US)}`);
  }
  if (periodUs < 1 || durationUs / Math.round(periodUs) > MAX_COUNT) {
    throw refuse(`id ${message.id} has a period too short for a board to count`, 'lengthen it, or shorten the run');
  }
  return {
    ...message,
    periodUs: Math.round(periodUs),
    deadlineUs: Math.floor(deadlineUs),
    jitterUs: Math.floor(jitterUs),
    offsetUs: offsetUs && Math.round(offsetUs),
  };
}

function chooseLayout(keys: CampaignKeys, set: MessageSet, source: KeySource): LayoutName {
  const ranks = set.messages.length + (keys.faults ?? []).filter(({ babble }) => babble !== undefined).length;
  const { capacity } = LAYOUTS.standard;
  const needsExtended = ranks > capacity && keys.policy.some((name) => POLICIES[name].gated);
  if (needsExtended && keys.layout === 'standard') {
    throw source.error(
      ['layout'],
      `the standard layout holds ${capacity} messages, not ${ranks}`,
      'use layout: extended',
    );
  }
  return keys.layout ?? (needsExtended ? 'extended' : 'standard');
}

function writtenKeys(source: KeySource, { messages }: CampaignKeys): Record<string, unknown> {
  const written = source.read(z.record(z.string(), z.unknown()));
  const options = typeof written.messages === 'object' ? written.messages : {};
  return { ...written, messages: messages?.file && { ...options, file: resolve(source.beside(messages.file)) } };
}

function readRestBus(keys: CampaignKeys, set: MessageSet, source: KeySource): Pick<Campaign, 'signals' | 'protection'> {
  const [key] = (['signals', 'protect'] as const).filter((name) => keys[name]?.size);
  if (key && keys.protocol) throw underProtocol(source.placeOf([key]), keys.protocol.name);
  const protection = keys.protect?.size ? readProtection(keys.protect, set, source) : undefined;
  const signals = keys.signals?.size ? readSignals(keys.signals, set, protection ?? [], source) : undefined;
  return { signals, protection };
}

function underProtocol(place: Place, protocol: string): InputError {
  return new InputError(place, `there is no rest bus under ${protocol}`, 'remove this, or the protocol');
}

function readFaults(keys: CampaignKeys, { set, layout, protection }: Campaign, source: KeySource): Fault[] {
  const faults: Fault[] = [];
  for (const [index, entry] of (keys.faults ?? []).entries()) {
    const placeOf = (key: string): Place => source.placeOf(['faults', index, key]);
    const error = (key: string, problem: string, fix: string): InputError => new InputError(placeOf(key), problem, fix);
    const allExtended = layout === 'extended';
    const fault = readFault(entry, { set, durationUs: keys.duration, allExtended, protection, placeOf, error });
    if (fault.kind === 'rest-bus' && keys.protocol) throw underProtocol(placeOf(fault.effect), keys.protocol.name);
    if (
      fault.kind === 'babble' &&
      faults.some((other) => other.kind === 'babble' && arbitrationKey(other) === arbitrationKey(fault))
    ) {
      throw error('id', `id ${fault.id} already babbles`, 'give each babbling fault an id of its own');
    }
    if (
      fault.kind === 'crash' &&
      faults.filter(({ kind, node }) => kind === 'crash' && node === fault.node).length >= MAX_CRASHES
    ) {
      throw error('crash', `${fault.node} crashes too often`, `give a node at most ${MAX_CRASHES} crashes`);
    }
    faults.push(fault);
  }
  return faults;
}
