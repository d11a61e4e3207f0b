// The gate's rules in firmware-protocol/SPEC.md, bit by bit. Lines are strings in which 0 is dominant, and bits are
// counted from 1 at the SOF.
import { describe, expect, it } from 'vitest';
import { dataFrame } from '../../host/can/frame.js';
import { encodeFrame } from '../../host/can/wire-frame.js';
import { ErrorFlagCounter } from '../../host/protocols/critical-id-list.js';
import { MrmcGate } from '../../host/protocols/mrmc-gate.js';
import { LAYOUTS } from '../../host/protocols/rid.js';

const recessive = (bits) => '1'.repeat(bits);
const dominant = (bits) => '0'.repeat(bits);
const bitsOf = (id, data = [0x55, 0x55], extended = false) =>
  encodeFrame(dataFrame({ id, extended }, Uint8Array.from(data))).bits;

/** RID 42 and its CRC-4. It is listed with 2 bytes, so it takes 47 + 16 to 55 + 20 bits. */
const ID = 0b0101010_1001;
const [SHORTEST, LONGEST] = [63, 75];
const FRAME = bitsOf(ID);
const HEAD = '001010101001';
/** RID 43, which is in use and not listed. */
const OTHER_ID = 0b0101011_0000;
const OTHER_HEAD = '001010110000';
/** A stuff error in bit 17. */
const MISREAD = HEAD + recessive(5);
const IDLE = recessive(11);
const FLAGGED = MISREAD + dominant(6) + IDLE;

/** Goes on with a busy line, whose bit `last` is dominant. */
function busyUntil(line, last) {
  return line + Array.from({ length: last - line.length }, (_, index) => (last - line.length - index + 1) % 2).join('');
}

function gateWith(allowedFlags = 0, ridCount = 44) {
  const counter = new ErrorFlagCounter(allowedFlags, { extended: false, size: 2 });
  const list = new Map([42, 3].map((rid) => [rid, counter]));
  const gate = new MrmcGate(LAYOUTS.standard, ridCount, list);
  return { gate, counter, feed: (rx, tx = '') => feed(gate, rx, tx) };
}

/** The bits after which the gate changes state, and those after which its hold line changes. */
function feed(gate, rx, tx = '') {
  const stateOf = () => (gate.muted ? (gate.passesTx ? 'leaking' : 'muted') : gate.passesTx ? 'open' : 'closed');
  const changes = { states: [], holds: [] };
  [...rx].forEach((level, index) => {
    const [state, hold] = [stateOf(), gate.hold];
    gate.sample(Number(level), Number(tx[index] ?? 1));
    if (stateOf() !== state) changes.states.push(`${stateOf()} ${index + 1}`);
    if (gate.hold !== hold) changes.holds.push(index + 1);
  });
  return changes;
}

describe('an open gate', () => {
  it('starts at rest, with its node on the bus', () => {
    expect(gateWith().gate).toMatchObject({ passesTx: true, muted: false, hold: false, atRest: true });
  });

  it.each([
    ['is not listed', bitsOf(OTHER_ID)],
    ['has a wrong CRC', bitsOf(ID ^ 2)],
    ['breaks off before its CRC is whole', HEAD.slice(0, 8) + recessive(20)],
  ])('stays open for an identifier that %s', (_, line) => {
    const { feed, counter } = gateWith();
    expect(feed(line + IDLE)).toEqual({ states: [], holds: [] });
    expect([counter.passed, counter.gated]).toEqual([0, 0]);
  });

  it('never cuts off a node that drove one of the check bits', () => {
    expect(gateWith().feed(FRAME, FRAME).states).toEqual([]);
    // RID 3 has the CRC 0010, in bits 10 to 13 after one stuff bit.
    const head = bitsOf(0b0000011_0010).slice(0, 13);
    expect(gateWith().feed(head, head.slice(0, 10)).states).toEqual([]);
  });

  it('closes on a node that lost arbitration before the check bits', () => {
    expect(gateWith().feed(HEAD, HEAD.slice(0, 8)).states).toEqual(['closed 12']);
  });

  it("follows its node's dominant bits, even where RX misses them", () => {
    expect(gateWith().feed(recessive(8) + HEAD.slice(8), HEAD.slice(0, 8)).states).toEqual(['closed 12']);
  });

  it('passes as many errors in a row as are allowed, and closes for the next frame', () => {
    const { feed, counter } = gateWith(2);
    expect(feed(FLAGGED + FLAGGED).states).toEqual([]);
    expect(feed(HEAD).states).toEqual(['closed 12']);
    expect([counter.passed, counter.gated]).toEqual([2, 0]);
  });

  it('starts the count again after a valid frame of that id, and of no other', () => {
    const after = (frame) => gateWith(2).feed(FLAGGED + frame + IDLE + FLAGGED + HEAD).states.length;
    expect([after(FRAME), after(bitsOf(OTHER_ID))]).toEqual([0, 1]);
  });

  it('does not charge a listed frame with an error in the next identifier', () => {
    const { feed, counter } = gateWith(2);
    feed(FRAME + IDLE + dominant(6) + IDLE);
    expect(counter.passed).toBe(0);
  });
});

