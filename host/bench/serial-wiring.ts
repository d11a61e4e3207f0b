// From a bench file to the ways of reaching its parts.
import { dirname } from 'node:path';
import { portPath, transportsOf, type SerialBenchFile } from './bench-file.js';
import type { MonitorKeys, PortName, SerialBoard } from './bench-schema.js';
import { gateLabel, INJECTOR_LABEL, nodeLabel, type BoardAccess, type Wiring } from './bench.js';
import { realClock } from './clock.js';
import { MONITOR_LABEL, TransportMonitor } from './monitor.js';
import { openSerialPort } from './port.js';
import { recoveryCommand, type RecoveryCommand } from './recovery-command.js';
import type { SettingValues } from './transport/kind.js';
import { openTransport } from './transport/open.js';
import type { Transport, TransportOptions } from './transport/transport.js';
import { findUsbPort, listUsbPorts } from './usb-ports.js';

/** A USB name is looked up at every opening, since a board that was plugged in again may have another path. */
async function resolvePort(file: Pick<SerialBenchFile, 'source'>, port: PortName, label: string): Promise<string> {
  return typeof port === 'string' ? portPath(file, port) : findUsbPort(port, await listUsbPorts(), label);
}

export function serialWiring(file: SerialBenchFile): Wiring {
  const access = ({ port, baud, uid }: SerialBoard): BoardAccess => ({
    uid,
    open: async (label) => openSerialPort(await resolvePort(file, port, label), baud, label),
  });
  const { monitor } = file;
  return {
    clock: realClock,
    injector: access(file.injector),
    nodes: [...file.nodes].map(([name, node]) => ({
      name,
      channel: node.channel,
      board: access(node),
      gate: node.gate && access(node.gate),
      standbyBitrate: node.standby,
    })),
    openMonitor:
      monitor &&
      (async () =>
        new TransportMonitor(transportOpener(file, monitor, MONITOR_LABEL), monitor.resolution, monitor.allowAck)),
    // What a device in a node's place sends is known only with a campaign.
    devices: new Map([...file.devices, ...[...(file.ecus?.keys() ?? [])].map((name): [string, []] => [name, []])]),
    recoveryCommands: recoveryCommandsOf(file),
  };
}

/** For the transport that a monitor's or an adapter's keys name. */
export function transportOpener(
  file: Pick<SerialBenchFile, 'source'>,
  keys: MonitorKeys,
  label: string,
): (options: TransportOptions) => Promise<Transport> {
  const { kind, location } = transportsOf(keys)[0]!;
  return async (options) => {
    const resolved = kind.location === 'serial-port' ? await resolvePort(file, location, label) : String(location);
    return openTransport(kind.address(resolved, keys as SettingValues), options);
  };
}

function recoveryCommandsOf(file: SerialBenchFile): Map<string, RecoveryCommand[]> {
  const ifGiven = (name: string, command?: string[]): RecoveryCommand[] =>
    command ? [recoveryCommand(name, command, dirname(file.source.path))] : [];
  const wholeBench = ifGiven("the bench's power command", file.power);
  const parts = new Map<string, Pick<SerialBoard, 'reset' | 'power'> | undefined>([
    [INJECTOR_LABEL, file.injector],
    [MONITOR_LABEL, file.monitor],
  ]);
  for (const [name, node] of file.nodes) parts.set(nodeLabel(name), node).set(gateLabel(name), node.gate);
  return new Map(
    [...parts].map(([label, part]) => [
      label,
      [
        ...ifGiven(`the reset command of ${label}`, part?.reset),
        ...ifGiven(`the power command of ${label}`, part?.power),
        ...wholeBench,
      ],
    ]),
  );
}
