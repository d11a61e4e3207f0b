import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { TABLE_III } from '../support/campaigns.js';
import { canrig, scratch } from '../support/cli.js';

const HEAD = 'messages: messages.csv\nbitrate: 250k\nduration: 100ms\n';
const fault = (text) => `${HEAD}faults:\n  - { node: N2, rate: 1/s }\n  - ${text}\n`;
// Had any of these ports been opened, the exit code would be 3.
const ABSENT_BOARDS = `injector: { port: no-injector }
nodes:
  N1: { port: no-1, channel: 0 }
  N2: { port: no-2, channel: 1 }
  N3: { port: no-3, channel: 2 }
`;

async function refusal(files) {
  const path = scratch({ 'c.yaml': HEAD, 'messages.csv': TABLE_III, 'bench.yaml': ABSENT_BOARDS, ...files });
  const { code, stdout, stderr } = await canrig(
    'run',
    path('c.yaml'),
    '--bench',
    path('bench.yaml'),
    '--out',
    path('run'),
  );
  expect([code, stdout, existsSync(path('run'))]).toEqual([2, '', false]);
  expect(stderr).toMatch(/^[^\n]+; [^\n]+\n$/);
  return stderr.replaceAll(`${path()}/`, '');
}

const aliasBomb = Array.from(
  { length: 12 },
  (_, level) => `a${level}: &a${level} [${Array(9).fill(level ? `*a${level - 1}` : 'x')}]`,
);

