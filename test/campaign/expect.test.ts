import { expect, test } from 'vitest';
import { readEntries } from '../support/expectations.js';

test('each form is read, and named in words', () => {
  const { expectations } = readEntries([
    '{ device: ECU, busOffRecovery: [90ms, 130ms] }',
    '{ signal: Status.Timeout, equals: 1, at: 2s, within: 150ms }',
    '{ signal: Status.Echo, equals: 84, at: 1s, until: 1500ms }',
    '{ signal: Timeout, equals: Lost, at: 2s, within: [90ms, 150ms], until: 3s }',
    '{ signal: Level, range: [9, 16] }',
    '{ message: 0x200, cycle: 10%, length: 8 }',
    '{ errorFrames: 0, until: 1s }',
    '{ device: ECU, busOffRecovery: 130ms, fastRetries: 5, slowRecovery: [900ms, 1100ms] }',
    '{ device: ECU, request: 22 f1 90, response: "62 F190 ?? *", at: 1s }',
    '{ device: ECU, dtcs: [u0100, 0xC14687], at: 1s }',
    '{ device: ECU, clearDtcs: true, at: 1s, name: wipe }',
    '{ device: ECU, dtcs: [], at: 1s, name: wipe }',
  ]);
  expect(expectations.map(({ name }) => name)).toEqual([
    'ECU is back from bus-off in 90 ms to 130 ms',
    'Status.Timeout becomes 1 within 150 ms of 2 s',
    'Status.Echo is 84 km/h from 1 s to 1.5 s',
    'Status.Timeout becomes Lost in 90 ms to 150 ms after 2 s, and stays until 3 s',
    'Status.Level is 9 to 16 V',
    'Status comes every 9 ms to 11 ms',
    'Status has 8 bytes',
    'no error frames until 1 s',
    'ECU is back from the first 5 bus-offs within 130 ms',
    'ECU is back from each further bus-off in 900 ms to 1.1 s',
    'ECU answers 22 F1 90 with 62 F1 90 ?? * at 1 s',
    'ECU has the DTCs U0100, U0146-87 at 1 s',
    'wipe',
    'wipe (2)',
  ]);
});

test.each([
  ['{ signal: Status.Eco, equals: 1 }', 'Status has no signal "Eco"; the nearest is Status.Echo'],
  ['{ signal: Stats.Echo, equals: 1 }', 'the nearest is Status'],
  ['{ message: Staus, length: 8 }', 'unknown message "Staus"; the nearest is Status'],
  ['{ message: 0x300, length: 8 }', 'has id 768'],
  ['{ device: ECO, busOffRecovery: 1s }', 'unknown node "ECO"; the nearest is ECU'],
  ['{ signal: Echo, equals: 251 }', '251 is out of range for Echo; give a value from 0 to 250 km/h'],
  ['{ signal: Level, range: [0, 30] }', '30 is out of range for Level'],
  ['{ signal: Timeout, equals: Lots }', 'the nearest is "Lost"'],
  ['{ signal: Echo }', 'equals is missing'],
  ['{ signal: Echo, range: [5, 1] }', 'give [least, most]'],
  ['{ signal: Echo, equals: 1, at: 2s, until: 1s }', 'until is not after at'],
  ['{ signal: Echo, equals: 1, within: 2s, until: 1s }', 'until comes before the time to react is over'],
  ['{ message: Event, cycle: 10% }', 'Event has no period'],
  ['{ message: Status, cycle: 10ms }', 'give a tolerance'],
  ['{ message: Status, length: 9 }', 'give a size in bytes'],
  ['{ message: Status }', 'this does not say what is expected'],
  ['{ errorFrames: 0, within: 1s }', 'within does not go with errorFrames'],
  ['{ device: ECU, busOffRecovery: 1s, fastRetries: 3 }', 'slowRecovery is missing'],
  ['{ device: ECU, request: 3E00, at: 1s }', 'in quotes'],
  ['{ device: ECU, request: "3E 0", at: 1s }', 'give bytes in hex'],
  ['{ device: ECU, dtcs: [X1] , at: 1s }', 'give a code such as U0100'],
  ['{ device: ECU, dtcs: [] }', 'at is missing'],
  ['{ device: Body, dtcs: [], at: 1s }', 'Body has no diagnostic address'],
])('%s is refused at its line', (entry, words) => {
  const read = () => readEntries(['{ errorFrames: 0 }', entry]);
  expect(read).toThrow('c.yaml:3: ');
  expect(read).toThrow(words);
});

test.each([
  ['ECO: { request: 1, response: 2 }', 'the nearest is ECU'],
  ['ECU: { request: 1, response: 1 }', 'request and response have one id'],
  ['ECU: { request: 0x100, response: 2 }', 'Body sends this id periodically'],
  ['ECU: { request: 1, response: 2, frameSize: 64 }', '64 bytes need CAN FD'],
  ['ECU: { request: 1, response: 2, fd: true }', 'this bus carries no CAN FD'],
])('the address %s is refused', (address, words) => {
  expect(() => readEntries([], `diagnostics: { ${address} }`)).toThrow(words);
});

test('an address takes its settings, and 29 bits where its ids need them', () => {
  const keys = 'request: 0x18DA10F1, response: 0x18DAF110, padding: none, blockSize: 4, stMin: 500us, p2: 25ms';
  expect(readEntries([], `diagnostics: { ECU: { ${keys} } }`).diagnostics.get('ECU')).toMatchObject({
    request: { id: 0x18da10f1, extended: true },
    settings: { padding: null, blockSize: 4, stMinUs: 500, p2Us: 25_000, p2StarUs: 5e6 },
  });
});
