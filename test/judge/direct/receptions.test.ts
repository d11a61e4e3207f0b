// How a payload without a counter is counted, by docs/verdicts.md.
import { describe, expect, it } from 'vitest';
import { FaultSites } from '../../../host/judge/fault-sites.js';
import { faultOn, WrittenCase } from './written-case.js';

const ID = { id: 1, extended: false };
const IN_EOF = { id: ID, field: 'eof', bit: 5 };
const IN_DATA = { id: ID, field: 'data', bit: 5 };

/** Sent again once, and so late that the times of arrival tell nothing. B went by them, and made it nine instances. */
function late(message = {}, settings = {}) {
  const run = new WrittenCase([{ id: 1, data: '00'.repeat(8), rx: { C: { level: 'none' } }, ...message }], settings);
  return run.sent(1, { retries: 1, worst: 10_000 }).got('B', 1, 10, { distinct: 9 });
}
const withFaultOn = (...nodes) => late({}, { faults: nodes.map(faultOn) });

/** The instances that B got, with a question mark where a duplicate may hide a loss. */
function atB(run) {
  const { messages, findings } = run.judge();
  const open = findings.some(({ kind, verdict }) => kind === 'uncounted' && verdict === 'inconclusive');
  return `${messages[0].received.B}${open ? '?' : ''}`;
}

describe('without a monitor', () => {
  it('only a counter tells late instances apart', () => {
    expect([late({ data: undefined }), late({ data: undefined, size: 0 }), late()].map(atB)).toEqual([
      '9',
      '10?',
      '10?',
    ]);
  });

  it('no duplicate is possible without a retry, or in a single frame', () => {
    expect([late().sent(1, { retries: 0 }), late().got('B', 1, 1), late().got('B', 1, 2)].map(atB)).toEqual([
      '10',
      '1',
      '2?',
    ]);
  });

  it('the times tell them apart if each arrives within its period, by clocks less than half a frame apart', () => {
    const timed = (worst, gapUs, run = late()) => atB(run.sent(1, { worst }).board('C', { markUs: 100_000 + gapUs }));
    expect([timed(9999, 0), timed(9988, 10), timed(9989, 10)]).toEqual(['9', '9', '10?']);
    // Half of 111 bits, at 1 µs and at the data bit rate.
    expect([timed(100, 54), timed(100, 55), timed(100, 27, late({}, { dataBitrate: 2e6 }))]).toEqual([
      '9',
      '10?',
      '10?',
    ]);
  });

  it('no more instances are counted than were sent or dropped', () => {
    expect(atB(late().sent(1, { released: 11, dropped: 1 }).got('B', 1, 13))).toBe('11?');
  });

  it('the doubt leaves the case open only where a loss would fail it', () => {
    const verdicts = (run) => run.lines().filter((line) => line.includes('uncounted'));
    const lead = 'uncounted: with no instance counter, a duplicate may hide a lost reception';
    expect(verdicts(late())).toEqual([`inconclusive ${lead} (give it a payload without fixed data): 1`]);
    expect(verdicts(late({}, { allow: ['lost-reception'] }))).toEqual([`pass ${lead}: 1`]);
    expect(verdicts(late().got('B', 1, 1))).toEqual([`pass ${lead}: 1`]);
  });
});

