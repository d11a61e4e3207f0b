// The commands as whole processes, on a real serial port with a fake adapter behind it.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { realClock } from '../../host/bench/clock.js';
import { openPseudoTerminal } from '../../host/sim/boards/pseudo-terminal.js';
import { numbered, until } from '../bench/transport/contract.js';
import { FakeAdapter } from '../bench/transport/fakes.js';
import { BIN, scratch } from '../support/cli.js';

function start(args, nodeArgs = []) {
  const child = spawn(process.execPath, [...nodeArgs, BIN, ...args]);
  const run = { child, stdout: '', stderr: '', ended: once(child, 'close').then(([code]) => code) };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (chunk) => (run[name] += chunk));
  onTestFinished(() => void child.kill('SIGKILL'));
  return run;
}

async function plugIn(firmware) {
  const adapter = new FakeAdapter(firmware, realClock);
  const port = scratch()('adapter');
  const terminal = await openPseudoTerminal(adapter.stream, port);
  onTestFinished(terminal.close);
  return { adapter, bus: `slcan:${port}`, unplug: terminal.close };
}

function linksTo(link, target) {
  try {
    return readlinkSync(link) === target;
  } catch {
    return false;
  }
}

/** Node catches SIGINT from its start, but SIGHUP only once canrig has asked for all three signals. */
const catchesHangUp = (pid) => /SigCgt:\s*\w*[13579bdf]$/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'));

