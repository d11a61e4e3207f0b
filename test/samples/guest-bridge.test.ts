import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { GUEST_EXCHANGE, runInGuest } from '../../scripts/guest/guest.js';
import { ROOT, scratch } from '../support/cli.js';
import { sample } from '../support/samples.js';

const framesOf = (log) => log.match(/\S+#\S*/g);

it('two gateways carry a capture between two vcan interfaces, whole and in order', { timeout: 660_000 }, async () => {
  const car = readFileSync(sample('motec-log-generator/can_sample.log'), 'utf8').split('\n').slice(0, 2000);
  const [lastTime] = car.at(-1).split(' ');
  const lines = [...car, ...['18FF0001#0102', '123#R3', '000#'].map((frame) => `${lastTime} can0 ${frame}`)];
  const capture = `${lines.join('\n')}\n`;
  const path = scratch({ 'car.log': capture })('car.log');
  const command = ['sh', 'test/system/guest/bridge.sh', GUEST_EXCHANGE, path, String(lines.length)];
  const { code, output, files } = await runInGuest(command, { cwd: ROOT });
  expect(code, output).toBe(0);

  // One frame then goes the other way. An echo would show as a frame too many.
  const expected = [...framesOf(capture), '7FF#0123'];
  expect(framesOf(files['vcan1.log'])).toEqual(expected);
  expect(framesOf(files['vcan0.log'])).toEqual(expected);
  const [near, far] = ['vcan0.json', 'vcan1.json'].map((name) => JSON.parse(files[name]));
  expect(near).toMatchObject({ toPeer: { frames: 2003 }, fromPeer: { frames: 1 } });
  expect(far).toMatchObject({ toPeer: { frames: 1 }, fromPeer: { frames: 2003, datagrams: near.toPeer.datagrams } });
  expect(near.toPeer.datagrams).toBeLessThan(2003);
});
