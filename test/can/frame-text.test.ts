import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseFrame } from '../../host/can/frame-text.js';
import { formatFrame } from '../../host/can/frame.js';
import { frames } from './frames.js';

describe('parseFrame', () => {
  it.each([
    ['123#', { id: 0x123, extended: false, remote: false, dlc: 0, data: new Uint8Array() }],
    ['1ab#dead', { id: 0x1ab, dlc: 2, data: Uint8Array.of(0xde, 0xad) }],
    ['123#11.2233.44', { dlc: 4, data: Uint8Array.of(0x11, 0x22, 0x33, 0x44) }],
    ['00000123#11', { id: 0x123, extended: true }],
    ['123#R', { remote: true, dlc: 0 }],
    ['123#R0', { remote: true, dlc: 0 }],
    ['123#r3', { remote: true, dlc: 3, data: new Uint8Array() }],
    ['123#R8_F', { remote: true, dlc: 15 }],
    ['123#0102030405060708_c', { dlc: 12, data: Uint8Array.of(1, 2, 3, 4, 5, 6, 7, 8) }],
  ])('reads %s', (text, frame) => {
    expect(parseFrame(text)).toMatchObject(frame);
  });

  it('reads back whatever formatFrame writes', () => {
    fc.assert(
      fc.property(frames, (frame) => {
        expect(parseFrame(formatFrame(frame))).toEqual(frame);
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  it.each([
    ['123', /needs a #/],
    ['12#11', /no identifier/],
    ['0x123#11', /no identifier/],
    ['FFF#11', /above 7FF/],
    ['20000004#00', /above 1FFFFFFF/],
    ['123#112', /whole hex bytes/],
    ['123#1.1', /whole hex bytes/],
    ['123#GG', /whole hex bytes/],
    ['123#112233445566778899', /9 bytes/],
    ['123#R9', /"9" bytes/],
    ['123#R3_F', /means 8 bytes/],
    ['123#11_9', /means 8 bytes/],
    ['123#1122334455667788_8', /no length code/],
    ['123#1122334455667788_', /no length code/],
    ['123##AABB', /one digit of flags/],
    ['123##', /one digit of flags/],
    ['123##8AA', /one digit of flags/],
    ['123##1R', /no remote frames/],
    ['123##1GG', /hex bytes/],
    ['123##11122334455667788_9', /follows from its data/],
    ['45123#81:03:12345678#AABB', /CAN XL/],
  ])('names what is wrong with %s', (text, problem) => {
    const refusal = parseFrame(text);
    expect(refusal).toEqual({ problem: expect.stringMatching(problem), fix: expect.any(String), mend: refusal.fix });
  });
});
