// The C code itself: its parser under the sanitizers, its format and its lint.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { COMMANDS, ROLES } from '../../firmware-protocol/commands.js';
import { checksum, parseLine } from '../../firmware-protocol/line.js';
import { Random } from '../../host/can/random.js';
import { NODE_PROTOCOLS } from '../../host/extensions/registry.js';
import { VirtualBench } from '../../host/sim/boards/virtual-bench.js';
import { portFlags, portSources } from '../../scripts/firmware/images.js';
import { runTool, SOURCES, sourcesIn } from '../../scripts/firmware/toolchain.js';
import { boardOf } from '../virtual-bench/conformance.js';
import { ROOT, scratch } from '../support/cli.js';

const LINES = 15_000;
const VERBS = {
  node: [
    'mode',
    'tx',
    'rx',
    'crash',
    'txstat',
    'hist',
    'rxstat',
    'nodestat',
    'errstat',
    'stream',
    'streamstat',
    'step',
    'ramp',
    'counter',
    'checksum',
    'alter',
  ],
  injector: ['aim', 'timed', 'faultstat', 'span'],
  gate: ['layout', 'gate', 'gatestat'],
};
/** The twin takes them, but bxCAN has no CAN FD. */
const FD_KEYS = ['fd', 'brs', 'drate', 'window'];
const VALUES = [
  ...['0', '0', '0', '1', '1', '1', '2', '3', '8', '9', '64', '255', '65535', '65536', '4294967295', '4294967296'],
  ...['1099511627775', '1099511627776', '9007199254740992', '0000000000000001', '00000000000000001', '', '-1', '1,2'],
  ...['123', '7FF', '800', '1fffffff', '20000000', 'AB', '0102030405060708', '010203040506070809'],
  ...[
    'invert',
    'dominant',
    'sof',
    'control',
    'data',
    'intermission',
    'profile-1',
    'profile-5',
    'nibble',
    'drop',
    'size',
  ],
];

/** Requests that are sound, nearly sound or mangled, mostly with a right checksum so that they get past it. */
function fuzzLines(role) {
  const random = new Random(role.length);
  const pick = (items) => items[random.integer(0, items.length - 1)];
  const chance = (probability) => random.fraction() < probability;
  const mangle = (text) => {
    const at = random.integer(0, text.length);
    const noise = String.fromCharCode(random.integer(0, 255));
    const insert = pick(['', noise, pick([...' =*><!\r']), text.slice(at), 'x'.repeat(random.integer(1, 230))]);
    return text.slice(0, at) + insert + text.slice(at + random.integer(0, 2));
  };
  return Array.from({ length: LINES }, () => {
    const verb = pick([...VERBS[role], ...VERBS[role], 'reset', 'reset', 'arm', 'ping', 'stop']);
    const fields = Object.entries(COMMANDS[verb].args).flatMap(([key, type]) => {
      if (FD_KEYS.includes(key) || chance('optional' in type ? 0.5 : 0.01)) return [];
      // Arming lays out the first faults, which at a few bits a second takes billions of arrivals.
      if (key === 'rate') return ` rate=${pick([0, 250_000, 1e6, 4294967295])}`;
      const sound = VALUES.filter((value) => type.parse(value) !== undefined);
      return ` ${key}=${pick(chance(0.97) ? sound : VALUES)}`;
    });
    const body = `>${random.integer(0, 65_535)} ${verb}${fields.join('')}`;
    const sent = chance(0.3) ? mangle(body) : body;
    const line = `${sent}*${chance(0.3) ? '????' : checksum(sent)}`;
    return chance(0.05) ? mangle(line) : line;
  });
}

/** Where several fields are at fault, a board may name any of them. */
function gist(reply: string) {
  const { number, word, fields } = parseLine(reply);
  return word === 'ok' ? reply : `${number} refused, ${fields.has('code')}`;
}

it.each(ROLES)("the %s's parser survives mangled lines under ASan and UBSan, and answers as the twin does", (role) => {
  const program = scratch()('fuzz');
  const checks = ['-fsanitize=address,undefined', '-fno-sanitize-recover=all', '-O1', '-ffunction-sections'];
  const sources = [...sourcesIn('core', role), `${ROOT}/test/virtual-bench/native-port.c`];
  runTool('gcc', [...checks, '-Wl,--gc-sections', '-Iports/wasm', ...sources, '-o', program]);
  // The C injector aims no further than wire bit 255.
  const lines = fuzzLines(role).filter((line) => line.includes(' field=') || !/ bit=\d{3}/.test(line));
  const input = Buffer.from(`${lines.join('\n')}\n`, 'latin1');
  const run = spawnSync(program, { input, encoding: 'latin1', maxBuffer: 2 ** 26 });
  expect([run.status, run.stderr]).toEqual([0, '']);

  const chains = [0, 1].map((channel) => ({ channel, node: { slots: 4 }, gate: { slots: 4 } }));
  const twin = boardOf(
    new VirtualBench({ firmwareVersion: 'dev', injector: { slots: 4 }, chains, protocols: NODE_PROTOCOLS }),
    role,
  );
  const expected: string[] = [];
  twin.send = (line) => expected.push(gist(line));
  for (const line of lines.flatMap((text) => text.split(/[\r\n]/))) twin.receive(line);
  expect(run.stdout.split('\n').slice(0, -1).map(gist)).toEqual(expected);
  const granted = expected.filter((reply) => reply.startsWith('<')).length;
  expect(Math.min(granted, expected.length - granted, lines.length - expected.length)).toBeGreaterThan(LINES / 10);
});

it('the C code is formatted', () => {
  const files = [SOURCES, `${ROOT}/scripts/firmware`, `${ROOT}/test/virtual-bench`, `${ROOT}/host`].flatMap((folder) =>
    readdirSync(folder, { recursive: true }).flatMap((name) => (/\.[ch]$/.test(name) ? `${folder}/${name}` : [])),
  );
  expect(files.length).toBeGreaterThan(40);
  expect(runTool('clang-format', ['--dry-run', '--Werror', '--style=file:.clang-format', ...files])).toBe('');
});

it("gcc and cppcheck find nothing in the replay's sender", () => {
  const source = `${ROOT}/host/replay/sender.c`;
  expect(runTool('gcc', ['-std=c11', '-Wall', '-Wextra', '-Wconversion', '-Werror', '-fsyntax-only', source])).toBe('');
  expect(runTool('cppcheck', ['--enable=warning,portability', '--quiet', '--error-exitcode=1', source])).toBe('');
});

it.each(ROLES)('cppcheck finds nothing in the %s', (role) => {
  const checks = ['--enable=warning,performance,portability', '--std=c11', '--platform=unix32', '--inline-suppr'];
  expect(
    runTool('cppcheck', [...checks, '--quiet', '--error-exitcode=1', ...portFlags(role), ...portSources(role)]),
  ).toBe('');
});
