import { expect, it } from 'vitest';
import { FILTER_SIZES, hashOf, maskOf, mostHashes, slicesOf } from '../../host/protocols/events/bloom.js';
import { codeOf } from '../../host/protocols/events/codes.js';
import { firstSourceOf, METHODS, nodeOf } from '../../host/protocols/events/layout.js';

it.each([
  [0, 0xa8c7f832281a39c5n, 0x40000188000001e8n],
  [1, 0x89cd31291d2aefa4n, 0x4000409020043400n],
  [2, 0xe6bd86443df8ce07n, 0x6100001204011080n],
  [999, 0xe3418d338b06dd27n, 0x0010208800086802n],
  [15999, 0xf308b2dbd4d1dcf0n, 0x0019b00020101100n],
])('source %i has the known hash and mask, and the bus carries the complement', (source, hash, mask) => {
  expect([hashOf(source), maskOf(source, 64, 10)]).toEqual([hash, mask]);
  const { data } = codeOf({ method: 'bloom', sources: 16000, nodes: 1, id: 1, m: 64, k: 10 }).encode(0, [source]);
  expect(Buffer.from(data).readBigUInt64BE()).toBe(BigInt.asUintN(64, ~mask));
});

it('every slice is spread evenly over 16,000 sources', () => {
  const counts = Array.from({ length: 10 }, () => new Array(64).fill(0));
  for (let source = 0; source < 16000; source++) slicesOf(source, 64, 10).forEach((bit, slice) => counts[slice][bit]++);
  const entropy = (bins) => bins.reduce((sum, count) => sum - (count / 16000) * Math.log2(count / 16000), 0) / 6;
  expect(Math.min(...counts.map(entropy))).toBeGreaterThan(0.999);
});

it('a larger filter has fewer hashes', () => {
  expect(FILTER_SIZES.map(mostHashes)).toEqual([12, 10, 9, 8, 7]);
});

it.each(FILTER_SIZES)('a filter of %i bits reports just the sources whose masks it covers', (m) => {
  const code = codeOf({ method: 'bloom', sources: 300, nodes: 1, id: 1, m, k: 3 });
  const sent = Array.from({ length: m / 4 }, (_, index) => 2 * index);
  const filter = sent.reduce((all, source) => all | maskOf(source, m, 3), 0n);
  const covered = [...Array(300).keys()].filter((source) => (maskOf(source, m, 3) & ~filter) === 0n);
  expect(covered.length).toBeGreaterThan(sent.length);
  expect(code.decode(1, code.encode(0, sent).data, m / 8).sort((a, b) => a - b)).toEqual(covered);
});

it.each(METHODS)('%s brings each source through, also where nodes have unequal shares', (method) => {
  const layout = { method, sources: 53, nodes: 7, id: 100, m: 64, k: 10 };
  const code = codeOf(layout);
  for (let source = 0; source < 53; source++) {
    const node = nodeOf(layout, source);
    expect(source >= firstSourceOf(layout, node) && source < firstSourceOf(layout, node + 1)).toBe(true);
    const { id, data } = code.encode(node, [source]);
    expect(code.decode(id, data, data.length)).toEqual([source]);
  }
});