describe('a closed gate', () => {
  it('passes only the ACK slot, and opens when the frame is valid, one bit before its end', () => {
    const ack = FRAME.length - 8;
    const { feed, counter } = gateWith();
    expect(feed(FRAME + IDLE, recessive(ack - 1) + '0')).toEqual({
      states: ['closed 12', `open ${ack - 1}`, `closed ${ack}`, `open ${FRAME.length - 1}`],
      holds: [],
    });
    expect(counter.gated).toBe(0);
  });

  it('clears the count with a valid frame', () => {
    const { feed, counter } = gateWith(1);
    feed(FLAGGED + FRAME);
    expect(counter.exhausted).toBe(false);
  });

  it('opens at the longest listed length, if the frame is longer', () => {
    const long = bitsOf(ID, Array(8).fill(0x55));
    expect(gateWith().feed(long).states).toEqual(['closed 12', `open ${LONGEST}`]);
  });

  it('mutes and holds its node on an error, and counts it', () => {
    const { feed, counter } = gateWith();
    expect(feed(MISREAD)).toEqual({ states: ['closed 12', 'muted 17'], holds: [17] });
    expect([counter.passed, counter.gated]).toEqual([0, 1]);
  });

  it('mutes when the node reads its own ACK as recessive, but not when nobody acknowledges', () => {
    const ack = FRAME.length - 8;
    const unacknowledged = FRAME.slice(0, ack - 1) + '1';
    expect(
      gateWith()
        .feed(unacknowledged, recessive(ack - 1) + '0')
        .states.at(-1),
    ).toBe(`muted ${ack}`);
    expect(gateWith().feed(unacknowledged).states.at(-1)).toBe(`closed ${ack}`);
  });
});

