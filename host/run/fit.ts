// Refuses a campaign that asks for more than a bench has, before any board is armed.
import { BenchError } from '../bench/bench-error.js';
import type { BenchFile } from '../bench/bench-file.js';
import type { Bench } from '../bench/bench.js';
import type { BoardDriver } from '../bench/drivers/board-driver.js';
import { refusePlainCanDefects } from '../bench/simulated-bench-file.js';
import { arbitrationKey, formatIdentifier } from '../can/identifier.js';
import { formatBitrate } from '../can/units.js';
import { InputError } from '../input/input-error.js';
import type { Campaign } from '../campaign/campaign.js';
import { withDevices } from '../campaign/devices.js';
import { refuseClassicBoards } from '../campaign/fd.js';
import { refuseUnknownNodes } from '../campaign/load.js';
import type { Case } from '../campaign/plan.js';
import type { CaseProgram, Channels } from '../campaign/programs.js';
import { checkRestBus } from '../campaign/rest-bus/fit.js';
import { scheduleFlows } from '../campaign/schedule.js';
import { slotsOf } from '../virtual-bench/ecu/slots.js';
import { ownBenchOf, planCase, type Protocols } from './protocol.js';

/** Policies differ in what they ask of the boards. Rates and repeats do not, except that a rate of 0 asks for less. */
function programsByPolicy(protocols: Protocols, campaign: Campaign, channels: Channels): CaseProgram[] {
  const fullest = (policy: Case['policy']): Case => ({
    name: policy,
    params: { policy },
    policy,
    seed: 0,
    intensities: new Map(),
  });
  return campaign.policies.map((policy) => planCase(protocols, campaign, fullest(policy), channels).program);
}

/** The checks that need only the bench file, and no board. */
export function checkBenchFile(protocols: Protocols, whole: Campaign, file: BenchFile): void {
  const own = ownBenchOf(protocols, whole);
  if (own) throw own.refusal;
  const campaign = withDevices(whole, file);
  refuseDeviceIds(campaign, file);
  if (file.kind === 'simulated') {
    if (campaign.protocol) refusePlainCanDefects(file, campaign.protocol.name);
    // Making the runners checks the devices' modules.
    slotsOf(campaign, file);
    return refuseUnknownNodes(file.nodes.keys(), campaign.set.nodes, file.source);
  }
  const { source, bitrate = campaign.bitrate } = file;
  if (bitrate !== campaign.bitrate) {
    throw new InputError(
      campaign.placeOf('bitrate'),
      `the bench runs at ${formatBitrate(bitrate)}, not at ${formatBitrate(campaign.bitrate)}`,
      `change the bitrate here or in ${source.path}`,
    );
  }
  if (file.kind === 'adapter') return;
  const { nodes } = file;
  const absent = campaign.set.nodes.find((name) => !nodes.has(name));
  if (absent !== undefined && !whole.set.nodes.includes(absent)) {
    throw source.error(['nodes'], 'beside a device, the bench needs two nodes, to acknowledge each other', 'add one');
  }
  if (absent !== undefined) {
    throw source.error(['nodes'], `the campaign needs a node ${absent}`, 'add it, or exclude it from the messages');
  }
  const channels = [...nodes].map(([name, { channel }]) => ({ name, channel }));
  const chains = programsByPolicy(protocols, campaign, channels).flatMap((program) => program.chains);
  const bare = chains.find(({ name, gates }) => gates.length > 0 && !nodes.get(name)!.gate);
  if (bare)
    throw source.error(['nodes', bare.name], `${bare.name} has no gate`, 'add one, or run neither mrmc nor mrmc+');
}

/** Cases can run side by side only if each gets a bench and devices of its own. */
export function refuseJobs(file: BenchFile | undefined): void {
  const attached = [...(file?.ecus?.values() ?? [])].some((ecu) => ecu.kind === 'program' && !ecu.command);
  const problem =
    (file?.kind === 'serial' && 'boards on serial ports run one case at a time') ||
    (file?.kind === 'adapter' && 'an adapter runs one case at a time') ||
    (attached && 'a program that is attached by hand runs one case at a time');
  if (problem) throw new InputError({ file: '--jobs' }, problem, 'leave it out');
}

/** Two senders of one identifier destroy each other's frames. Under a gated policy the nodes send other identifiers. */
function refuseDeviceIds(campaign: Campaign, { devices, source }: BenchFile): void {
  if (!devices?.size) return;
  const placed = new Map(
    campaign.devices?.flatMap(({ messages }) => messages.map((each) => [arbitrationKey(each), each])),
  );
  for (const [name, messages] of devices) {
    const index = messages.findIndex((message) => placed.has(arbitrationKey(message)));
    const rival = index >= 0 && placed.get(arbitrationKey(messages[index]!));
    if (rival)
      throw source.error(
        ['devices', name, index],
        `${rival.node} sends 0x${formatIdentifier(rival)} too`,
        'remove it here',
      );
  }
  for (const policy of campaign.policies) {
    const flows = new Map(
      scheduleFlows(campaign, { policy, seed: 0 }).map((flow) => [arbitrationKey(flow.wire), flow]),
    );
    for (const [name, messages] of devices) {
      const index = messages.findIndex((message) => flows.has(arbitrationKey(message)));
      if (index < 0) continue;
      const { node, wire } = flows.get(arbitrationKey(messages[index]!))!;
      const problem = `${node} sends 0x${formatIdentifier(wire)} too, under the policy ${policy}`;
      throw source.error(
        ['devices', name, index],
        problem,
        "exclude that id from the campaign's messages, or use another policy or layout",
      );
    }
  }
}

/** The checks against the limits that the boards report when they connect. */
export function checkBoards(protocols: Protocols, campaign: Campaign, bench: Bench): void {
  const check = ({ label, greeting }: BoardDriver, slots: number, key: string): void => {
    if (campaign.bitrate > greeting.rate) {
      throw new InputError(
        campaign.placeOf('bitrate'),
        `${label} cannot follow ${formatBitrate(campaign.bitrate)}`,
        `use at most ${formatBitrate(greeting.rate)}`,
      );
    }
    if (slots > greeting.slots) {
      throw new InputError(
        campaign.placeOf(key),
        `${label} would need ${slots} slots`,
        `give it at most ${greeting.slots} ${key}`,
      );
    }
  };
  refuseClassicBoards(campaign, bench);
  const { channels = Infinity } = bench.injector.greeting;
  const paths = [...bench.nodes.filter(({ name }) => campaign.set.nodes.includes(name)), ...(campaign.devices ?? [])];
  const beyond = paths.find(({ channel = -1 }) => channel >= channels);
  if (beyond) {
    throw new BenchError(
      `node ${beyond.name} is on channel ${beyond.channel}, but the injector has ${channels}; run canrig bench init`,
    );
  }
  for (const program of programsByPolicy(protocols, campaign, bench.nodes)) {
    checkRestBus(campaign, program, bench);
    check(bench.injector, program.injector.length, 'faults');
    for (const {
      name,
      node: { extension },
      sends,
      receives,
      gates,
    } of program.chains) {
      const { driver, gate } = bench.nodes.find((node) => node.name === name)!;
      if (extension && !driver.greeting.caps.includes(extension.capability)) {
        throw new InputError(
          campaign.placeOf('protocol'),
          `${driver.label} has no ${extension.capability} in its greeting`,
          extension.fix ?? 'flash firmware that has it',
        );
      }
      check(driver, Math.max(sends.length, receives.length, extension?.slots ?? 0), 'messages');
      if (gate && gates.length > 0) check(gate, gates.length, 'messages');
    }
  }
}
