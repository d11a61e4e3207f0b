// How fast a bus each image can follow, from the instructions that it runs under the emulator.
import type { Role } from '../../firmware-protocol/commands.js';
import { IDLE_RUN_BITS } from '../../host/can/follower.js';
import { LAYOUT_NAMES } from '../../host/protocols/rid.js';
import { Bus } from '../../host/sim/bus.js';
import { ARM_AT_125K, ask, LONE_BOARD, playToGate } from './bench-of-one.js';
import { ArmFirmware } from './emulator/arm-firmware.js';
import { bitsOf } from './emulator/chip.js';
import { CycleCounter, type Cost } from './emulator/cycles.js';
import type { EmulatedBoard } from './emulator/emulated-board.js';
import { GATE_BIT_IRQ, RX_PIN } from './emulator/emulated-gate.js';
import { INJECTOR_BIT_IRQ } from './emulator/emulated-injector.js';
import { EXIT_CYCLES } from './emulator/timed-line.js';
import { OUTPUT } from './toolchain.js';
import { gateVectors, injectorTables } from './stress.js';

/** Added to the counted cycles, for what the count does not know. */
export const MARGIN = 0.1;

/** From a request to the reading of the pins, at the most and at the least. */
const CYCLES_TO_SAMPLE = { most: 48, least: 24 };
/** For so long the injector's main loop may mask the interrupt. */
const MASKED_CYCLES = 16;
/** The share of its bit by which a sample must have been taken. */
const LATEST_SAMPLE = 0.75;

export interface BitPathTiming {
  /** Each figure is the greatest of any bit. */
  worst: Cost;
  meanCycles: number;
  /** The share of the path's instructions that ran. */
  coverage: number;
  highestBitrate: number;
}

interface BitCost extends Cost {
  /** The bus was idle before this bit, so its handler may be under way when a SOF comes. */
  wasIdle: boolean;
  isDominant: boolean;
}

/** What keeps a handler from starting with its bit. */
interface Delays {
  samplePhase: number;
  maskedCycles: number;
  /** The slowest handler of an idle bit. */
  idleCycles: number;
}

/**
 * Plays the bits' costs against a bit time. Each decision must be made before the next bit begins. Bookkeeping may run
 * on, which delays the next handler. Each SOF comes just after the slowest handler of an idle bit has read the pins.
 */
function keepsUp(costs: BitCost[], cyclesPerBit: number, { samplePhase, maskedCycles, idleCycles }: Delays): boolean {
  const budget = cyclesPerBit / (1 + MARGIN);
  const request = samplePhase * budget + maskedCycles;
  let busyUntil = -Infinity;
  return costs.every(({ cycles, decidedCycles, wasIdle, isDominant }) => {
    if (wasIdle && isDominant) busyUntil = idleCycles - CYCLES_TO_SAMPLE.least;
    const start = busyUntil > request ? busyUntil : Math.max(request, busyUntil + EXIT_CYCLES);
    busyUntil = start + cycles - budget;
    return start + CYCLES_TO_SAMPLE.most <= LATEST_SAMPLE * budget && start + decidedCycles <= budget;
  });
}

export function counterFor({ role, chip }: EmulatedBoard): CycleCounter {
  return new CycleCounter(`${OUTPUT}/${role}.elf`, chip.shape.cortex);
}

/** `play` returns the phase of the interrupt within a bit. */
function timeHandler(board: EmulatedBoard, bitIrq: number, play: () => number): BitPathTiming {
  const counter = counterFor(board);
  const costs: BitCost[] = [];
  let recessiveBits = 0;
  board.chip.onRun = (irq, blocks) => {
    if (irq !== bitIrq) return;
    const isDominant = bitsOf(board.ports.a.inputs, RX_PIN) === 0;
    const { instructions, cycles, decidedCycles } = counter.costOf(board.chip, blocks);
    costs.push({ instructions, cycles, decidedCycles, wasIdle: recessiveBits >= IDLE_RUN_BITS, isDominant });
    recessiveBits = isDominant ? 0 : recessiveBits + 1;
  };
  const samplePhase = play();
  const most = (key: keyof Cost): number => costs.reduce((high, cost) => Math.max(high, cost[key]), 0);
  const worst = { instructions: most('instructions'), cycles: most('cycles'), decidedCycles: most('decidedCycles') };
  let cyclesPerBit = worst.decidedCycles;
  const maskedCycles = board.role === 'injector' ? MASKED_CYCLES : 0;
  const idleCycles = costs.reduce(
    (high, bit) => (bit.wasIdle && !bit.isDominant ? Math.max(high, bit.cycles) : high),
    0,
  );
  while (!keepsUp(costs, cyclesPerBit, { samplePhase, maskedCycles, idleCycles })) cyclesPerBit++;
  const meanCycles = costs.reduce((sum, { cycles }) => sum + cycles, 0) / costs.length;
  return {
    worst,
    meanCycles,
    coverage: counter.coverage,
    highestBitrate: Math.floor(board.clocks.coreHz / cyclesPerBit),
  };
}

function timeGate(firmware: ArmFirmware): BitPathTiming {
  const board = firmware.gate(LONE_BOARD);
  return timeHandler(board, GATE_BIT_IRQ, () => {
    for (const layout of LAYOUT_NAMES) {
      for (const listed of [3, 124]) playToGate(board, gateVectors(listed, layout, listed, 100_000));
    }
    return board.timer.samplePhase;
  });
}

function timeInjector(firmware: ArmFirmware): BitPathTiming {
  let bus = new Bus(125_000);
  let line: number[] = [];
  const board = firmware.injector(LONE_BOARD, 0, { start: () => board.startPulse(bus), mark() {} });
  return timeHandler(board, INJECTOR_BIT_IRQ, () => {
    for (const [seed, table] of injectorTables().entries()) {
      bus = new Bus(125_000);
      line = gateVectors(seed, seed % 4 < 2 ? 'standard' : 'extended', 20, 2000).rx;
      line.push(...gateVectors(seed, seed % 4 < 2 ? 'extended' : 'standard', 20, 2000).rx);
      for (const request of ['reset', ...table, ARM_AT_125K, 'start run=1']) ask(board, request);
      let bit = 0;
      const afterBit = (): void => board.afterBit(line[bit++]!);
      bus.disturber = { watching: true, active: true, beforeBit() {}, viewOf: () => 1, afterBit };
      bus.runUntil(8 * line.length);
    }
    return board.timer.samplePhase;
  });
}

/** The images must have been built. */
export function timeBitPath(role: Exclude<Role, 'node'>): BitPathTiming {
  const firmware = new ArmFirmware();
  try {
    return role === 'gate' ? timeGate(firmware) : timeInjector(firmware);
  } finally {
    firmware.close();
  }
}