describe('a muted gate', () => {
  const flagUntil = (last) => recessive(last - 6) + dominant(6);
  const BUSY = busyUntil(MISREAD, 90);
  // Four stuff bits in the DLC and in two bytes of zeros, and then a stuff error.
  const STUFFED = bitsOf(ID, [0, 0]).slice(0, 37) + recessive(5);

  // The last two columns: the bit after which it opens, and that after which the hold falls.
  it.each([
    ['a stuck line, at the shortest length less one', MISREAD, '', SHORTEST - 1, LONGEST],
    ['a stuck line, later by all but one stuff bit', STUFFED, '', SHORTEST - 1 + 3, LONGEST],
    ['10 recessive bits past the shortest length', busyUntil(MISREAD, 55), '', 65, LONGEST],
    ['a line that stays busy, at the longest length', BUSY, '', LONGEST, 90 + 11],
    ['an error flag and 10 recessive bits', MISREAD + dominant(6), '', 17 + 6 + 10, 17 + 6 + 11],
    ['5 dominant bits, which are no flag', MISREAD + dominant(5), '', SHORTEST - 1, LONGEST],
    ['two runs of 3, which are no flag', MISREAD + '0001000', '', SHORTEST - 1, LONGEST],
    ["its node's flag within the last 10 bits", BUSY, flagUntil(53), SHORTEST - 1, 90 + 11],
    ["its node's flag 10 bits ago", BUSY, flagUntil(52), LONGEST, 90 + 11],
    ["the end of its node's flag", BUSY, flagUntil(64), 65, 90 + 11],
    ['another valid RID after 10 recessive bits', MISREAD + recessive(4) + OTHER_HEAD, '', 21 + 12, 21 + 12 + 11],
    ['that RID after only 9', MISREAD + recessive(3) + OTHER_HEAD, '', SHORTEST - 1, LONGEST],
    ['a RID with a wrong CRC', MISREAD + IDLE + '001010110010', '', SHORTEST - 1, LONGEST],
    ['RID 0', MISREAD + IDLE + bitsOf(0).slice(0, 14), '', SHORTEST - 1, LONGEST],
    ['RID 44, which is not in use', MISREAD + IDLE + '001011001101', '', SHORTEST - 1, LONGEST],
  ])('opens as the rules say after %s', (_, rx, tx, opens, holdFalls) => {
    const { states, holds } = gateWith().feed(rx + recessive(70), tx);
    expect([states.slice(2), holds.slice(1)]).toEqual([[`open ${opens}`], [holdFalls]]);
  });

  it('takes RID 44 for a new frame once it is in use', () => {
    expect(
      gateWith(0, 45)
        .feed(MISREAD + IDLE + '001011001101')
        .states.at(-1),
    ).toBe('open 40');
  });

  it('drops the hold at the next SOF, for which the recessive bits that it saw while muted count', () => {
    const { states, holds } = gateWith().feed(MISREAD + recessive(SHORTEST - 1 - 17) + HEAD);
    expect([states.at(-1), holds]).toEqual([`closed ${SHORTEST - 1 + 12}`, [17, SHORTEST]]);
  });

  it.each([
    ['clears the count if the frame may have been valid', recessive(70), false],
    ['keeps the count if the frame was destroyed', dominant(6) + IDLE, true],
    ['keeps the count if it has lost track', IDLE + OTHER_HEAD, true],
  ])('%s', (_, rest, exhausted) => {
    const { feed, counter } = gateWith(1);
    expect(feed(FLAGGED + MISREAD + rest).states).toHaveLength(3);
    expect(counter.exhausted).toBe(exhausted);
  });
});

describe('the simulator may skip', () => {
  it('idle bits, but only after 11 of them and with the hold down', () => {
    const restsAfter = (rx, tx = '') => {
      const { gate, feed } = gateWith();
      feed(rx, tx);
      return gate.atRest;
    };
    expect([2, 3].map((bits) => restsAfter(FRAME + recessive(bits)))).toEqual([false, true]);
    expect([LONGEST - 1, LONGEST].map((bits) => restsAfter(MISREAD + recessive(bits - 17)))).toEqual([false, true]);
    expect(restsAfter('1', '0')).toBe(false);
  });

  it("any frame but a listed one that is the node's own, or that would clear a count", () => {
    const { gate, feed } = gateWith(2);
    const [listed, other] = [ID, OTHER_ID].map((id) => ({ id, extended: false }));
    const ignored = () => [gate.ignoresOthers, gate.ignores(listed, false), gate.ignores(other, false)];
    expect([gate.ignores(listed, true), gate.ignores(other, true)]).toEqual([false, true]);
    expect(gate.ignores({ id: (ID << 18) | 5, extended: true }, true)).toBe(false);
    expect(ignored()).toEqual([true, true, true]);
    feed(FLAGGED);
    expect(ignored()).toEqual([false, false, true]);
    feed(FRAME);
    expect(ignored()).toEqual([true, true, true]);
  });
});

describe('the extended layout', () => {
  // x⁸ leaves x⁵ + x³ + x² + x + 1.
  const RID_1 = { id: 0x12f, extended: true };
  const extendedGate = () =>
    new MrmcGate(LAYOUTS.extended, 4, new Map([[1, new ErrorFlagCounter(0, { extended: true, size: 2 })]]));

  it('closes after all 29 bits', () => {
    // SOF, 29 bits, SRR and IDE, and three stuff bits among the leading zeros.
    expect(feed(extendedGate(), bitsOf(RID_1.id, [1, 2], true)).states[0]).toBe('closed 35');
    expect(extendedGate().ignores(RID_1, true)).toBe(false);
  });

  it('does not take a standard frame of the same number for it', () => {
    expect(feed(extendedGate(), bitsOf(RID_1.id)).states).toEqual([]);
  });
});
