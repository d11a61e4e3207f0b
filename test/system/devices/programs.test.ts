// Devices in real time: programs on slcan over TCP, an adapter, and boards on serial ports.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { openPseudoTerminal } from '../../../host/sim/boards/pseudo-terminal.js';
import { TickedDevice } from '../../../host/sim/devices/ticked-device.js';
import { SlcanServer } from '../../../host/virtual-bench/ecu/slcan-server.js';
import { servePtyBench } from '../../../host/virtual-bench/pty-bench.js';
import { buildVirtualBench } from '../../../host/virtual-bench/wiring.js';
import { NODE_PROTOCOLS } from '../../../host/extensions/registry.js';
import { BIN, canrig } from '../../support/cli.js';
import { BUS_OFF, deviceFiles, example, isAlive, madeExample, runDevice, runFiles } from '../../support/devices.js';

const PATIENCE = { timeout: 20_000 };
const portOf = ({ url }) => Number(new URL(url).port);
const statesOf = (run) =>
  run
    .read('states.jsonl')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .filter(({ node }) => node === 'ECU');

function startExample(url) {
  const child = spawn(process.execPath, [example('runner.js')], { env: { CANRIG_SLCAN: url }, stdio: 'ignore' });
  onTestFinished(() => void child.kill());
}

const nativeExample = () => [madeExample('ecu')('ecu')];

it.each([
  ['JavaScript', () => [process.execPath, example('runner.js')]],
  ['C', nativeExample],
])('the example in %s learns of its bus-off over TCP, and recovers after its 100 ms', async (_, command) => {
  const run = await runDevice({ command: command(), recover: false }, { duration: '2s', faults: [BUS_OFF] });
  expect([run.problems, run.results.bench.kind]).toEqual([[], 'simulated']);
  const [, off, back] = statesOf(run);
  expect([off.state, back.state]).toEqual(['bus-off', 'active']);
  expect(back.timeUs - off.timeUs).toBeGreaterThan(100_000);
  expect(run.first.devices[0].frames).toBeGreaterThan(100);
});

const PYTHON = `
import can, os
bus = can.Bus(interface='slcan', channel=os.environ['CANRIG_SLCAN'], bitrate=int(os.environ['RATE']), sleep_after_open=0)
for message in bus:
    answer = {0x100: 0x200, 0x300: 0x400}[message.arbitration_id]
    bus.send(can.Message(arbitration_id=answer, is_extended_id=False, data=message.data))
`;
const python = (RATE, campaign = {}) =>
  runDevice({ command: ['/usr/bin/python3', 'ecu.py'], env: { RATE }, wait: '60s' }, campaign, { 'ecu.py': PYTHON });

it('python-can hears every frame of the rest bus, and its adapter leaves bus-off by itself', async () => {
  const quiet = await python(500_000, { duration: '1100ms' });
  const payloads = (id) => quiet.read('frames.log').match(new RegExp(`(?<= ${id}#)\\S+`, 'g'));
  expect(quiet.problems).toEqual([]);
  expect(payloads('100')).toHaveLength(110);
  expect(payloads('200')).toEqual(payloads('100'));

  const struck = await python(500_000, { faults: [BUS_OFF] });
  expect(struck.problems).toEqual([]);
  expect(
    statesOf(struck)
      .slice(1, 3)
      .map(({ state }) => state),
  ).toEqual(['bus-off', 'active']);
});

it('a program at another bit rate is an error', async () => {
  expect((await python(250_000)).problems).toEqual([
    expect.stringContaining('at 250 kbit/s, but the bus runs at 500 kbit/s'),
  ]);
});

/** It ignores SIGTERM and has a child, and both write down their process ids. */
const stubborn = (body) => `
  const child = require('child_process').spawn('sleep', ['600'], { stdio: 'inherit' });
  require('fs').writeFileSync('pids', process.pid + ' ' + child.pid);
  process.on('SIGTERM', () => {});
  console.error('last words');
  const socket = require('net').connect(new URL(process.env.CANRIG_SLCAN).port, '127.0.0.1').on('error', () => {}).resume();
  const open = (then) => socket.write('O\\r', () => setTimeout(then, 300));
  ${body}`;
const pidsIn = (path) => readFileSync(path('pids'), 'utf8').split(' ').map(Number);

