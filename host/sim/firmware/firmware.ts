// What the virtual bench needs of a board, whatever runs on it.
import type { BoardOptions } from '../boards/board.js';
import type { Bus } from '../bus.js';
import type { Controller } from '../controller.js';
import type { SyncWire } from '../boards/injector-board.js';
import type { NodeTraits } from '../boards/node-board.js';
import type { LineDevice } from '../boards/virtual-port.js';
import type { Gate } from '../tap.js';

export interface BenchBoard extends LineDevice {
  startPulse(bus: Bus): void;
  markPulse(busUs: number): void;
  /** Called whenever the bench's time has moved. */
  checkWatchdog(): void;
}

export interface BenchNode extends BenchBoard {
  /** The controller of the run in progress. */
  readonly controller: Controller | undefined;
  /** The pin of a node whose firmware obeys the hold line itself. Without it, the bus holds the controller. */
  readonly holdLine?: (held: boolean) => void;
}

export interface BenchGate extends BenchBoard {
  /** The gate of the run in progress, if it has anything to do. */
  readonly gate: Gate | undefined;
}

/** One way to make boards: the TypeScript firmware, or the C firmware on some machine. */
export interface Firmware {
  node(options: BoardOptions & NodeTraits): BenchNode;
  injector(options: BoardOptions, channels: number, sync: SyncWire): BenchBoard;
  gate(options: BoardOptions): BenchGate;
}
