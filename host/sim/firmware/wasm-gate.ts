import type { BoardOptions } from '../boards/board.js';
import type { Gate } from '../tap.js';
import type { BenchGate } from './firmware.js';
import { WasmBoard, type WasmImage } from './wasm-board.js';

// As in steering.h and gate.c of ports/wasm.
const CUT = 1;
const MUTE = 2;
const HOLD = 4;
const AT_REST = 8;

/** The C firmware of an MRMC+ module. */
export class WasmGate extends WasmBoard implements BenchGate {
  gate: Gate | undefined;

  constructor(image: WasmImage, options: BoardOptions) {
    super(options);
    this.boot(image, { follow: (on) => void (this.gate = on ? this.openGate() : undefined) });
  }

  private openGate(): Gate {
    const gate = {
      passesTx: true,
      muted: false,
      hold: false,
      atRest: true,
      sample: (rx: number, tx: number): void => {
        const steering = this.call('gate_sample', rx, tx);
        gate.passesTx = (steering & CUT) === 0;
        gate.muted = (steering & MUTE) !== 0;
        gate.hold = (steering & HOLD) !== 0;
        gate.atRest = (steering & AT_REST) !== 0;
      },
    };
    return gate;
  }
}
