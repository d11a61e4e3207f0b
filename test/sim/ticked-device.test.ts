import { expect, it } from 'vitest';
import { formatFrame } from '../../host/can/frame.js';
import { Bus } from '../../host/sim/bus.js';
import { TickedDevice } from '../../host/sim/devices/ticked-device.js';
import { Station } from '../../host/sim/station.js';

const frame = (id, bytes = [], flags = 0) => ({ id, flags, size: bytes.length, data: Uint8Array.from(bytes) });

/** A device on channel 1 of a bus of 500 kbit/s, beside a station that acknowledges. */
function rig(onTick, { bitLevel = false, dataBitrate = undefined } = {}) {
  const bus = new Bus(500_000, { bitLevel });
  if (dataBitrate) bus.enableFd(dataBitrate);
  const station = new Station(dataBitrate !== undefined);
  bus.attach({ channel: 0, controller: Object.assign(station, { wholeFrames: {} }).controller, gate: undefined });
  const seen = { frames: [], timesUs: [], states: [], failures: [] };
  bus.onFrame = (each, timeUs) => void (seen.frames.push(formatFrame(each)), seen.timesUs.push(timeUs));
  const site = {
    bus,
    channel: 1,
    dataBitrate,
    mostLoad: 0.5,
    onState: (change) => seen.states.push(change),
    onFailure: (problem) => seen.failures.push(problem),
  };
  const code = (entry, calls) => entry === 'ecu_tick' && onTick(calls);
  return { bus, station, seen, device: new TickedDevice(site, code, { tickUs: 1000, mailboxes: 3 }) };
}

it('has three mailboxes, which send by priority and equal ids in their order', () => {
  const taken = [];
  const frames = [frame(0x300), frame(0x100, [1]), frame(0x100, [2]), frame(0x050)];
  const { bus, seen } = rig((can) => can.nowUs === 0 && taken.push(...frames.map((each) => can.send(each))));
  bus.runUntil(2000);
  expect([taken, seen.frames]).toEqual([
    [true, true, true, false],
    ['100#01', '100#02', '300#'],
  ]);
});

it('sends extended, remote and CAN FD frames by their flags', () => {
  const frames = [frame(0x123, [1], 1), { ...frame(0x124, [], 2), size: 3 }, frame(0x125, Array(12).fill(0xab), 12)];
  const { bus, seen } = rig((can) => can.nowUs === 0 && frames.forEach((each) => can.send(each)), { dataBitrate: 2e6 });
  bus.runUntil(2000);
  expect(seen.frames).toEqual(['00000123#01', '124#R3', `125##5${'AB'.repeat(12)}`]);
});

it.each([
  [frame(0x800), 'the id 0x800 needs the flag 1'],
  [frame(2 ** 29, [], 1), 'is no identifier'],
  [frame(1, Array(9).fill(0), 4), 'no frame has 9 bytes'],
  [frame(1, Array(12).fill(0)), '12 bytes need the flag 4'],
  [frame(1, [], 6), 'no frame has the flags 6'],
  [frame(1, [], 8), 'no frame has the flags 8'],
  [frame(1, [], 4), 'the campaign has no CAN FD messages'],
])('fails for a frame that cannot be sent: %#', (bad, problem) => {
  const { bus, seen } = rig((can) => can.send(bad));
  bus.runUntil(500);
  expect([seen.failures, seen.frames]).toEqual([[expect.stringContaining(problem)], []]);
});

it('stays bus-off until it asks to recover, which takes 128 × 11 bits however often it asks', () => {
  const { bus, seen } = rig((can) => {
    if (can.nowUs === 0) can.send(frame(0x100));
    if (can.nowUs >= 50_000) can.recover();
  });
  // It reads dominant bits as recessive, so every attempt fails.
  const viewOf = (channel, line) => (channel === 1 ? 1 : line);
  bus.disturber = { watching: true, active: true, beforeBit() {}, afterBit() {}, viewOf };
  bus.runUntil(20_000);
  bus.disturber = undefined;
  bus.runUntil(60_000);
  expect(seen.states.map(({ state }) => state)).toEqual(['passive', 'bus-off', 'active']);
  expect(seen.states[2].timeUs).toBe(50_000 + 128 * 11 * 2);
  expect(seen.frames).toEqual(['100#']);
});

it('loses what does not fit its inbox', () => {
  const { bus, station, device } = rig(() => {});
  for (let count = 1; count <= 260; count++) {
    station.offer({ id: 1, extended: false, remote: false, dlc: 0, data: new Uint8Array() });
    bus.runUntil(200 * count);
  }
  expect([device.inbox.length, device.overruns]).toEqual([256, 4]);
});

it('floods when it waits for a mailbox, or takes too much of the bus', () => {
  const waiting = rig((can) => {
    for (;;) can.send(frame(1));
  });
  waiting.bus.runUntil(3000);
  expect(waiting.seen.failures).toEqual([expect.stringContaining('called canrig_send 10000 times in one ecu_tick')]);

  // A frame of 8 bytes takes at least 222 µs.
  const failuresAt = (framesATick) => {
    const { bus, seen } = rig((can) => Array.from({ length: framesATick }, () => can.send(frame(1, Array(8).fill(5)))));
    bus.runUntil(1e6);
    return seen.failures[0];
  };
  expect([failuresAt(2), failuresAt(3)]).toEqual([undefined, expect.stringContaining('floods the bus')]);
});

it('gives the same frames at the same times whether or not the bus takes them whole', () => {
  const [whole, inBits] = [false, true].map((bitLevel) => {
    const made = rig((can) => [7, 3].forEach((id) => can.send(frame(id, [can.nowUs / 1000]))), { bitLevel });
    made.bus.runUntil(50_000);
    return made;
  });
  expect(whole.bus.framesTakenWhole).toBe(100);
  expect(whole.seen).toEqual(inBits.seen);
});