describe('a bad campaign is refused with its line before any board is touched', () => {
  it.each([
    [`${HEAD}polcy: mrmc`, /^c.yaml:4: unknown key polcy; .*policy/],
    ['mesages: messages.csv\nbitrate: 250k', /^c.yaml:1: unknown key mesages/],
    ['bitrate: 250k', /^c.yaml:1: messages is missing/],
    ['messages: messages.csv', /^c.yaml:1: bitrate is missing/],
    ['bitrate: 250k\nmessages: gone.csv', /^c.yaml:2: .*gone.csv/],
    ['bitrate: 250k\nmessages:\n  file: messages.csv\n  exclude: { nod: N1 }', /^c.yaml:4: unknown key nod; .*node/],
    ['bitrate: 250k\nmessages:\n  file: messages.csv\n  exclude: { node: N7 }', /^c.yaml:4: .*N7/],
    [HEAD.replace('250k', '5M'), /^c.yaml:2: bitrate cannot be "5M"/],
    [HEAD.replace('100ms', '10'), /^c.yaml:3: duration cannot be 10; .*unit/],
    [HEAD.replace('100ms', '9999h'), /^c.yaml:3: .*168h/],
    [`${HEAD}seed: 1.5`, /^c.yaml:4: seed cannot be 1.5/],
    [`${HEAD}policy:\n  - standard\n  - mrmc++`, /^c.yaml:6: policy cannot be "mrmc\+\+"; .*wcter/],
    [`${HEAD}policy: []`, /^c.yaml:4: policy/],
    [`${HEAD}policy: [mrmc, mrmc]`, /^c.yaml:4: .*different/],
    [`${HEAD}allow: [bound-exceeded]`, /^c.yaml:4: .*deadline-miss/],
    [`${HEAD}repeats: 9000\npolicy: [mrmc, wcter]`, /^c.yaml:4: .*18000 cases/],
    [`${HEAD}nodes:\n  N9: { singleShot: true }`, /^c.yaml:5: unknown node N9/],
    [`${HEAD}seed: 1\nseed: 2`, /^c.yaml:5: seed is given twice/],
    [`${HEAD}faults:\n\t- {}`, /^c.yaml:5: .*spaces/],
    [`${HEAD}faults: [`, /^c.yaml:4: /],
    ['', /^c.yaml:1: the file cannot be empty/],
    ['- 1', /^c.yaml:1: the file cannot be this list/],
    [`${HEAD}${aliasBomb.join('\n')}`, /^c.yaml:5: .*aliases/],
    [`${HEAD}faults: &f [*f]`, /^c.yaml:4: /],
    [`${HEAD}name: ${'['.repeat(50_000)}`, /^c.yaml:\d/],
    [`${HEAD}# ${'x'.repeat(300_000)}`, /^c.yaml: .*256 KiB/],
    [fault('{ node: N9, rate: 1/s }'), /^c.yaml:6: unknown node N9; .*bus, N1, N2, N3/],
    [fault('{ rate: 1/s }'), /^c.yaml:6: node is missing/],
    [fault('{ node: N1, id: 251 }'), /^c.yaml:6: .*where or when/],
    [fault('{ node: N1, id: 250, field: data }'), /^c.yaml:6: no periodic message has id 250; .*251/],
    [fault('{ node: N1, id: 242, field: data, bit: 32 }'), /^c.yaml:6: bit 32 is past .*0 to 31/],
    [fault('{ node: N1, field: payload }'), /^c.yaml:6: field cannot be "payload"/],
    [fault('{ node: N1, field: sof }'), /^c.yaml:6: .*give a time with at/],
    [fault('{ node: N1, field: data, wireBit: 3 }'), /^c.yaml:6: wireBit does not go with field/],
    [fault('{ node: N1, id: 251, rate: 5/s }'), /^c.yaml:6: id does not go with rate/],
    [fault('{ node: N1, rate: -5/s }'), /^c.yaml:6: rate cannot be/],
    [fault('{ node: N1, ber: 2 }'), /^c.yaml:6: ber cannot be 2/],
    [fault('{ node: N1, rate: 5/s, length: [9, 1] }'), /^c.yaml:6: length .*least, most/],
    [fault('{ node: N1, rate: 5/s, length: 0 }'), /^c.yaml:6: length cannot be 0/],
    [fault('{ node: N1, at: 1s }'), /^c.yaml:6: 1 s is past the run's end/],
    [fault('{ node: N1, every: 1ms, burst: { count: 3, gap: 1ms } }'), /^c.yaml:6: a burst lasts/],
    [fault('{ node: N1, rate: 50/s, burst: { count: 3, gap: 10ms } }'), /^c.yaml:6: bursts of this length/],
    [fault('{ node: N1, crash: 5ms, restart: 2s }'), /^c.yaml:6: 2 s is past the run's end/],
    [fault('{ node: bus, crash: 1ms }'), /^c.yaml:6: unknown node bus/],
    [fault('{ node: N1, crash: 5ms, restart: 2ms }'), /^c.yaml:6: restart is not after crash/],
    [fault('{ node: N1, babble: flood, id: 251 }'), /^c.yaml:6: id 251 belongs to a message/],
  ])('%#', async (campaign, expected) => {
    expect(await refusal({ 'c.yaml': campaign })).toMatch(expected);
  });
});

it.each([
  ['251,N3,8,20,20,,,', /^messages.csv:9: .*251/],
  ['9,N3,9,20,20,,,', /^messages.csv:9: size 9/],
  ['9,N3,8,0,20,,,', /^messages.csv:9: .*period/],
])('so is a message set with the row %s', async (row, expected) => {
  expect(await refusal({ 'messages.csv': `${TABLE_III}${row}\n` })).toMatch(expected);
});

it.each([
  [{ 'bench.yaml': ABSENT_BOARDS.replace('channel: 2', 'channel: 1') }, /^bench.yaml:5: channel 1 is used twice/],
  [{ 'bench.yaml': ABSENT_BOARDS.replace('no-2', 'no-1') }, /^bench.yaml:4: port no-1 is used twice/],
  [{ 'bench.yaml': ABSENT_BOARDS.replace('N3', 'N4') }, /^bench.yaml:2: the campaign needs a node N3/],
  [{ 'c.yaml': `${HEAD}policy: mrmc` }, /^bench.yaml:3: N1 has no gate/],
  [{ 'bench.yaml': 'simulated: true\nnodes:\n  N4: { drift: 5ppm }' }, /^bench.yaml:3: unknown node N4/],
  [{ 'bench.yaml': 'simulated: true\nnodes:\n  N1: { drift: fast }' }, /^bench.yaml:3: drift cannot be "fast"/],
])('and a bench that does not fit, %#', async (files, expected) => {
  expect(await refusal(files)).toMatch(expected);
});

it('a campaign that asks too much of the boards is refused by their greeting', async () => {
  const path = scratch({
    'c.yaml': HEAD,
    'messages.csv': TABLE_III,
    'b.yaml': 'simulated: true\ninjector: { maxBitrate: 125k }',
  });
  const { code, stderr } = await canrig('run', path('c.yaml'), '--bench', path('b.yaml'), '--out', path('run'));
  expect([code, stderr]).toEqual([
    2,
    `${path('c.yaml')}:2: the injector cannot follow 250 kbit/s; use at most 125 kbit/s\n`,
  ]);
  expect(existsSync(path('run'))).toBe(false);
});

it('an earlier run is never overwritten', async () => {
  const path = scratch({ 'c.yaml': HEAD, 'messages.csv': TABLE_III, 'run/results.json': 'precious' });
  const { code, stderr } = await canrig('run', path('c.yaml'), '--out', path('run'));
  expect([code, readFileSync(path('run/results.json'), 'utf8')]).toEqual([2, 'precious']);
  expect(stderr).toMatch(/already there; name another folder/);
});

it('a campaign as Windows saves it reads like a clean one', async () => {
  const text = `${HEAD}policy: MRMC+\ncapture: no\nfaults:\n  - { node: N3, rate: 50 Hz, at: 10 µs }\n`;
  const utf16 = Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  const path = scratch({
    'a/c.yaml': text,
    'b/c.yaml': utf16,
    'a/messages.csv': TABLE_III,
    'b/messages.csv': TABLE_III,
  });
  const clean = await canrig('run', path('a/c.yaml'), '--out', path('a/run'), '--json');
  const saved = await canrig('run', path('b/c.yaml'), '--out', path('b/run'), '--json');
  expect([saved.code, saved.stdout]).toEqual([0, clean.stdout]);
});
