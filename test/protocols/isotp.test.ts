import { describe, expect, test } from 'vitest';
import { formatBytes, parseBytes } from '../../host/can/frame.js';
import { decodeIsoTp, encodeIsoTp, ISOTP_DEFAULTS } from '../../host/protocols/isotp/frames.js';
import { IsoTpReceiver } from '../../host/protocols/isotp/receiver.js';
import { IsoTpSender } from '../../host/protocols/isotp/sender.js';

const bytes = (hex) => parseBytes(hex.replaceAll(' ', ''));
const counting = (size) => Uint8Array.from({ length: size }, (_, index) => index % 251);

/** Joins a sender and a receiver, in steps of 100 µs. */
function transfer(message, ours = {}, theirs = {}) {
  const sender = new IsoTpSender(message, { ...ISOTP_DEFAULTS, ...ours });
  const receiver = new IsoTpReceiver({ ...ISOTP_DEFAULTS, ...theirs });
  const log = [];
  for (let nowUs = 0; !sender.outcome; nowUs += 100) {
    for (const [from, to] of [
      [sender, receiver],
      [receiver, sender],
    ]) {
      const payload = from.poll(nowUs);
      if (!payload) continue;
      log.push({ nowUs, hex: formatBytes(payload) });
      from.confirm(nowUs);
      to.receive(payload, nowUs);
    }
  }
  return { log, frames: log.map(({ hex }) => hex), outcome: receiver.outcome };
}

function senderAfterFirstFrame() {
  const sender = new IsoTpSender(counting(20), ISOTP_DEFAULTS);
  sender.poll(0);
  sender.confirm(0);
  return sender;
}

function receiverAfter(...frames) {
  const receiver = new IsoTpReceiver(ISOTP_DEFAULTS);
  for (const frame of frames) {
    receiver.receive(bytes(frame), 0);
    if (receiver.poll(0)) receiver.confirm(0);
  }
  return receiver;
}

describe('ISO-TP', () => {
  test("segments a list of three DTCs as Scapy's stack does", () => {
    expect(transfer(bytes('59 02 FF C1 00 00 09 C0 73 00 08 C1 46 87 09'), {}, { padding: 0 }).frames).toEqual([
      '100F5902FFC10000',
      '3000000000000000',
      '2109C0730008C146',
      '228709CCCCCCCCCC',
    ]);
  });

  test.each([8, 12, 64])('carries each size at the edges, in frames of %i bytes', (frameSize) => {
    for (const size of [1, 7, 8, 10, 11, 13, 14, 62, 63, 125, 126, 4095, 4096]) {
      for (const padding of [null, 0xaa]) {
        const { outcome } = transfer(counting(size), { frameSize, padding }, { blockSize: 3 });
        expect(formatBytes(outcome.message)).toBe(formatBytes(counting(size)));
      }
    }
  });

  test('gives long sizes their escapes, and pads CAN FD to a size that exists', () => {
    expect(transfer(counting(9), { frameSize: 64, padding: null }).frames).toEqual(['0009000102030405060708CC']);
    expect(transfer(counting(4096)).frames[0]).toBe('1000000010000001');
    expect(transfer(counting(2), { padding: null }).frames).toEqual(['020001']);
  });

  test('keeps to the block size and to STmin', () => {
    const { log, frames } = transfer(counting(34), {}, { blockSize: 2, stMinUs: 5000 });
    expect(frames.map((hex) => hex.slice(0, 2))).toEqual(['10', '30', '21', '22', '30', '23', '24']);
    expect(log.filter(({ hex }) => hex[0] === '2').map(({ nowUs }) => nowUs)).toEqual([5000, 10000, 15000, 20000]);
  });

  test('codes STmin in both of its units, and takes a reserved code for 127 ms', () => {
    const code = (stMinUs) => encodeIsoTp({ kind: 'flow-control', status: 'continue', blockSize: 0, stMinUs }, null)[2];
    expect([0, 100, 900, 950, 127_000].map(code)).toEqual([0, 0xf1, 0xf9, 1, 0x7f]);
    expect(['F3', '14', '80', 'FA'].map((hex) => decodeIsoTp(bytes(`3000${hex}`)).stMinUs)).toEqual([
      300, 20_000, 127_000, 127_000,
    ]);
  });

  test.each(['', '00', '05 01', '10 07 010203040506', '10 20 01', '30 00', '40 00'])('ignores "%s"', (hex) => {
    expect(decodeIsoTp(bytes(hex))).toBeUndefined();
  });

  test('a sender waits while it is told to, but not for ever', () => {
    const sender = senderAfterFirstFrame();
    sender.receive(bytes('310000'), 900_000);
    sender.poll(1_900_000);
    expect(sender.outcome).toBeUndefined();
    sender.poll(1_900_001);
    expect(sender.outcome.reason).toMatch('N_Bs');
    const held = senderAfterFirstFrame();
    for (let count = 0; count < 17; count++) held.receive(bytes('310000'), 0);
    expect(held.outcome.reason).toMatch('"wait" more than 16 times');
  });

  test('a sender ends on an overflow, and on a frame that never left', () => {
    const sender = senderAfterFirstFrame();
    sender.receive(bytes('320000'), 0);
    expect(sender.outcome).toEqual({ kind: 'broken', reason: 'the flow control has no room for 20 bytes' });
    const stuck = new IsoTpSender(counting(1), ISOTP_DEFAULTS);
    stuck.poll(0);
    stuck.poll(1_000_001);
    expect(stuck.outcome.kind).toBe('unsent');
  });

  test('a receiver names a missing, a short and a late frame', () => {
    const first = '10 14 000102030405';
    expect(receiverAfter(first, '22 00000000000000').outcome.reason).toBe('consecutive frame 2 came where 1 was due');
    expect(receiverAfter(first, '21 0000').outcome.reason).toBe('a consecutive frame has 2 bytes, not 7');
    const receiver = receiverAfter(first, '21 00000000000000');
    receiver.poll(1_000_001);
    expect(receiver.outcome.reason).toBe('after 13 of 20 bytes, none came for 1 s (N_Cr)');
  });

  test('a receiver puts up with a frame that CAN delivered twice', () => {
    const { outcome } = receiverAfter('10 0E 000102030405', '21 060708090A0B0C', '21 060708090A0B0C', '22 0D');
    expect(outcome.message).toEqual(counting(14));
  });

  test('a receiver answers a size of 4 GB with an overflow', () => {
    const receiver = new IsoTpReceiver(ISOTP_DEFAULTS);
    receiver.receive(bytes('10 00 FFFFFFFF 0000'), 0);
    expect(receiver.poll(0)[0]).toBe(0x32);
    expect(receiver.outcome.kind).toBe('broken');
  });
});
