// The ARM images: how each is built, and how large it is.
import type { Role } from '../../firmware-protocol/commands.js';
import { C_FLAGS, produce, runTool, sourcesIn } from './toolchain.js';

export interface Target {
  chip: string;
  port: string;
  cpu: string;
  flashBytes: number;
  ramBytes: number;
  /** What the board's greeting promises. test/system/firmware-arm.test.ts checks the image against it. */
  maxBitrate: number;
  defines: Record<string, number>;
}

/** All the handlers in a row may delay a release, and again the time stamp at the end of its frame. */
export const NODE_LAG_US = 300;

export const TARGETS: Record<Role, Target> = {
  node: {
    chip: 'STM32F407',
    port: 'ports/f407-node',
    cpu: 'cortex-m4',
    flashBytes: 512 * 1024,
    ramBytes: 128 * 1024,
    maxBitrate: 250_000,
    defines: { SLOTS: 64, LAG_US: NODE_LAG_US, CAN_STANDBY: 1 },
  },
  injector: {
    chip: 'STM32F103C8',
    port: 'ports/f103-injector',
    cpu: 'cortex-m3',
    flashBytes: 64 * 1024,
    ramBytes: 20 * 1024,
    maxBitrate: 125_000,
    defines: { SLOTS: 4, FIRST_LIFT_BIT: 6, FIRST_PULL_BIT: 11, NARROW_LANES: 1, WAKE_TICKS: 65536 },
  },
  gate: {
    chip: 'STM32F030F4',
    port: 'ports/f030-gate',
    cpu: 'cortex-m0',
    flashBytes: 16 * 1024,
    ramBytes: 4 * 1024,
    maxBitrate: 125_000,
    defines: { SLOTS: 127, SEND_BUFFER_BYTES: 256 },
  },
};

export interface Image {
  elf: string;
  bin: string;
}

export function portSources(role: Role): string[] {
  return sourcesIn('core', role, 'ports/stm32', TARGETS[role].port);
}

export function portFlags(role: Role): string[] {
  const { port, maxBitrate, defines } = TARGETS[role];
  const values = Object.entries({ ...defines, MAX_BITRATE: maxBitrate });
  return [`-I${port}`, ...values.map(([name, value]) => `-D${name}=${value}`)];
}

export function buildImage(role: Role): Image {
  const { port, cpu } = TARGETS[role];
  const code = [`-mcpu=${cpu}`, '-mthumb', '-O2', '-g', '-ffreestanding', '-ffunction-sections', '-fdata-sections'];
  // For the per-bit path: two moves are quicker than a constant from flash, and a taken branch costs five cycles.
  if (role === 'injector') code.push('-mslow-flash-data', '-fno-jump-tables', '-ftracer', '-fno-schedule-insns');
  const link = ['-nostdlib', `-T${port}/memory.ld`, '-Wl,--gc-sections,--fatal-warnings', '-lgcc'];
  // Otherwise the loop in memset becomes a call of memset.
  const args = [...C_FLAGS, ...code, '-fno-tree-loop-distribute-patterns', ...portFlags(role), ...portSources(role)];
  const elf = produce(`${role}.elf`, (path) => runTool('arm-none-eabi-gcc', [...args, ...link, '-o', path]));
  const bin = produce(`${role}.bin`, (path) => runTool('arm-none-eabi-objcopy', ['-O', 'binary', elf, path]));
  return { elf, bin };
}

export interface Usage {
  flashBytes: number;
  ramBytes: number;
}

/** RAM includes the space that is set aside for the stack. */
export function usageOf({ elf }: Image): Usage {
  const [text, data, bss] = runTool('arm-none-eabi-size', [elf]).split('\n')[1]!.trim().split(/\s+/).map(Number);
  return { flashBytes: text! + data!, ramBytes: data! + bss! };
}

/** What the symbols from one folder of the sources take. */
export function usageOfFolder({ elf }: Image, folder: string): Usage {
  const usage = { flashBytes: 0, ramBytes: 0 };
  for (const line of runTool('arm-none-eabi-nm', ['--print-size', '--line-numbers', elf]).split('\n')) {
    const [, size, kind, , place] = line.split(/\s+/);
    if (!place?.includes(`/reference/${folder}/`)) continue;
    if (/[trd]/i.test(kind!)) usage.flashBytes += parseInt(size!, 16);
    if (/[bd]/i.test(kind!)) usage.ramBytes += parseInt(size!, 16);
  }
  return usage;
}
