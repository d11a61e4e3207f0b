import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeReply, decodeRequest, encodeRequest } from '../../firmware-protocol/codec.js';
import { COMMANDS, EVENTS } from '../../firmware-protocol/commands.js';
import { binOf, binStartUs, HISTOGRAM_BINS } from '../../firmware-protocol/histogram.js';
import { checksum, formatLine, MAX_LINE_BYTES, parseLine } from '../../firmware-protocol/line.js';
import { writePayload } from '../../firmware-protocol/payload.js';
import { formatBytes } from '../../host/can/frame.js';
import { Random } from '../../host/can/random.js';

const read = (name) => readFileSync(new URL(`../../firmware-protocol/${name}`, import.meta.url), 'utf8');
// Worked out from the text of the specification by a separate program.
const vectors = JSON.parse(read('vectors.json'));

describe('the test vectors', () => {
  it.each(vectors.checksums)('checksum of "$text"', (vector) => {
    expect(checksum(vector.text)).toBe(vector.checksum);
  });

  it.each(vectors.lines)('$kind $word', ({ text, fields, ...head }) => {
    expect(parseLine(text)).toEqual({ ...head, fields: new Map(Object.entries(fields)) });
  });

  it.each(vectors.badLines)('$fault: $text', ({ text, fault }) => {
    expect(parseLine(text)).toBe(fault);
  });

  it.each(vectors.random)('random numbers of seed $seed', ({ seed, numbers }) => {
    const random = new Random(seed);
    expect(numbers.map(() => random.nextUint32())).toEqual(numbers);
  });

  it.each(vectors.gaps)('gaps of seed $seed', ({ seed, meanNs, gapsNs }) => {
    const random = new Random(seed);
    expect(gapsNs.map(() => Math.round(random.exponential(meanNs)))).toEqual(gapsNs);
  });

  it.each(vectors.payloads)('payload of instance $instance', ({ seed, instance, size, data }) => {
    const payload = new Uint8Array(size);
    writePayload(payload, seed, instance);
    expect(formatBytes(payload)).toBe(data);
  });

  it.each(vectors.bins)('bin of $responseUs µs', ({ responseUs, bin }) => {
    expect(binOf(responseUs)).toBe(bin);
  });
});

it('each bin starts where the one before it ends', () => {
  for (let bin = 1; bin < HISTOGRAM_BINS; bin++) {
    expect([binOf(binStartUs(bin) - 1), binOf(binStartUs(bin))]).toEqual([bin - 1, bin]);
  }
});

it('no change of one character turns a request into another', () => {
  const line = encodeRequest(17, 'crash', { i: 3, at: 1500, restart: 90_000 });
  const property = fc.property(fc.nat(line.length - 1), fc.integer({ min: 0, max: 255 }), (index, code) => {
    const damaged = line.slice(0, index) + String.fromCharCode(code) + line.slice(index + 1);
    fc.pre(damaged.toLowerCase() !== line.toLowerCase());
    expect(typeof parseLine(damaged)).toBe('string');
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

it.each([
  ['>1 fly*????', 'command'],
  ['>1 constructor*????', 'command'],
  ['>1 crash i=0*????', 'field at'],
  ['>1 crash i=65536 at=0*????', 'field i'],
  ['>1 crash i=0 at=-1*????', 'field at'],
  ['>1 crash i=0 at=0 colour=red*????', 'field colour'],
])('a board refuses %s', (text, refusal) => {
  expect(decodeRequest(parseLine(text)).message).toBe(refusal);
});

it('a host ignores a key that it does not know, but not a missing one', () => {
  const reply = (fields) => ({ kind: 'reply', number: 1, word: 'ok', fields: new Map(Object.entries(fields)) });
  expect(decodeReply('gatestat', reply({ gated: '1', passed: '2', later: 'x' }))).toEqual({ gated: 1, passed: 2 });
  expect(decodeReply('gatestat', reply({ gated: '1' }))).toBeUndefined();
});

const shapes = [
  ...Object.entries(COMMANDS).flatMap(([verb, { args, reply }]) => [
    [verb, args],
    [verb, reply],
  ]),
  ...Object.entries(EVENTS),
];

it('the longest value of every field still fits a line', () => {
  const candidates = [
    'intermission',
    'recessive',
    'injector',
    'stopped',
    'bus-off',
    '1FFFFFFF',
    'tx',
    '1',
    '8',
    '64',
    '255',
    '65535',
    '4294967295',
    '1099511627775',
    '9007199254740991',
    'rate-monotonic',
    'node-bitmap',
    'profile-1',
    'alternating',
    'checksum',
    'FF'.repeat(64),
    'x'.repeat(24),
    Array(8).fill('4294967295').join(),
  ];
  for (const [word, shape] of shapes) {
    const longest = (key, type) =>
      key === 'caps'
        ? 'sim'
        : candidates.filter((text) => type.parse(text) !== undefined).toSorted((a, b) => b.length - a.length)[0];
    const fields = new Map(Object.entries(shape).map(([key, type]) => [key, longest(key, type)]));
    expect([...fields.values()]).not.toContain(undefined);
    expect(formatLine({ kind: 'request', number: 65535, word, fields }).length, word).toBeLessThan(MAX_LINE_BYTES);
  }
});

it('the specification names every request, event and field', () => {
  const specification = readdirSync(new URL('../../firmware-protocol', import.meta.url))
    .filter((name) => name.endsWith('.md'))
    .map(read)
    .join();
  const names = shapes.flatMap(([word, shape]) => [word, ...Object.keys(shape)]);
  expect(names.filter((name) => !specification.includes(`\`${name}\``))).toEqual([]);
});
