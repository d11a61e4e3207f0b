// A device in a node's place: the boards play the other nodes, and the monitor watches the device.
import type { BenchFile } from '../bench/bench-file.js';
import { DEFAULT_TOLERANCE, type DeviceMessage, type Devices } from '../bench/device-keys.js';
import type { Ecu } from '../bench/ecu-keys.js';
import { MAX_CLASSIC_SIZE, MAX_FD_SIZE } from '../can/frame.js';
import { byPriority } from '../can/identifier.js';
import type { Message } from '../messages/message-set.js';
import type { Campaign, PlacedDevice } from './campaign.js';
import { refuseMisfits } from './device-fit.js';
import type { DiagnosticAddress } from './expect/expectation.js';

/** A frame needs a node to acknowledge it, also while the device is bus-off. */
const LEAST_NODES = 2;
const TESTER = 'the tester';

/** The campaign as it runs on a bench whose devices take the place of nodes. Applied again, it changes nothing. */
export function withDevices(campaign: Campaign, file: BenchFile | undefined): Campaign {
  if (!file?.ecus || campaign.devices) return campaign;
  const { set } = campaign;
  const { ecus } = file;
  const nodes = withAcknowledgers(
    set.nodes.filter((name) => !ecus.has(name)),
    file,
  );
  // On the simulated bench, the nodes and the declared devices have the first channels.
  const firstChannel = nodes.length + (file.devices?.size ?? 0);
  const devices = [...ecus].map(([name, ecu], index): PlacedDevice => {
    const messages = set.messages.filter(({ node }) => node === name);
    return { name, messages, ...traitsOf(ecu, file, firstChannel + index) };
  });
  refuseMisfits(campaign, devices, file);
  return { ...campaign, set: { ...set, nodes, messages: set.messages.filter(({ node }) => !ecus.has(node)) }, devices };
}

function traitsOf(ecu: Ecu, file: BenchFile, freeChannel: number): Omit<PlacedDevice, 'name' | 'messages'> {
  if (ecu.kind === 'firmware') return { channel: freeChannel, tickUs: ecu.tickUs };
  if (ecu.kind === 'program') return { channel: freeChannel, hostTimed: true };
  return file.kind === 'adapter' ? { hostTimed: true } : { channel: ecu.channel };
}

/** On boards, any that the campaign does not use will do. */
function withAcknowledgers(nodes: string[], file: BenchFile): string[] {
  const spare = [...(file.kind === 'serial' ? file.nodes.keys() : []), 'listener', 'listener2', 'listener3'];
  const unused = spare.filter((name) => !nodes.includes(name) && !file.ecus?.has(name));
  return [...nodes, ...unused.slice(0, Math.max(0, LEAST_NODES - nodes.length))];
}

/** What the monitor watches: the devices that the bench file declares by their messages, and those in a node's place. */
export function watchedDevices({ devices = [], set, diagnostics }: Campaign, declared: Devices = new Map()): Devices {
  const placed = devices.map((device): [string, DeviceMessage[]] => [
    device.name,
    [
      ...device.messages.map((message) => watched(message, device)),
      ...set.leftOut
        .filter(({ node }) => node === device.name)
        .map(({ shape = { size: MAX_CLASSIC_SIZE, fd: false, bitRateSwitch: false }, ...message }) =>
          watched({ ...message, ...shape, periodUs: 0, jitterUs: 0, sporadic: true }, device),
        ),
    ],
  ]);
  const all = new Map([...declared, ...placed]);
  for (const device of devices) addDiagnosticFrames(all, device, diagnostics?.get(device.name));
  return all;
}

/** Requests and responses come when they will. They are no undeclared traffic, and they enter the bounds. */
function addDiagnosticFrames(all: Devices, device: PlacedDevice, address: DiagnosticAddress | undefined): void {
  if (!address) return;
  const fd = address.fd !== undefined;
  const shape = { size: fd ? MAX_FD_SIZE : MAX_CLASSIC_SIZE, fd, bitRateSwitch: false };
  for (const [sender, id] of [
    [device.name, address.response],
    [TESTER, address.request],
  ] as const) {
    if ([...all.values()].flat().some((message) => byPriority(message, id) === 0)) continue;
    const message = watched({ ...id, ...shape, periodUs: 0, jitterUs: 0, sporadic: true }, device);
    all.set(sender, [...(all.get(sender) ?? []), message]);
  }
}

type Watchable = Pick<
  Message,
  'id' | 'extended' | 'name' | 'size' | 'fd' | 'bitRateSwitch' | 'periodUs' | 'jitterUs' | 'sporadic'
>;

function watched(message: Watchable, { tickUs, hostTimed }: PlacedDevice): DeviceMessage {
  const { id, extended, name, size, fd, bitRateSwitch, periodUs, sporadic = false } = message;
  // A set's jitter is that of the release, and most sets give none.
  const jitterUs = message.jitterUs + Math.floor(periodUs / 2);
  const fromSet = { name, fd, bitRateSwitch, sporadic, tickUs, hostTimed };
  return { id, extended, size, periodUs, jitterUs, tolerance: DEFAULT_TOLERANCE, fromSet };
}
