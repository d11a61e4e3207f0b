import { join } from 'node:path';
import type { Role } from '../../../firmware-protocol/commands.js';
import { NODE_PROTOCOLS } from '../../../host/extensions/registry.js';
import type { BoardOptions } from '../../../host/sim/boards/board.js';
import type { Firmware } from '../../../host/sim/firmware/firmware.js';
import type { SyncWire } from '../../../host/sim/boards/injector-board.js';
import { VirtualBench } from '../../../host/sim/boards/virtual-bench.js';
import { OUTPUT } from '../toolchain.js';
import type { EmulatedBoard, EmulatedOptions } from './emulated-board.js';
import { EmulatedGate } from './emulated-gate.js';
import { EmulatedInjector } from './emulated-injector.js';
import { EmulatedNode } from './emulated-node.js';

/** Boards that run the images in build/firmware under Unicorn. */
export class ArmFirmware implements Firmware {
  readonly boards: EmulatedBoard[] = [];
  /** Called for each board once it has booted. */
  onBoard: ((board: EmulatedBoard) => void) | undefined;

  constructor(
    private readonly hasCrystal = true,
    private readonly stepwise = false,
  ) {}

  /** A bench of emulated boards. Roles that are not listed run the TypeScript firmware. */
  bench(names: string[], roles: readonly Role[] = ['node', 'injector', 'gate']): VirtualBench {
    const choice = (role: Role): { firmware?: Firmware } => (roles.includes(role) ? { firmware: this } : {});
    const chains = names.map((_, channel) => ({ channel, node: choice('node'), gate: choice('gate') }));
    return new VirtualBench({
      firmwareVersion: 'twin',
      injector: choice('injector'),
      chains,
      protocols: NODE_PROTOCOLS,
    });
  }

  node(options: BoardOptions): EmulatedNode {
    return this.keep(new EmulatedNode(this.optionsFor('node', options)));
  }

  injector(options: BoardOptions, _channels: number, sync: SyncWire): EmulatedInjector {
    return this.keep(new EmulatedInjector(this.optionsFor('injector', options), sync));
  }

  gate(options: BoardOptions): EmulatedGate {
    return this.keep(new EmulatedGate(this.optionsFor('gate', options)));
  }

  close(): void {
    for (const { chip } of this.boards.splice(0)) chip.close();
  }

  private optionsFor(role: Role, options: BoardOptions): EmulatedOptions {
    return { ...options, binary: join(OUTPUT, `${role}.bin`), hasCrystal: this.hasCrystal, stepwise: this.stepwise };
  }

  private keep<Board extends EmulatedBoard>(board: Board): Board {
    this.boards.push(board);
    this.onBoard?.(board);
    return board;
  }
}
