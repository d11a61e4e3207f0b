// From a bench file's devices to the runners that put them on the simulated bus.
import { dirname } from 'node:path';
import type { AdapterBenchFile, BenchFile } from '../../bench/bench-file.js';
import { transportOpener } from '../../bench/serial-wiring.js';
import { sum } from '../../can/sum.js';
import type { Campaign } from '../../campaign/campaign.js';
import { frameTimeUs } from '../../model/frame-time.js';
import { AdapterRunner } from './adapter-runner.js';
import type { Slot } from './ecu-bay.js';
import { FirmwareRunner } from './firmware-runner.js';
import { ProgramRunner } from './program-runner.js';
import type { DeviceRunner } from './runner.js';

/** A device floods when it takes this share of the bus, and twice what its messages need. */
const FLOOD_LOAD = 0.5;

/** The campaign is one that `withDevices` gave. It throws an `InputError` for a module that is no device. */
export function slotsOf(campaign: Campaign, file: BenchFile): Slot[] {
  if (file.kind === 'adapter') return [adapterSlot(file, campaign.set.nodes.length)];
  return (campaign.devices ?? []).map(({ name, messages, channel }) => {
    const load = sum(messages.map((message) => frameTimeUs(message, campaign) / message.periodUs));
    const periodsUs = messages.filter(({ sporadic }) => !sporadic).map(({ periodUs }) => periodUs);
    const runner = runnerOf(name, file, Math.min(...periodsUs));
    return { name, label: `the device ${name}`, channel: channel!, mostLoad: Math.max(FLOOD_LOAD, 2 * load), runner };
  });
}

function runnerOf(name: string, { ecus, source }: BenchFile, shortestPeriodUs: number): DeviceRunner {
  const ecu = ecus?.get(name);
  if (ecu?.kind === 'program') return new ProgramRunner(ecu, dirname(source.path), shortestPeriodUs);
  if (ecu?.kind !== 'firmware') throw new Error(`${name} is no simulated device`);
  return new FirmwareRunner(ecu, source.beside(ecu.firmware), (problem, fix) =>
    source.error(['devices', name, 'firmware'], problem, fix),
  );
}

/** One station stands for the whole physical bus, however full that is. */
function adapterSlot(file: AdapterBenchFile, channel: number): Slot {
  const runner = new AdapterRunner(transportOpener(file, file.adapter, 'the adapter'));
  return { name: 'adapter', label: 'the adapter', channel, mostLoad: Infinity, runner };
}
