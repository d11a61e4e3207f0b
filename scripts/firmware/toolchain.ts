// Compiles the reference firmware.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import type { Role } from '../../firmware-protocol/commands.js';
import { packagePath } from '../../host/record/package-path.js';
import { VERSION } from '../../host/record/version.js';

export const SOURCES = packagePath('firmware-protocol', 'reference');
export const OUTPUT = packagePath('build', 'firmware');

export const C_FLAGS = [
  '-std=c11',
  ...['-Wall', '-Wextra', '-Wshadow', '-Wconversion', '-Wundef', '-Wstrict-prototypes', '-Werror'],
  // The tables of fields leave out what is zero.
  '-Wno-missing-field-initializers',
  `-DFIRMWARE_VERSION="${VERSION}"`,
];

const DEBIAN_PACKAGES: Record<string, string> = { clang: 'clang lld', arm: 'gcc-arm-none-eabi' };

/** A tool is missing or has failed. */
export class ToolError extends Error {}

/** Runs a tool in the firmware's folder, and returns what it printed. */
export function runTool(tool: string, args: string[]): string {
  const { error, status, stdout, stderr } = spawnSync(tool, args, {
    cwd: SOURCES,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  if ((error as NodeJS.ErrnoException | undefined)?.code === 'ENOENT') {
    const packages = DEBIAN_PACKAGES[tool.replace(/-none-eabi-.*/, '')] ?? tool;
    throw new ToolError(`${tool} is not installed; on Debian, run apt-get install ${packages}`);
  }
  if (status !== 0) throw new ToolError(`${tool} failed:\n${error?.message ?? stdout + stderr}`);
  return stdout;
}

/** The node comes with the folders of its higher-layer protocols. */
const NODE_FOLDERS = ['node', 'ftt', 'broadcast', 'rest-bus'];

export function sourcesIn(...folders: string[]): string[] {
  return folders
    .flatMap((folder) => (folder === 'node' ? NODE_FOLDERS : folder))
    .flatMap((folder) =>
      readdirSync(join(SOURCES, folder))
        .filter((name) => name.endsWith('.c'))
        .sort()
        .map((name) => join(folder, name)),
    );
}

/** Has `make` write a file, which appears whole or not at all, so that a campaign never loads half of it. */
export function produce(name: string, make: (path: string) => void, folder = OUTPUT): string {
  mkdirSync(folder, { recursive: true });
  const path = join(folder, name);
  make(`${path}.${process.pid}`);
  renameSync(`${path}.${process.pid}`, path);
  return path;
}

const WASM_SLOTS: Record<Role, number> = { node: 1024, injector: 32, gate: 127 };

/** `root` is a copy of the sources, if it is not these. */
export function buildWasm(role: Role, { root = SOURCES, folder = OUTPUT } = {}): string {
  const flags = ['--target=wasm32', '-O2', '-mbulk-memory', '-ffreestanding', '-nostdlib', '-Wl,--no-entry'];
  const sources = [...sourcesIn('core', role), 'ports/wasm/common.c', `ports/wasm/${role}.c`];
  const args = [
    ...C_FLAGS,
    ...flags,
    '-Wl,--stack-first',
    '-Iports/wasm',
    `-DSLOTS=${WASM_SLOTS[role]}`,
    '-DCAN_DRIVE=1',
  ];
  const compile = (path: string): string =>
    runTool('clang', [...args, ...sources.map((source) => join(root, source)), '-o', path]);
  return produce(`${role}.wasm`, compile, folder);
}