it.each([
  ['process.exit(4)', /exited with status 4; its output: last words/],
  ['open(() => process.exit(0))', /exited with status 0; its output: last words/],
  ['open(() => process.kill(process.pid, "SIGKILL"))', /was ended by SIGKILL/],
  ['open(() => socket.destroy())', /closed its connection/],
  ['for (;;);', /did not open its channel within 5 s.*last words/],
  ['open(() => { for (;;); })', /hangs: it has sent nothing for 3 s; its output: last words/],
  ['open(() => setInterval(() => socket.write("t0010\\r".repeat(20)), 1))', /floods the bus/],
  ['open(() => setInterval(() => socket.write("V\\r".repeat(1e5)), 1))', /floods its adapter/],
  ['open(() => setInterval(() => socket.write("x".repeat(1e6)), 1))', /floods its adapter/],
  ['open(() => setInterval(() => console.log("again ".repeat(1e5)), 1))', /floods its output.*again again/],
])('a program ends its case as an error, and no process is left: %s', async (body, text) => {
  const ECU = { command: [process.execPath, 'ecu.cjs'], wait: '5s' };
  const run = await runDevice(ECU, { duration: '1h' }, { 'ecu.cjs': stubborn(body) });
  expect([run.code, run.problems]).toEqual([3, [expect.stringMatching(text)]]);
  expect(pidsIn(run.path).filter(isAlive)).toEqual([]);
});

it('a program that does not exist is an error', async () => {
  expect((await runDevice({ command: ['./absent'] })).problems).toEqual([
    expect.stringContaining('cannot run ./absent (ENOENT)'),
  ]);
});

it.each(['SIGINT', 'SIGKILL'])('no process is left when canrig gets %s', async (signal) => {
  const devices = { ECU: { command: [process.execPath, 'ecu.cjs'] } };
  const body =
    'open(() => { require("fs").writeFileSync("up", ""); setInterval(() => socket.write("t2000\\r"), 10); })';
  const path = deviceFiles({ devices }, { duration: '1h' }, { 'ecu.cjs': stubborn(body) });
  const host = spawn(process.execPath, [BIN, 'run', 'campaign.yaml'], { cwd: path(), stdio: 'ignore' });
  onTestFinished(() => void host.kill('SIGKILL'));
  await vi.waitFor(() => expect(existsSync(path('up'))).toBe(true), PATIENCE);
  expect(pidsIn(path).filter(isAlive)).toHaveLength(2);
  host.kill(signal);
  await once(host, 'exit');
  await vi.waitFor(() => expect(pidsIn(path).filter(isAlive)).toEqual([]), PATIENCE);
});

it('a program attaches by hand where canrig says, and stays for all cases', async () => {
  const free = await SlcanServer.listen(0);
  const port = portOf(free);
  const path = deviceFiles({ devices: { ECU: { port } } }, { repeats: 2 });
  const taken = await runFiles(deviceFiles({ devices: { ECU: { port } } }));
  expect(taken.problems).toEqual([expect.stringContaining(`cannot listen on 127.0.0.1:${port} (EADDRINUSE)`)]);
  await free.close();

  const host = spawn(process.execPath, [BIN, 'run', 'campaign.yaml', '--out', 'run'], { cwd: path() });
  onTestFinished(() => void host.kill());
  let said = '';
  host.stderr.on('data', (text) => (said += text));
  await vi.waitFor(() => expect(said).toContain(`socket://127.0.0.1:${port}`), PATIENCE);
  startExample(`socket://127.0.0.1:${port}`);
  expect(await once(host, 'exit')).toEqual([0, null]);
  const { cases } = JSON.parse(readFileSync(path('run/results.json'), 'utf8'));
  expect(cases.map(({ devices }) => devices[0].frames > 50)).toEqual([true, true]);
});

/** A stand-in for an adapter on a serial port, whose bus leads to a second adapter on TCP. */
async function adapterAt(path) {
  const ends = [await SlcanServer.listen(0), await SlcanServer.listen(0)];
  const heard = [];
  for (const [index, end] of ends.entries()) {
    const onFrame = (frame) => (index === 0 && heard.push(frame.id), ends[1 - index].deliver(frame), true);
    end.handlers = { onOpen() {}, onFailure() {}, onDisconnect() {}, onFrame };
  }
  const terminal = await openPseudoTerminal(
    connect({ host: '127.0.0.1', port: portOf(ends[0]), noDelay: true }).on('error', () => {}),
    path,
  );
  onTestFinished(async () => void (await Promise.all([terminal, ...ends].map((part) => part.close()))));
  return { far: ends[1], heard, terminal };
}

