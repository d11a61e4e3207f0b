// `canrig bench flash`, with stand-ins for the tools and a virtual board on a pseudo-terminal.
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { openPseudoTerminal } from '../../host/sim/boards/pseudo-terminal.js';
import { VirtualBench } from '../../host/sim/boards/virtual-bench.js';
import { virtualPort } from '../../host/sim/boards/virtual-port.js';
import { canrig, scratch } from '../support/cli.js';

const IMAGE = Buffer.concat([Buffer.from('0004002009000008', 'hex'), Buffer.alloc(100)]);
const NAME = 'my [gate] $1;.bin';

async function bench({ exitCode = 0, tools = ['st-flash', 'openocd', 'stm32flash'], gate = {} } = {}) {
  const script = `#!/bin/sh\nprintf '%s\\n' "$@" > "$0.args"\necho writing\nexit ${exitCode}\n`;
  const path = scratch({
    ...Object.fromEntries(tools.map((tool) => [tool, script])),
    [NAME]: IMAGE,
    'gate.elf': Buffer.concat([Buffer.from('\x7fELF'), IMAGE]),
    'large.bin': Buffer.concat([IMAGE, Buffer.alloc(16_384)]),
    'empty.bin': '',
  });
  for (const tool of tools) chmodSync(path(tool), 0o755);
  const virtual = new VirtualBench({ firmwareVersion: '9.9', injector: {}, chains: [{ channel: 0, node: {}, gate }] });
  const terminal = await openPseudoTerminal(virtualPort(virtual.chains[0].gate), path('port'));
  // With only the stand-ins on the path, no real tool can be reached.
  vi.stubEnv('PATH', path());
  onTestFinished(async () => {
    vi.unstubAllEnvs();
    await terminal.close();
  });
  return {
    path,
    flash: (role, ...flags) => canrig('bench', 'flash', role, '--port', path('port'), '--image', path(NAME), ...flags),
    argumentsOf: (tool) =>
      readFileSync(path(`${tool}.args`), 'utf8')
        .split('\n')
        .slice(0, -1),
  };
}

it.each([
  ['st-flash', ['--probe', '066D'], (path) => ['--serial', '066D', '--reset', 'write', path(NAME), '0x08000000']],
  ['stm32flash', [], (path) => ['-w', path(NAME), '-v', '-g', '0x08000000', path('port')]],
  [
    'openocd',
    [],
    (path) => [
      ...['-f', 'interface/stlink.cfg', '-f', 'target/stm32f0x.cfg', '-c'],
      String.raw`program ${path()}/my\ \[gate\]\ \$1\;.bin verify reset exit 0x08000000`,
    ],
  ],
])('calls %s, and then greets the board', async (tool, flags, expected) => {
  const { path, flash, argumentsOf } = await bench({ gate: { maxBitrate: 250_000 } });
  const run = await flash('gate', '--tool', tool, ...flags);
  expect([run.code, run.stderr, argumentsOf(tool)]).toEqual([0, 'writing\n', expected(path)]);
  expect(run.stdout).toMatch(/answers as simulated gate virtual-gate-0, firmware 9.9, up to 250 ?k/);
});

it.each([
  ['the tool fails', { exitCode: 1 }, 'gate', 3, 'st-flash failed with exit code 1'],
  ['the tool is missing', { tools: [] }, 'gate', 2, 'apt-get install stlink-tools'],
  ['the board answers in another role', {}, 'node', 3, 'answers as gate'],
  ['the board has no clock', { gate: { maxBitrate: 0 } }, 'gate', 3, 'crystal'],
])('claims no success if %s', async (_, setUp, role, code, cause) => {
  const run = await (await bench(setUp)).flash(role);
  expect([run.code, run.stdout, run.stderr]).toEqual([code, '', expect.stringContaining(cause)]);
});

it.each(['gate.elf', 'large.bin', 'empty.bin', 'absent.bin'])('refuses %s before any tool runs', async (name) => {
  const { path, flash } = await bench();
  const run = await flash('gate', '--image', path(name));
  expect([run.code, run.stderr.startsWith(path(name)), existsSync(path('st-flash.args'))]).toEqual([2, true, false]);
});
