import type { Frame } from '../../can/frame.js';
import type { Tap } from '../tap.js';
import type { BoardLimits, BoardOptions } from './board.js';
import { Bus } from '../bus.js';
import type { BenchBoard, BenchGate, BenchNode, Firmware } from '../firmware/firmware.js';
import { withHoldWire } from '../firmware/hold-wire.js';
import { GateBoard } from './gate-board.js';
import { InjectorBoard } from './injector-board.js';
import { NodeBoard, type NodeTraits } from './node-board.js';
import type { NodeProtocolFactory } from './node-protocol.js';

function typeScriptFirmware(protocols: readonly NodeProtocolFactory[]): Firmware {
  return {
    node: (options) => new NodeBoard(options, protocols),
    injector: (options, channels, sync) => new InjectorBoard(options, channels, sync),
    gate: (options) => new GateBoard(options),
  };
}

export interface BoardChoice extends BoardLimits {
  /** Without it, the board runs the TypeScript firmware. */
  firmware?: Firmware;
}

export interface VirtualChain {
  /** The injector's channel on this node's receive path. */
  channel: number;
  node: BoardChoice & NodeTraits;
  /** Absent for a node without an MRMC+ module. */
  gate?: BoardChoice;
}

export interface VirtualBenchOptions {
  firmwareVersion: string;
  injector: BoardChoice;
  chains: VirtualChain[];
  /** Channels of the injector after the nodes', for devices. */
  spareChannels?: number;
  /** What the TypeScript nodes speak besides plain CAN. */
  protocols?: readonly NodeProtocolFactory[];
}

interface Chain {
  channel: number;
  node: BenchNode;
  gate: BenchGate | undefined;
  tap?: Tap;
}

/** Virtual boards with their wiring: the bus, the sync wire and a place to listen. Time moves only in `advanceTo`. */
export class VirtualBench {
  readonly injector: BenchBoard;
  readonly chains: readonly Chain[];
  /** The monitor. Its times count from the start pulse. */
  onFrame: ((frame: Frame, timeUs: number) => void) | undefined;
  onError: Bus['onError'];
  /** Lets others join the bus of a run, after the boards. */
  onStart: ((bus: Bus) => void) | undefined;
  nowUs = 0;

  private readonly boards: BenchBoard[];
  private bus: Bus | undefined;
  private startUs = 0;

  constructor({ firmwareVersion, injector, chains, spareChannels = 0, protocols = [] }: VirtualBenchOptions) {
    const builtIn = typeScriptFirmware(protocols);
    const identity = (uid: string): BoardOptions => ({ uid, firmwareVersion, uptimeUs: () => this.nowUs });
    const channels = Math.max(...chains.map(({ channel }) => channel)) + 1 + spareChannels;
    this.injector = (injector.firmware ?? builtIn).injector(
      { ...injector, ...identity('virtual-injector') },
      channels,
      {
        start: (bitrate) => this.start(bitrate),
        mark: (busUs) => this.boards.forEach((board) => board.markPulse(busUs)),
      },
    );
    this.chains = chains.map(({ channel, node, gate }) => ({
      channel,
      node: (node.firmware ?? builtIn).node({ ...node, ...identity(`virtual-node-${channel}`) }),
      gate: gate && (gate.firmware ?? builtIn).gate({ ...gate, ...identity(`virtual-gate-${channel}`) }),
    }));
    this.boards = [this.injector, ...this.chains.flatMap(({ node, gate }) => (gate ? [node, gate] : [node]))];
  }

  advanceTo(timeUs: number): void {
    if (this.bus) {
      this.openStoppedGates();
      this.bus.onFrame = this.onFrame;
      this.bus.onError = this.onError;
      this.bus.runUntil(timeUs - this.startUs);
    }
    this.nowUs = timeUs;
    for (const board of this.boards) board.checkWatchdog();
  }

  /** The bus of this run goes no further. The boards still answer. */
  abandonBus(): void {
    this.bus = undefined;
  }

  /** Each run gets a bus of its own, whose bits count from the pulse, so that its results do not depend on when it starts. */
  private start(bitrate: number): void {
    const bus = (this.bus = new Bus(bitrate));
    this.startUs = this.nowUs;
    for (const board of this.boards) board.startPulse(bus);
    for (const chain of this.chains) {
      const { controller, holdLine } = chain.node;
      const gate = chain.gate?.gate;
      const wired = gate && holdLine ? withHoldWire(gate, holdLine) : gate;
      chain.tap = controller && { channel: chain.channel, controller, gate: wired };
      if (chain.tap) bus.attach(chain.tap);
    }
    this.onStart?.(bus);
  }

  private openStoppedGates(): void {
    for (const { tap, node, gate } of this.chains) {
      if (!tap?.gate || gate?.gate) continue;
      tap.gate = undefined;
      tap.controller.held = false;
      node.holdLine?.(false);
    }
  }
}
