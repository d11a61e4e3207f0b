import { expect, it } from 'vitest';
import { dataFrame, fdFrame, formatFrame } from '../../host/can/frame.js';
import { Random } from '../../host/can/random.js';
import { encodeFrame } from '../../host/can/wire-frame.js';
import { Bus } from '../../host/sim/bus.js';
import { Station } from '../../host/sim/station.js';
import { XrController } from '../../host/sim/xr-controller.js';

const ID = { id: 0x400, extended: false };
const frameOf = (data: Uint8Array) => (data.length > 8 ? fdFrame(ID, data, false) : dataFrame(ID, data));

/** One attempt, in which the first parts initiate and the others reply, before an ordinary controller. */
function transact(parts: Uint8Array[], initiators: number, owned = parts.map(() => [0, 0])) {
  const bus = new Bus(1e6);
  const ordinary = new Station();
  const heard = [];
  const outcomes = [];
  let line = '';
  const controllers = parts.map((data, index) => {
    const frame = { ...frameOf(data), xr: { exclusiveFrom: owned[index][0], exclusiveTo: owned[index][1] } };
    const controller = new XrController({
      nextFrame: () => frame,
      attemptEnded(outcome) {
        outcomes[index] = outcome === 'sent';
        controller.requested = false;
      },
      reply: () => frame,
      replyEnded: (accepted) => (outcomes[index] = accepted),
      received() {},
      errorStateChanged() {},
    });
    controller.requested = index < initiators;
    return controller;
  });
  const all = [...controllers, ordinary.controller];
  if (parts[0].length > 8) for (const part of [bus, ...all]) part.enableFd(1e6);
  all.forEach((controller, channel) => bus.attach({ channel, controller, gate: undefined }));
  ordinary.onFrame = (frame) => heard.push(formatFrame(frame));
  bus.onBit = (level) => (line += level);
  bus.runUntil(800);
  return { heard, outcomes, line };
}

it.each([4, 8, 16, 64])('the line carries the ordinary frame of the AND of all parts, at %i bytes', (size) => {
  const random = new Random(size);
  for (let trial = 0; trial < 30; trial++) {
    const sparse = () => random.nextUint32() | random.nextUint32() | (trial % 2 ? random.nextUint32() : 0);
    const parts = Array.from({ length: 4 }, () => Uint8Array.from({ length: size }, sparse));
    const expected = frameOf(parts.reduce((all, part) => all.map((byte, index) => byte & part[index])));
    const { heard, outcomes, line } = transact(parts, 1 + (trial % 4));
    expect(line).toBe(encodeFrame(expected).bits.padEnd(800, '1'));
    expect([heard, outcomes]).toEqual([[formatFrame(expected)], [true, true, true, true]]);
  }
});

it('exclusive slots pass side by side, and their owners flag an intruder', () => {
  const owned = [
    [0, 8],
    [8, 16],
  ];
  const heard = (first, second) => transact([Uint8Array.from(first), Uint8Array.from(second)], 1, owned).heard;
  expect(heard([0x12, 0xff], [0xff, 0x34])).toEqual(['400#1234']);
  expect(heard([0x12, 0xef], [0xff, 0x34])).toEqual([]);
  expect(heard([0x12, 0xff], [0xef, 0x34])).toEqual([]);
});
