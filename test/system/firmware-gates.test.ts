// The gate in TypeScript, in C and in Verilog, on the same bits.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { wasmFirmware } from '../../host/sim/firmware/wasm-firmware.js';
import { GateBoard } from '../../host/sim/boards/gate-board.js';
import { LONE_BOARD, playToGate } from '../../scripts/firmware/bench-of-one.js';
import { ArmFirmware } from '../../scripts/firmware/emulator/arm-firmware.js';
import { buildImage } from '../../scripts/firmware/images.js';
import { gateVectors } from '../../scripts/firmware/stress.js';
import { buildWasm } from '../../scripts/firmware/toolchain.js';
import { playToVerilog, synthesise } from '../../scripts/firmware/verilog.js';

const arm = new ArmFirmware();
let wasm;
beforeAll(() => {
  wasm = wasmFirmware(readFileSync(buildWasm('gate')), 'gate');
  buildImage('gate');
});
afterAll(() => arm.close());

/** Where two answers part, which a diff of so many digits would not show. */
function firstDifference(given, expected) {
  const bit = [...expected.steering].findIndex((digit, index) => digit !== given.steering[index]);
  return bit < 0 ? given.totals : { bit, given: given.steering[bit], expected: expected.steering[bit] };
}

describe.each([
  ['standard', 1, 62_500],
  ['standard', 12, 62_560],
  ['extended', 4, 62_440],
  ['extended', 12, 62_500],
])('with the %s layout and %i entries', (layout, listed, clockPs) => {
  const vectors = gateVectors(listed, layout, listed, 8000);
  const twin = playToGate(new GateBoard(LONE_BOARD), vectors);

  it('the bits take the gate through open, closed, muted and holding', () => {
    expect([...new Set(twin.steering)].sort()).toEqual(['0', '1', '4', '7']);
  });

  it.each([
    ['WebAssembly', () => playToGate(wasm.gate(LONE_BOARD), vectors)],
    ['the F030 image', () => playToGate(arm.gate(LONE_BOARD), vectors)],
    [`Verilog at 1 Mbit/s with a clock of ${clockPs} ps`, () => playToVerilog(vectors, clockPs)],
  ])('%s steers every bit as TypeScript does, and has the same totals', (_, play) => {
    expect(firstDifference(play(), twin)).toEqual(twin.totals);
  });

  it('WebAssembly also does on many more bits, and with a long list', () => {
    const more = gateVectors(1000 + listed, layout, listed > 10 ? 127 : listed, 500_000);
    const expected = playToGate(new GateBoard(LONE_BOARD), more);
    expect(firstDifference(playToGate(wasm.gate(LONE_BOARD), more), expected)).toEqual(expected.totals);
  });
});

it("Yosys fits the module in a twentieth of the paper's chip, which has 5720 LUTs", () => {
  const { gate, follower, module } = synthesise();
  expect(Math.min(gate.luts, gate.flipFlops)).toBeGreaterThan(0);
  expect(module.luts).toBeGreaterThanOrEqual(gate.luts + follower.luts);
  expect(module.luts).toBeLessThan(5720 / 20);
});
