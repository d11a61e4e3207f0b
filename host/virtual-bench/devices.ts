// Third-party devices on the simulated bench: virtual nodes that no driver knows of, and that only the monitor shows.
import { encodeRequest } from '../../firmware-protocol/codec.js';
import type { Args, Verb } from '../../firmware-protocol/commands.js';
import { MAX_TIME_US } from '../../firmware-protocol/values.js';
import type { BenchFile } from '../bench/bench-file.js';
import type { Wiring } from '../bench/bench.js';
import type { DeviceMessage, Devices } from '../bench/device-keys.js';
import type { Monitor } from '../bench/monitor.js';
import { arbitrationKey } from '../can/identifier.js';
import type { NodeProtocolFactory } from '../sim/boards/node-protocol.js';
import { VirtualClock } from '../sim/boards/virtual-clock.js';
import type { LineDevice } from '../sim/boards/virtual-port.js';
import { EcuBay, type Slot } from './ecu/ecu-bay.js';
import { buildVirtualBench, simulatedWiring } from './wiring.js';

/** The wiring of a simulated bench, with the devices that its file declares and the user's ECUs in `slots`. */
export function simulatedWiringOf(
  names: string[],
  file: (BenchFile & { kind: 'simulated' }) | undefined,
  protocols: readonly NodeProtocolFactory[],
  slots: Slot[] = [],
): Wiring {
  const devices: Devices = file?.devices ?? new Map();
  // No node can have these names, so the file's traits never reach a device.
  const all = [...names, ...[...devices.keys()].map((name) => `\0${name}`)];
  const virtual = buildVirtualBench(all, file, protocols, slots.length);
  const plain = simulatedWiring(all, virtual, file?.monitor);
  const wiring = slots.length > 0 ? withBay(plain, new EcuBay(virtual, slots)) : plain;
  if (devices.size === 0) return wiring;
  const boards = virtual.chains.slice(names.length).map(({ node }) => node);
  const openMonitor = async (): Promise<Monitor> => {
    const monitor = await wiring.openMonitor!();
    return {
      start(bitrate, onFrame, onReport, dataBitrate) {
        [...devices.values()].forEach((messages, index) => switchOn(boards[index]!, messages, bitrate, dataBitrate));
        return monitor.start(bitrate, onFrame, onReport, dataBitrate);
      },
      stop() {
        for (const board of boards) tell(board, 'reset', {});
        return monitor.stop();
      },
      close: () => monitor.close(),
    };
  };
  return { ...wiring, nodes: wiring.nodes.slice(0, names.length), devices, openMonitor };
}

function withBay(wiring: Wiring, bay: EcuBay): Wiring {
  const openMonitor = async (): Promise<Monitor> => bay.reportThrough(await wiring.openMonitor!());
  return { ...wiring, clock: new VirtualClock(bay), ecus: bay, openMonitor };
}

function tell<V extends Verb>(board: LineDevice, verb: V, args: Args<V>): void {
  board.receive(encodeRequest(1, verb, args));
}

/** It starts with the nodes, and then sends for as long as the monitor listens. */
function switchOn(board: LineDevice, messages: DeviceMessage[], bitrate: number, drate?: number): void {
  for (const [i, { id, extended, size, periodUs, actual = {} }] of messages.entries()) {
    const { period = periodUs, jitter = 0, until } = actual;
    const seed = arbitrationKey({ id, extended });
    tell(board, 'tx', { i, id: { id, extended }, size, period, offset: 0, deadline: MAX_TIME_US, jitter, seed, until });
  }
  tell(board, 'arm', { run: 1, rate: bitrate, drate, duration: MAX_TIME_US, drain: 0, watchdog: 0 });
}