const logOf = (texts) => scratch({ 'a.log': texts.map((text) => `(5.000000) can0 ${text}\n`).join('') })('a.log');
const framesOf = (log) => log.match(/\S+#\S*/g) ?? [];

describe.each(['lawicel', 'canable'])('with %s firmware', (firmware) => {
  it('replay has handed over every frame when it ends', async () => {
    const { adapter, bus } = await plugIn(firmware);
    const replay = start(['replay', logOf(numbered(1000)), '--to', bus, '--bitrate', '250k']);
    expect(await replay.ended, replay.stderr).toBe(0);
    expect([adapter.sent, adapter.open]).toEqual([numbered(1000), false]);
  });

  it('capture record stops after a count, and closes the channel', async () => {
    const { adapter, bus } = await plugIn(firmware);
    const flags = ['--bitrate', '250k', '--listen-only', '--allow-ack', '-n', '3', '--name', 'body'];
    const record = start(['capture', 'record', bus, ...flags]);
    await until(() => record.stderr.includes('Recording'));
    for (const text of numbered(5)) adapter.hear(text);
    expect(await record.ended, record.stderr).toBe(0);
    expect([framesOf(record.stdout), adapter.open]).toEqual([numbered(3), false]);
    expect(record.stdout).toMatch(/^\(\d{10}\.\d{6}\) body 2A0#0000\n/);
    expect(record.stderr.includes('The adapter did not listen only.')).toBe(firmware === 'canable');
  });
});

it('capture record --listen-only refuses an adapter that would acknowledge', async () => {
  const { adapter, bus } = await plugIn('canable');
  const record = start(['capture', 'record', bus, '--bitrate', '250k', '--listen-only']);
  expect([await record.ended, record.stderr]).toEqual([3, expect.stringContaining('--allow-ack')]);
  expect(adapter.commands).not.toContain('O');
});

it('capture record keeps what it has when the adapter is unplugged, and marks the end as a loss', async () => {
  const { adapter, bus, unplug } = await plugIn('lawicel');
  const out = scratch()('out.log');
  const record = start(['capture', 'record', bus, '--bitrate', '250k', '--out', out]);
  await until(() => record.stderr.includes('Recording'));
  adapter.hear('123#01');
  await until(() => framesOf(readFileSync(out, 'utf8')).length > 0);
  await unplug();
  expect(await record.ended).toBe(3);
  expect(readFileSync(out, 'utf8')).toMatch(/can0 123#01\nDROPCOUNT/);
});

it('capture record frees the adapter when it is killed', async () => {
  const { adapter, bus } = await plugIn('lawicel');
  const record = start(['capture', 'record', bus, '--bitrate', '250k']);
  await until(() => record.stderr.includes('Recording'));
  expect(adapter.open).toBe(true);
  record.child.kill('SIGKILL');
  await until(() => !adapter.open);
});

it('replay ends on Ctrl-C while its input is silent', async () => {
  const replay = start(['replay', '--to', 'stdout']);
  replay.child.stdin.write('(5.000000) can0 123#01\n');
  await until(() => replay.stdout.includes('123#01'));
  replay.child.kill('SIGINT');
  expect([await replay.ended, replay.stderr]).toEqual([0, expect.stringContaining('Stopped. Sent 1 frame ')]);
});

it('an endless replay ends when its reader has gone', async () => {
  const replay = start(['replay', logOf(numbered(3)), '--to', 'stdout', '-l', 'i']);
  await once(replay.child.stdout, 'data');
  replay.child.stdout.destroy();
  expect(await replay.ended).toBe(0);
});

it.each([
  ['a count', ['-n', '1'], true],
  ['Ctrl-C', [], true],
  ['Ctrl-C before any writer', [], false],
])('replay from a named pipe that stays open ends on %s', async (_, flags, writes) => {
  const fifo = scratch()('fifo');
  execFileSync('mkfifo', [fifo]);
  const replay = start(['replay', fifo, '--to', 'stdout', ...flags]);
  const opened = () =>
    readdirSync(`/proc/${replay.child.pid}/fd`).some((fd) => linksTo(`/proc/${replay.child.pid}/fd/${fd}`, fifo));
  await until(opened);
  if (writes) {
    const writer = await open(fifo, 'w');
    onTestFinished(() => writer.close());
    await writer.write('(5.000000) can0 123#01\n');
    await until(() => replay.stdout.includes('123#01'));
  } else await until(() => catchesHangUp(replay.child.pid));
  if (flags.length === 0) replay.child.kill('SIGINT');
  expect([await replay.ended, replay.stderr]).toEqual([0, expect.stringContaining(`Sent ${Number(writes)} frame`)]);
});

it('replay waits for a reader that has stalled, and still ends on Ctrl-C', async () => {
  const replay = start(['replay', logOf(numbered(1000)), '--to', 'stdout', '-t', '-l', 'i']);
  await once(replay.child.stdout, 'data');
  replay.child.stdout.pause();
  await delay(1000);
  replay.child.kill('SIGINT');
  expect(await once(replay.child, 'exit')).toEqual([0, null]);
  // No more than the buffers between the two processes hold.
  expect(Number(/Sent (\d+)/.exec(replay.stderr)[1])).toBeLessThan(30_000);
});

it('says when standard output cannot be written', () => {
  const args = [BIN, 'replay', logOf(numbered(3)), '--to', 'stdout'];
  const run = spawnSync('sh', ['-c', '"$@" >/dev/full', 'sh', process.execPath, ...args], { encoding: 'utf8' });
  expect([run.status, run.stderr]).toEqual([3, expect.stringContaining('cannot write to standard output (ENOSPC)')]);
});

it('without the addon, SocketCAN says so and the simulated bus works', async () => {
  const hide = `const Module = require('node:module');
    const resolve = Module._resolveFilename;
    Module._resolveFilename = (name, ...rest) => resolve.call(Module, name.startsWith('socketcan') ? 'socketcan/absent' : name, ...rest);`;
  const without = ['--require', scratch({ 'hide.cjs': hide })('hide.cjs')];
  const refused = start(['replay', logOf(['123#']), '--to', 'socketcan:canrig-absent'], without);
  expect([await refused.ended, refused.stderr]).toEqual([
    3,
    expect.stringContaining('addon is missing: it was left out'),
  ]);
  expect(await start(['replay', logOf(['123#']), '--to', 'sim'], without).ended).toBe(0);
});
