// The record of what a run was given, and the fingerprints by which two runs are known to be of the same thing.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { DRIVE_CAPABILITY, LIVE_CAPABILITY } from '../../firmware-protocol/commands.js';
import { PROTOCOL_VERSION } from '../../firmware-protocol/line.js';
import { REST_BUS_CAPABILITY } from '../../firmware-protocol/rest-bus.js';
import type { BenchFile } from '../bench/bench-file.js';
import { byPriority } from '../can/identifier.js';
import type { RunInputs, Shard } from '../record/inputs.js';
import { FORMAT } from '../record/results.js';
import { VERSION } from '../record/version.js';
import type { BenchSession } from './bench-session.js';
import type { Campaign } from '../campaign/campaign.js';
import { playsRestBus, startPayloads } from '../campaign/rest-bus/program.js';
import type { Case } from '../campaign/plan.js';

const FINGERPRINT_DIGITS = 16;
/** Virtual boards lacked these in format 1, and they change nothing for a campaign that does not use them. */
const LATER_CAPS = [REST_BUS_CAPABILITY, DRIVE_CAPABILITY, LIVE_CAPABILITY];

function withPlainMaps(_key: string, value: unknown): unknown {
  return value instanceof Map ? Object.fromEntries(value) : value;
}

/** Keys are sorted, so that the order in which code builds an object does not matter. */
export function fingerprint(value: unknown): string {
  const text = JSON.stringify(value, (key, item: unknown) => {
    const plain = withPlainMaps(key, item);
    if (typeof plain !== 'object' || plain === null || Array.isArray(plain)) return plain;
    return Object.fromEntries(Object.entries(plain).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
  return createHash('sha256').update(text).digest('hex').slice(0, FINGERPRINT_DIGITS);
}

/** Receivers change nothing on the bus, and format 1 had none. `mismatch` compares them where both runs have them. */
export function messagesFingerprint({ set }: Campaign): string {
  const messages = set.messages
    .toSorted(byPriority)
    .map((message) => ({ ...message, line: undefined, name: undefined, receivers: undefined }));
  return fingerprint([set.nodes.toSorted(), messages]);
}

/** The driver check changes no case, so a baseline holds with it and without. */
function campaignFingerprint(campaign: Campaign): string {
  // The database's start values reach the bus only with a rest bus.
  const payloads = playsRestBus(campaign) ? startPayloads(campaign) : undefined;
  return fingerprint({
    ...campaign,
    payloads,
    set: messagesFingerprint(campaign),
    benchPath: undefined,
    driverCheck: undefined,
  });
}

/** Another board with the same firmware gives the same fingerprint, so that shards can run on identical benches. */
function benchFingerprint(file: BenchFile | undefined, { kind, boards }: BenchSession): string {
  // Third-party devices are judged and enter the bounds, so they count on serial ports too.
  const devices = file?.devices?.size || file?.ecus ? { devices: file.devices, ecus: file.ecus } : undefined;
  const traits = file?.kind === 'simulated' ? { ...file, source: undefined, modules: moduleDigests(file) } : devices;
  const greetings = boards.map((board) => {
    const caps = board.caps.filter((word) => !board.caps.includes('sim') || !LATER_CAPS.includes(word));
    return { ...board, caps, uid: undefined, boots: undefined };
  });
  return fingerprint([kind, traits, greetings]);
}

/** A run must not go on with another build of a device's firmware. */
function moduleDigests({ ecus, source }: BenchFile): string[] | undefined {
  const paths =
    ecus && [...ecus.values()].flatMap((ecu) => (ecu.kind === 'firmware' ? source.beside(ecu.firmware) : []));
  return paths?.map((path) => createHash('sha256').update(readFileSync(path)).digest('hex'));
}

export interface RunParts {
  campaign: Campaign;
  /** Of all shards. */
  plan: Case[];
  shard: Shard | undefined;
  benchFile: BenchFile | undefined;
  bench: BenchSession | undefined;
}

export function describeInputs({ campaign, plan, shard, benchFile, bench }: RunParts): RunInputs {
  const { set, ...settings } = campaign;
  // A database's signals would be most of the file.
  const messageSet = { ...set, layouts: undefined };
  const inputs: RunInputs = {
    format: FORMAT,
    startedAt: new Date().toISOString(),
    versions: { canrig: VERSION, node: process.versions.node, protocol: PROTOCOL_VERSION },
    fingerprints: {
      campaign: campaignFingerprint(campaign),
      messages: messagesFingerprint(campaign),
      bench: bench && benchFingerprint(benchFile, bench),
    },
    shard,
    campaign: settings,
    messageSet,
    bench: { file: benchFile?.source.path, text: benchFile?.source.text, boards: bench?.boards },
    cases: plan.map(({ name, params, seed }) => ({ name, params, seed })),
  };
  return JSON.parse(JSON.stringify(inputs, withPlainMaps));
}

/** Undefined if the record names no receivers. */
function receiversFingerprint({ messageSet }: RunInputs): string | undefined {
  const receivers = messageSet.messages
    .toSorted(byPriority)
    .map((message) => ('receivers' in message ? message.receivers : null));
  return receivers.some(Boolean) ? fingerprint(receivers) : undefined;
}

/** Why the results of two runs must not be put together, or undefined if they may. */
export function mismatch(a: RunInputs, b: RunInputs): string | undefined {
  if (a.versions.canrig !== b.versions.canrig) return `canrig ${a.versions.canrig}, not ${b.versions.canrig}`;
  if (a.fingerprints.messages !== b.fingerprints.messages) return 'another message set';
  if (new Set([a, b].flatMap((run) => receiversFingerprint(run) ?? [])).size > 1) return 'other receivers';
  if (a.campaign.seed !== b.campaign.seed) return `seed ${a.campaign.seed}, not ${b.campaign.seed}`;
  if (a.fingerprints.campaign !== b.fingerprints.campaign) return 'another campaign';
  const benches = [a, b].flatMap(({ fingerprints }) => fingerprints.bench ?? []);
  return new Set(benches).size > 1 ? 'another bench or other firmware' : undefined;
}