describe('with a monitor', () => {
  it('every frame is an instance if it has as many as were sent', () => {
    expect([late().monitored(), late().got('B', 1, 8).monitored()].map(atB)).toEqual(['10', '8']);
    expect(atB(late().status('A', { maxtec: 128 }).got('B', 1, 8).monitored())).toBe('8');
  });

  it('not if it lost frames, or has a duplicate that the receiver may have in place of an instance', () => {
    const short = () => late().got('B', 1, 9);
    expect(atB(short().monitored().reported({ kind: 'loss', cause: 'overrun' }))).toBe('9?');
    expect(atB(short().monitored({ 1: 11 }))).toBe('9?');
  });

  it.each([
    ['A', IN_EOF, '9?'],
    ['B', IN_EOF, '9?'],
    ['bus', IN_EOF, '9?'],
    ['C', IN_EOF, '9'],
    ['A', { ...IN_DATA, len: 6 }, '9'],
    ['A', { ...IN_EOF, id: { id: 2, extended: false } }, '9'],
  ])('a fault on %s at %j leaves nine frames as %s', (node, site, expected) => {
    expect(atB(withFaultOn(node).got('B', 1, 9).monitored().struck(0, 1, site))).toBe(expected);
  });

  it.each(['maxtec', 'maxrec'])('a sender whose %s made it passive may fail alone, at any bit', (counter) => {
    const after = (value) =>
      withFaultOn('A')
        .status('A', { [counter]: value })
        .got('B', 1, 9)
        .monitored()
        .struck(0, 1, { ...IN_DATA, len: 6 });
    expect([after(127), after(128)].map(atB)).toEqual(['9', '9?']);
  });

  it('a receiver that has every frame on the bus has every instance', () => {
    const all = (run) => run.status('B', { maxrec: 128 }).got('B', 1, 11).monitored({ 1: 11 });
    expect(atB(all(late()))).toBe('10');
    expect(atB(all(withFaultOn('B')).struck(0, 1, IN_EOF))).toBe('10?');
  });

  it.each(['dropped', 'wiped', 'waiting'])('unless the frame beyond those sent may be one that was %s', (fate) => {
    const run = (frames) =>
      late()
        .sent(1, { released: 11, [fate]: 1 })
        .got('B', 1, frames)
        .monitored({ 1: 11 });
    expect([atB(run(11)).endsWith('?'), atB(run(10))]).toEqual([true, '10']);
  });

  describe('a receiver that flags every error has all that were sent', () => {
    const struckAt = (node, site = IN_EOF, run = withFaultOn(node)) => run.monitored({ 1: 11 }).struck(0, 1, site);

    it("unless the end of a frame was struck on its path or the sender's", () => {
      expect(['A', 'B', 'C'].map((node) => atB(struckAt(node)))).toEqual(['10?', '10?', '10']);
      expect(atB(struckAt('B', IN_DATA))).toBe('10');
    });

    it('which one does not that was passive, crashed, took a wrong payload or was gated', () => {
      const spoilers = [
        (run) => run.status('B', { maxrec: 128 }),
        (run) => run.status('B', { crashes: 1 }),
        (run) => run.got('B', 1, 10, { corrupt: 1 }),
        (run) => run.board('B', { gate: [{ gated: 0 }, { gated: 1 }] }),
      ];
      expect(spoilers.map((spoil) => atB(spoil(struckAt('C'))))).toEqual(Array(4).fill('10?'));
      expect(atB(struckAt('C').board('B', { gate: [{ gated: 0 }] }))).toBe('10');
    });
  });
});

describe('a fault reaches the end of a frame', () => {
  // With one byte, the CRC delimiter is bit 42 from SOF.
  const reaches = (sites, count = sites.length) => {
    const all = new FaultSites();
    for (const site of sites) all.add({ i: 0, t: 0, len: 1, ...site });
    return all.mayHaveReachedEnd(0, count, ID, { extended: false, size: 1 });
  };
  const OTHER = { id: 2, extended: false };

  it.each([
    ['from the CRC', (len) => ({ id: ID, field: 'crc', bit: 10, len }), 5],
    ['of an unknown identifier', (len) => ({ field: 'crc', bit: 10, len }), 5],
    ['from a bit of no known field, with one to spare', (len) => ({ id: ID, wire: 30, len }), 11],
    ['from the frame before', (len) => ({ id: OTHER, field: 'eof', len }), 41],
    ['from the intermission', (len) => ({ id: ID, field: 'intermission', len }), 41],
  ])('%s, if it is long enough', (_, site, harmlessBits) => {
    expect([reaches([site(harmlessBits)]), reaches([site(harmlessBits + 1), site(1)])]).toEqual([false, true]);
  });

  it('for all we know, if its event was lost', () => {
    const three = [IN_DATA, {}, { ...IN_EOF, id: OTHER }];
    expect([reaches([], 0), reaches([], 1), reaches(three, 3), reaches(three, 4)]).toEqual([false, true, false, true]);
  });

  it('of any identifier, once 4,096 others have been struck', () => {
    const others = (count) => Array.from({ length: count }, (_, id) => ({ ...IN_EOF, id: { id, extended: true } }));
    expect([reaches(others(4096)), reaches(others(4097))]).toEqual([false, true]);
  });
});
