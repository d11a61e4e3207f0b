// Refuses what a campaign cannot ask for when a device takes a node's place.
import type { BenchFile } from '../bench/bench-file.js';
import { InputError } from '../input/input-error.js';
import { resembles } from '../messages/spelling.js';
import type { Campaign, Fault, PlacedDevice } from './campaign.js';
import { POLICIES } from './policies.js';

export function refuseMisfits(campaign: Campaign, devices: PlacedDevice[], file: BenchFile): void {
  refuseMisspelling(campaign, devices, file);
  const { name } = devices[0]!;
  const refuse = (path: (string | number)[], problem: string, fix: string): never => {
    throw new InputError(campaign.placeOf(...path), problem, fix);
  };
  if (campaign.protocol) {
    refuse(
      ['protocol'],
      `${campaign.protocol.name} needs canrig's own firmware on every node`,
      `use a bench without the device ${name}`,
    );
  }
  const gated = campaign.policies.find((policy) => POLICIES[policy].gated);
  if (gated)
    refuse(
      ['policy'],
      `${gated} changes the identifiers, and the device ${name} would not follow`,
      'use policy: standard',
    );
  if (campaign.layout === 'extended') {
    refuse(['layout'], `this layout changes the identifiers, and the device ${name} would not follow`, 'remove it');
  }
  const configured = devices.find((device) => campaign.nodes.has(device.name))?.name;
  if (configured !== undefined) {
    refuse(['nodes', configured], `${configured} is a device, which decides this for itself`, 'remove its settings');
  }
  for (const [index, fault] of campaign.faults.entries()) {
    const obstacle = obstacleTo(fault, devices, file);
    if (obstacle) refuse(['faults', index], ...obstacle);
  }
}

/** A device may be one that the set does not have. Misspelt, it would send against the node that it should replace. */
function refuseMisspelling({ set }: Campaign, devices: PlacedDevice[], { source, ecus }: BenchFile): void {
  for (const { name } of devices.filter((device) => !set.nodes.includes(device.name))) {
    const meant = set.nodes.find((node) => !ecus?.has(node) && resembles(name, node));
    if (meant === undefined) continue;
    throw source.error(['devices', name], `${set.file} has no node ${name}`, `write ${meant}, or a name less like it`);
  }
}

function obstacleTo(
  fault: Fault,
  devices: PlacedDevice[],
  { kind, source }: BenchFile,
): [problem: string, fix: string] | undefined {
  const device = devices.find(({ name }) => name === fault.node);
  if (fault.kind !== 'aimed' && fault.kind !== 'timed') {
    return (
      device && [
        `${device.name} is a device, and only a node that canrig plays can have this fault`,
        'put it on another node',
      ]
    );
  }
  if (kind === 'adapter') {
    const problem = `a bit fault needs an injector, but ${source.path} has only an adapter, which sends whole frames`;
    return [problem, 'remove the fault, or use the simulated bench or one with boards'];
  }
  if (!device || device.channel !== undefined) return undefined;
  const fix = `give it a channel in ${source.path}, or use node: bus with drive: true`;
  return [`the device ${device.name} has no multiplexer on its receive path`, fix];
}
