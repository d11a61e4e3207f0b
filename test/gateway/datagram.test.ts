import { describe, expect, it } from 'vitest';
import { decodeDatagram, encodeDatagram } from '../../host/gateway/datagram.js';
import { SequenceTracker } from '../../host/gateway/sequence.js';
import { formatFrame } from '../../host/can/frame.js';

const bytesOf = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');

// Laid out by hand from the format: a standard, an extended, a remote and a CAN FD frame.
const SAMPLE = bytesOf(
  '02 00 fe 0004  00000123 02 dead  98ff0001 00  400007ff 03  00000042 8c 01 000102030405060708090a0b',
);

describe("cannelloni's format", () => {
  it('reads and writes each kind of frame', () => {
    const datagram = decodeDatagram(SAMPLE);
    expect(datagram.sequence).toBe(254);
    expect(datagram.frames.map(formatFrame)).toEqual([
      '123#DEAD',
      '18FF0001#',
      '7FF#R3',
      '042##5000102030405060708090A0B',
    ]);
    expect(encodeDatagram(datagram)).toEqual(SAMPLE);
  });

  it('refuses a datagram that is cut anywhere', () => {
    for (let length = 0; length < SAMPLE.length; length++) {
      expect(decodeDatagram(SAMPLE.subarray(0, length))).toMatch(/short/);
    }
  });

  it.each([
    ['01 00 00 0000', 'version 1'],
    ['02 01 00 0000', 'opcode 1'],
    ['02 00 00 0001 00000800 00', 'too long for a standard frame'],
    ['02 00 00 0001 20000004 00', 'error report'],
    ['02 00 00 0001 00000001 0c 000000000000000000000000', 'cannot have 12 bytes'],
    ['02 00 00 0001 00000001 89 00 000000000000000000', 'cannot have 9 bytes'],
    ['02 00 00 0001 40000001 80 00', 'both remote and CAN FD'],
  ])('refuses %s', (hex, problem) => {
    expect(decodeDatagram(bytesOf(hex))).toContain(problem);
  });
});

describe('sequence numbers', () => {
  // A datagram is its number, or its number, content and time.
  it.each([
    ['a wrap', [254, 255, 0, 1], [254, 255, 0, 1], {}],
    ['a gap over the wrap', [254, 2], [254, 2], { lost: 3 }],
    ['one overtaken', [0, 3, 1, 4], [0, 3, 4], { lost: 1, late: 1 }],
    ['the first overtaken', [1, 0, 2], [1, 2], { late: 1 }],
    ['duplicates', [0, 2, 2, 1, 1], [0, 2], { late: 1, duplicates: 2 }],
    ['a restart with new content', [0, 1, 2, [0, 9, 0], 1], [0, 1, 2, 0, 1], { restarts: 1 }],
    ['a restart after a silence', [0, 1, [0, 0, 1500]], [0, 1, 0], { restarts: 1 }],
  ])('tells %s', (_, datagrams, accepted, counters) => {
    const watch = new SequenceTracker();
    const passed = datagrams
      .map((each) => (Array.isArray(each) ? each : [each, each, 0]))
      .filter(([sequence, content, nowMs]) => watch.accepts(sequence, Buffer.of(content), nowMs));
    expect(passed.map(([sequence]) => sequence)).toEqual(accepted);
    expect(watch.counters).toEqual({ lost: 0, late: 0, duplicates: 0, restarts: 0, ...counters });
  });

  it.each([128, 200, 251])('does not pass off a gap of %i as duplicates where the frames never change', (gap) => {
    const watch = new SequenceTracker();
    for (let sent = 0; sent < 1000; sent++) {
      if (sent < 300 || sent >= 300 + gap) watch.accepts(sent % 256, Buffer.of(sent % 256), sent / 2);
    }
    expect(watch.counters).toEqual({ lost: 0, late: 252 - gap, duplicates: 4, restarts: 0 });
  });
});