const ADAPTER = { adapter: { slcan: 'port' }, devices: { ECU: {} } };

it('behind an adapter, the ECU gets the rest bus and is judged, and no response time is claimed', async () => {
  const path = deviceFiles(ADAPTER, { duration: '2s' });
  const { far, heard } = await adapterAt(path('port'));
  startExample(far.url);
  await vi.waitFor(() => expect(far.mode).toBe('open'), PATIENCE);
  const run = await runFiles(path);
  // Nothing tells this serial port from a real adapter's.
  expect([run.problems, run.results.bench.kind, run.first.messages]).toEqual([[], 'physical', []]);
  expect([0x100, 0x300].map((id) => heard.filter((each) => each === id).length)).toEqual([200, 20]);
  expect(heard).toHaveLength(220);
  expect(run.first.devices[0].frames).toBeGreaterThan(100);
  expect(run.first.findings.map(({ kind }) => kind)).toContain('adapter');
  expect(run.stdout).not.toMatch(/measuredUs|boundUs|simulated/);
  expect((await canrig('report', path('run'))).code).toBe(0);
  for (const file of ['report.html', 'report.md', 'junit.xml']) {
    const report = readFileSync(path(`run/${file}`), 'utf8');
    expect(report).toContain('no response time was measured');
    expect(report).not.toMatch(/simulated|NaN|undefined|Infinity/i);
  }
});

it('behind an adapter, an ECU that is not there fails, and an unplugged adapter is an error', async () => {
  const path = deviceFiles(ADAPTER);
  await adapterAt(path('port'));
  expect((await runFiles(path)).problems).toEqual([expect.stringMatching(/^device-absent.*never seen/)]);

  const long = deviceFiles(ADAPTER, { duration: '1h' });
  const { heard, terminal } = await adapterAt(long('port'));
  const run = runFiles(long);
  await vi.waitFor(() => expect(heard).not.toEqual([]), PATIENCE);
  await terminal.close();
  expect((await run).problems).toEqual([expect.stringContaining('the adapter failed')]);
});

it('on boards, an ECU with a channel is silent only as far as the faults can have put it bus-off', async () => {
  const names = ['Gateway', 'Body', 'Tester'];
  const bench = buildVirtualBench(names, undefined, NODE_PROTOCOLS, 1);
  // The host sees nothing of this ECU but its frames. It recovers at 450 ms, and takes a break from 700 to 750 ms.
  let takesBreak = false;
  const code = (entry, can) => {
    const ms = can.nowUs / 1000;
    const send = (id) => can.send({ id, flags: 0, size: 8, data: new Uint8Array(8) });
    if (ms === 450) can.recover();
    if (entry === 'ecu_init' || (takesBreak && ms > 700 && ms < 750)) return;
    if (ms % 10 === 0) send(0x200);
    if (ms % 100 === 0) send(0x400);
  };
  bench.onStart = (bus) => {
    const site = { bus, channel: 3, mostLoad: 1, onState() {}, onFailure() {} };
    new TickedDevice(site, code, { tickUs: 1000, mailboxes: 3 });
  };
  const served = await servePtyBench(names, bench);
  onTestFinished(served.close);
  const runWith = (faults) => {
    const path = deviceFiles({}, { faults });
    writeFileSync(path('bench.yaml'), `${served.benchFile}devices: { ECU: { channel: 3 } }\n`);
    return runFiles(path);
  };
  const provoked = await runWith([BUS_OFF]);
  expect(provoked.problems).toEqual([]);
  expect(provoked.first.devices[0].longestSilenceUs).toBeGreaterThan(150_000);
  expect(provoked.first.messages[0].boundReason).toContain('ECU may have gone error-passive');
  takesBreak = true;
  for (const faults of [[], [BUS_OFF]]) {
    expect((await runWith(faults)).problems).toContainEqual(expect.stringMatching(/^device-absent.*Status/));
  }
});
