// Debian's python-can with its own PCAN driver, on a stand-in for PEAK's library.
import { spawn } from 'node:child_process';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { openPythonCan } from '../../host/bench/transport/python-can/python-can.js';
import { frame, observe, realWait, transportContract, until } from '../bench/transport/contract.js';
import { BIN, scratch } from '../support/cli.js';

const PCAN = 'pcan:PCAN_USBBUS1';

function standIn(name = PCAN) {
  const path = scratch({ rx: '', tx: '', mode: '', calls: '' });
  vi.stubEnv('CANRIG_PYTHON', '/usr/bin/python3');
  vi.stubEnv('PYTHONPATH', join(import.meta.dirname, 'python-can-stand-in'));
  vi.stubEnv('PYTHONDONTWRITEBYTECODE', '1');
  vi.stubEnv('STAND_IN', path(''));
  onTestFinished(() => void vi.unstubAllEnvs());
  const lines = (file) => readFileSync(path(file), 'utf8').split('\n').slice(0, -1);
  const setMode = (mode) => writeFileSync(path('mode'), mode);
  const pid = () => Number(readFileSync(path('pid'), 'utf8'));
  return {
    open: (options) => openPythonCan(name, { bitrate: 250_000, ...options }),
    send: (texts) => appendFileSync(path('rx'), texts.map((text) => `${text}\n`).join('')),
    heard: () => lines('tx'),
    wait: realWait,
    throttle: () => setMode('throttled'),
    jam: () => setMode('jammed'),
    calls: () => lines('calls'),
    setMode,
    pid,
    isRunning: () => isRunning(pid()),
  };
}

/** An orphan stays a zombie until something reaps it, which in a container nothing may. */
function isRunning(pid) {
  try {
    return !/^State:\s+Z/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'));
  } catch {
    return false;
  }
}

transportContract(() => standIn());

it("listens only, keeps the adapter's stamps and error frames, and leaves no process", async () => {
  const rig = standIn();
  const beforeUs = Date.now() * 1000;
  const { transport, records } = await observe(rig.open, { listenOnly: true });
  rig.send(['123#01', 'error', '123#02']);
  expect(await transport.status()).toMatchObject({ listenOnly: true, timestamps: 'adapter' });
  expect(records.map(({ kind }) => kind)).toEqual(['frame', 'error', 'frame']);
  expect(Math.abs(records[2].timeUs - records[0].timeUs - 500)).toBeLessThanOrEqual(1);
  expect(records[0].timeUs).toBeGreaterThan(beforeUs);
  await transport.close();
  // 011C is PEAK's code for 250 kbit/s.
  expect([rig.calls(), rig.isRunning()]).toEqual([['open 011C silent', 'close'], false]);
});

it('refuses a PCAN adapter that did not take the listen-only mode', async () => {
  const rig = standIn();
  rig.setMode('never-silent');
  await expect(rig.open({ listenOnly: true })).rejects.toThrow(/did not take the listen-only mode.*--allow-ack/);
  expect([rig.calls().at(-1), rig.isRunning()]).toEqual(['close', false]);
});

it.each([
  ['gs_usb:0', { listenOnly: true }, 'knows no listen-only mode of gs_usb'],
  ['kvaser:0', { listenOnly: true }, 'some Kvaser models have no silent mode'],
  [PCAN, { bitrate: 400_000 }, 'no bit rate of 400000'],
  [PCAN, { dataBitrate: 2e6 }, 'data rate only on kvaser and vector'],
  ['pecan:0', {}, 'Unknown interface type "pecan"'],
])('refuses %s with %o before it joins the bus', async (name, options, message) => {
  const rig = standIn(name);
  await expect(rig.open(options)).rejects.toThrow(message);
  expect([rig.calls(), rig.isRunning()]).toEqual([[], false]);
});

it("asks for Kvaser's silent mode once the doubt is accepted, and does not claim it", async () => {
  const rig = standIn('kvaser:1');
  const { transport, warnings } = await observe(rig.open, { listenOnly: true, allowAck: true });
  expect(JSON.parse(rig.calls()[0])).toMatchObject({ channel: 1, bitrate: 250_000, driver_mode: false });
  expect([(await transport.status()).listenOnly, warnings]).toEqual([false, [expect.stringContaining('allowed')]]);
});

it('carries CAN FD both ways, and drops echoes', async () => {
  const rig = standIn('kvaser:0');
  const { transport, frames } = await observe(rig.open, { dataBitrate: 2e6 });
  const texts = ['126##5112233', `00000127##4${'AB'.repeat(48)}`, '128#01'];
  for (const text of texts) await transport.send(frame(text));
  await transport.status();
  expect(frames()).toEqual(texts);
  expect(JSON.parse(rig.calls()[0])).toMatchObject({ fd: true, data_bitrate: 2e6 });
});

it.each([
  ['the adapter is unplugged', (rig) => rig.setMode('unplugged'), 'the hardware is gone'],
  ['Python is killed', (rig) => process.kill(rig.pid(), 'SIGKILL'), 'SIGKILL'],
])('fails once, with a loss, when %s', async (_, happen, cause) => {
  const rig = standIn();
  const { transport, failures, of } = await observe(rig.open);
  happen(rig);
  await until(() => failures.length > 0 && !rig.isRunning());
  await expect(transport.status()).rejects.toThrow(cause);
  await expect(transport.send(frame('123#'))).rejects.toThrow(cause);
  expect([failures.length, of('loss').length]).toEqual([1, 1]);
});

it('says how to get python-can', async () => {
  const rig = standIn();
  vi.stubEnv('CANRIG_PYTHON', scratch()('python'));
  await expect(rig.open({})).rejects.toThrow('pip install python-can');
});

it('capture record logs a frame, and leaves no Python when it is killed while the driver hangs', async () => {
  const rig = standIn();
  const record = spawn(process.execPath, [BIN, 'capture', 'record', `python-can:${PCAN}`, '--bitrate', '250k']);
  onTestFinished(() => void record.kill('SIGKILL'));
  let log = '';
  record.stdout.on('data', (chunk) => (log += chunk));
  rig.send(['123#01']);
  await until(() => /^\(\d{10}\.\d{6}\) can0 123#01\n/.test(log));
  rig.setMode('hung');
  await until(() => rig.calls().includes('hang'));
  record.kill('SIGKILL');
  await until(() => !rig.isRunning());
});
