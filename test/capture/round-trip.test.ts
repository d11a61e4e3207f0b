import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { FD_SIZES } from '../../host/can/frame.js';
import { CandumpFormatter } from '../../host/capture/formats/candump/log.js';
import { inferMessages } from '../../host/capture/infer.js';
import { Observer } from '../../host/capture/observe.js';
import { CaptureReader } from '../../host/capture/read.js';
import { captureStats } from '../../host/capture/stats.js';
import { InputError } from '../../host/input/input-error.js';
import { blf, classic, container, fd64 } from './formats/binary-log.js';
import { convert, read, text } from './captures.js';

const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length });
const identifier = fc.oneof(
  fc.record({ id: fc.nat(0x7ff), extended: fc.constant(false) }),
  fc.record({ id: fc.nat(0x1fffffff), extended: fc.constant(true) }),
);
const body = fc.nat(15).chain((dlc) =>
  fc.oneof(
    bytes(Math.min(dlc, 8)).map((data) => ({ remote: false, dlc, data })),
    fc.constant({ remote: true, dlc, data: new Uint8Array() }),
    fc.tuple(bytes(FD_SIZES[dlc]), fc.boolean(), fc.boolean()).map(([data, bitRateSwitch, errorPassive]) => ({
      remote: false,
      dlc,
      data,
      fd: { bitRateSwitch, errorPassive },
    })),
  ),
);
const frames = (sent) =>
  fc.record({ kind: fc.constant('frame'), frame: fc.tuple(identifier, body).map(([a, b]) => ({ ...a, ...b })), sent });
const events = fc.oneof(
  fc.record({ kind: fc.constant('error'), classes: fc.nat(0x3ff), data: bytes(8) }),
  fc.record({
    kind: fc.constant('loss'),
    frames: fc.option(fc.nat(99), { nil: undefined }),
    cause: fc.constant('overrun'),
  }),
);

function captures(others, names, startUs) {
  const placed = (content) =>
    fc
      .tuple(content, fc.nat(2e9), fc.constantFrom(...names))
      .map(([record, timeUs, name]) => ({ ...record, timeUs: startUs + timeUs, interface: name }));
  return fc
    .tuple(fc.array(placed(others), { maxLength: 8 }), placed(frames(fc.boolean())))
    .map((parts) => parts.flat());
}

const anything = fc.oneof(frames(fc.option(fc.boolean(), { nil: undefined })), events);
const full = fc.oneof(
  captures(anything, ['can0', 'vcan0', 'body'], 0),
  captures(anything, ['can1', 'slcan0'], 1_700_000_000e6),
);
const plain = captures(frames(fc.boolean()), ['can0', 'can1'], 0);

function candump(records) {
  const formatter = new CandumpFormatter();
  return text(...records.map((record) => formatter.line(record, record.interface)));
}

const hex = (value, digits) => value.toString(16).toUpperCase().padStart(digits, '0');
const spaced = (data) => [...data].map((byte) => hex(byte, 2)).join(' ');
const channel = (record) => Number(record.interface.slice(3)) + 1;

// canrig does not write the next three, so these follow the formats' descriptions.
function screenLine({ timeUs, interface: name, sent, frame }) {
  const flags = `${frame.fd?.bitRateSwitch ? 'B' : '-'} ${frame.fd?.errorPassive ? 'E' : '-'}`;
  const length = frame.fd ? `[${String(frame.data.length).padStart(2, '0')}]` : `{${hex(frame.dlc, 1)}}`;
  const start = ` (${(timeUs / 1e6).toFixed(6)})  ${name}  ${sent ? 'TX' : 'RX'} ${flags}`;
  return `${start}  ${hex(frame.id, frame.extended ? 8 : 3)}  ${length}  ${frame.remote ? 'remote request' : spaced(frame.data)}`;
}

function trcRow(record, index) {
  const { id, extended, remote, dlc, data, fd } = record.frame;
  const type = fd ? ['FD', 'FB', 'FE', 'BI'][fd.bitRateSwitch + 2 * fd.errorPassive] : remote ? 'RR' : 'DT';
  const cells = [index, (record.timeUs / 1000).toFixed(3), type, channel(record), hex(id, extended ? 8 : 4)];
  return [...cells, record.sent ? 'Tx' : 'Rx', '-', dlc, spaced(data)].join(' ');
}

function blfObject(record) {
  const { id, extended, remote, dlc, data, fd } = record.frame;
  const common = { id: id + extended * 2 ** 31, dlc, data, channel: channel(record), timeNs: record.timeUs * 1000 };
  if (!fd) return classic({ ...common, flags: record.sent + remote * 0x80 });
  const flags = 0x1000 + fd.bitRateSwitch * 0x2000 + fd.errorPassive * 0x4000;
  return fd64({ ...common, size: data.length, flags, direction: +record.sent });
}

function storedBlf(records) {
  const content = Buffer.concat(records.map(blfObject));
  return blf([container(content, content)]);
}

const FORMATS = [
  ['candump', full, (records) => convert(candump(records), 'candump')],
  ['gzip', full, (records) => gzipSync(candump(records))],
  ['ASC', full, (records) => convert(candump(records), 'asc')],
  ['screen output', plain, (records) => text(...records.map(screenLine))],
  ['TRC', plain, (records) => text(';$FILEVERSION=2.1', ...records.map(trcRow))],
  ['BLF', plain, (records) => blf([container(Buffer.concat(records.map(blfObject)))])],
  ['stored BLF', plain, storedBlf],
];

const edits = fc.array(
  fc.record({
    at: fc.nat(),
    remove: fc.constantFrom(0, 1, 1, 2, 9, 1e6),
    insert: fc.oneof(
      fc.uint8Array({ maxLength: 4 }),
      fc.constantFrom(' ', '\n', '#', '-', '.', '0', 'F', '9'.repeat(400), 'LOBJ').map((word) => Buffer.from(word)),
    ),
  }),
  { minLength: 1, maxLength: 4 },
);

function mutate(content, changes) {
  return changes.reduce((file, { at, remove, insert }) => {
    const start = at % (file.length + 1);
    return Buffer.concat([file.subarray(0, start), insert, file.subarray(start + remove)]);
  }, Buffer.from(content));
}

async function useEveryWay(content) {
  const reader = () => new CaptureReader('test', { input: Readable.from([content]), interface: 'can0' });
  const { records } = await read(content);
  // Whatever was accepted is sound enough to be written and read again.
  expect(await read(await convert(content, 'asc'))).toMatchObject({ bad: 0, records: { length: records.length } });
  await convert(content, 'pcapng');
  await captureStats(reader(), { bitrate: 500_000 });
  const observer = new Observer({ bitrate: 500_000 });
  inferMessages(observer.finish('test', await reader().scan(observer), ''), { sporadic: 'shortest' });
}

describe.each(FORMATS)('%s', (_, arbitrary, write) => {
  it('gives back the records that were written', async () => {
    const property = fc.asyncProperty(arbitrary, async (records) => {
      expect((await read(await write(records), { strict: true })).records).toEqual(records);
    });
    await fc.assert(property, { seed: 5, numRuns: 60 });
  });

  it('is read or refused, whatever is done to its bytes', async () => {
    const property = fc.asyncProperty(arbitrary, edits, async (records, changes) => {
      await useEveryWay(mutate(await write(records), changes)).catch((error) => {
        if (!(error instanceof InputError)) throw error;
      });
    });
    await fc.assert(property, { seed: 5, numRuns: Number(process.env.CANRIG_MUTATIONS ?? 100) });
  });
});
