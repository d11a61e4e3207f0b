// Puts virtual boards below the drivers. They are reached by their lines and by nothing else.
import type { BoardAccess, Wiring } from '../bench/bench.js';
import type { MonitorTraits, SimulatedBenchFile } from '../bench/simulated-bench-file.js';
import { VERSION } from '../record/version.js';
import type { NodeProtocolFactory } from '../sim/boards/node-protocol.js';
import { VirtualBench } from '../sim/boards/virtual-bench.js';
import { VirtualClock } from '../sim/boards/virtual-clock.js';
import { virtualPort, type LineDevice } from '../sim/boards/virtual-port.js';
import { chooseFirmware } from './firmware-choice.js';
import { refuseUnknownNodes } from '../campaign/load.js';
import { simulatedMonitor } from './monitor.js';

/** Virtual boards for the named nodes, each on the channel of its index, and ideal unless the file says otherwise. */
export function buildVirtualBench(
  names: string[],
  file?: SimulatedBenchFile,
  protocols?: readonly NodeProtocolFactory[],
  spareChannels = 0,
): VirtualBench {
  if (file) refuseUnknownNodes(file.nodes.keys(), names, file.source);
  return new VirtualBench({
    firmwareVersion: VERSION,
    protocols,
    spareChannels,
    injector: chooseFirmware(file?.injector ?? {}, 'injector', ['injector'], file),
    chains: names.map((name, channel) => {
      const { gate = {}, ...node } = file?.nodes.get(name) ?? {};
      return {
        channel,
        node: chooseFirmware(node, 'node', ['nodes', name], file),
        gate: chooseFirmware(gate, 'gate', ['nodes', name, 'gate'], file),
      };
    }),
  });
}

export function simulatedWiring(names: string[], bench: VirtualBench, monitor?: MonitorTraits): Wiring {
  return {
    clock: new VirtualClock(bench),
    injector: accessTo(bench.injector),
    nodes: bench.chains.map(({ channel, node, gate }) => ({
      name: names[channel]!,
      channel,
      board: accessTo(node),
      gate: gate && accessTo(gate),
    })),
    openMonitor: async () => simulatedMonitor(bench, monitor),
  };
}

function accessTo(board: LineDevice): BoardAccess {
  return {
    async open() {
      const stream = virtualPort(board);
      return { stream, close: async () => void stream.destroy() };
    },
  };
}
