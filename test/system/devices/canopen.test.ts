// A stack that is not ours as a device: the npm package canopen, over TCP.
import { execFileSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { scratch } from '../../support/cli.js';
import { runDevice } from '../../support/devices.js';

// It has an add-on to compile, so it is installed here and is no dependency of canrig.
const PACKAGE = { dependencies: { canopen: '6.2.1' }, allowScripts: { 'node-crc': true } };

const NODE = `
const { Device } = require('canopen');
const device = new Device({ id: 5 });
device.eds.setHeartbeatProducerTime(Number(process.env.HEARTBEAT_MS));
const socket = require('net').connect({ port: new URL(process.env.CANRIG_SLCAN).port, host: '127.0.0.1', noDelay: true });
device.on('message', ({ id, data }) => socket.write('t' + id.toString(16).padStart(3, '0') + data.length + data.toString('hex') + '\\r'));
require('readline').createInterface({ input: socket }).on('line', (line) => {
  if (line[0] === 't') device.receive({ id: parseInt(line.slice(1, 4), 16), data: Buffer.from(line.slice(5), 'hex') });
});
socket.write('O\\r', () => device.start());
`;

// From 1 s on, the master tells node 5 to start.
const MESSAGES = 'id,name,node,size,period,offset,data\n0,Start,Master,2,5000,1000,0105\n0x705,Heartbeat,ECU,1,100,,\n';

it("times the heartbeat of a CANopen node, which follows the rest bus's NMT command", async () => {
  const path = scratch({ 'package.json': JSON.stringify(PACKAGE), 'node.js': NODE });
  execFileSync('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline'], { cwd: path(), stdio: 'pipe' });
  const runAt = (HEARTBEAT_MS) =>
    runDevice(
      { command: [process.execPath, path('node.js')], env: { HEARTBEAT_MS } },
      { messages: 'messages.csv', bitrate: '250k', duration: '4s' },
      { 'messages.csv': MESSAGES },
    );

  const run = await runAt(100);
  expect(run.problems).toEqual([]);
  expect(Math.abs(run.first.devices[0].periodUs - 100_000)).toBeLessThan(10_000);
  // Pre-operational, and then operational.
  expect([...new Set(run.read('frames.log').match(/705#(7F|05)|000#\S+/g))]).toEqual(['705#7F', '000#0105', '705#05']);
  expect((await runAt(200)).problems).toEqual([
    expect.stringMatching(/^device-period.*Heartbeat of ECU \(\d+.* ms, not 100 ms/),
  ]);
});
