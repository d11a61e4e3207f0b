import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { CandumpFormatter } from '../../../host/capture/formats/candump/log.js';
import { read, text } from '../captures.js';

const GOOD = '(5.000000) can0 2A0#0102';

describe('candump logs', () => {
  it.each([
    '123#',
    '00000123#11',
    '123#R',
    '123#R3',
    '123#R8_F',
    '123#1122334455667788_C',
    '2A0##50102',
    '2A0#01 T',
    '2A1#R R',
    '20000004#0020000000008000',
  ])('writes %s back unchanged', async (frame) => {
    expect((await read(text(`(5.000000) can0 ${frame}`))).lines).toEqual([`(5.000000) can0 ${frame}`]);
  });

  it.each([
    ['(5.000000)   can0 1ab#de.ad', '(5.000000) can0 1AB#DEAD'],
    ['(5.5) can0 123##1AABB', '(5.500000) can0 123##5AABB'],
    ['(5) can0 123##F', '(5.000000) can0 123##7'],
    ['(000.000000) can0 2A0#', '(0.000000) can0 2A0#'],
    ['(1700000000.123456999) vcan1 123#', '(1700000000.123456) vcan1 123#'],
    ['(5.000000) can0 20000080#', '(5.000000) can0 20000080#0000000000000000'],
  ])('reads %s', async (line, expected) => {
    expect((await read(text(line))).lines).toEqual([expected]);
  });

  it('reads direction marks and CAN FD flags', async () => {
    const { records } = await read(text('(5.000000) can0 2A0#01 T', '(5.000100) can0 2A1#R R', '(6.0) c 2A0##50102'));
    expect(records).toMatchObject([
      { sent: true, frame: { remote: false } },
      { sent: false, timeUs: 5_000_100, frame: { remote: true } },
      { frame: { fd: { bitRateSwitch: true, errorPassive: false }, data: Uint8Array.of(1, 2) } },
    ]);
  });

  it.each([
    '123#112',
    '12#11',
    '1234#11',
    '123##',
    '123#R9',
    '123#1122334455667788_8',
    '123#112233445566778899',
    'FFF#11',
    '40000123#11',
    '123##1112233445566778899',
    '20000004#0020',
    '123#11 X',
    `123#${'1'.repeat(20_000)}`,
  ])('reports bad frame %# by its line and reads on', async (frame) => {
    const log = text(GOOD, `(5.000000) can0 ${frame}`, GOOD);
    expect(await read(log)).toMatchObject({ frames: 2, bad: 1, problems: [{ line: 2 }] });
    await expect(read(log, { strict: true })).rejects.toThrow(/^test:2: /);
  });

  it('counts CAN XL frames as skipped, even when strict', async () => {
    const log = text(GOOD, '(5.1) can0 45123#81:03:12345678#AABB', ' (5.2) can0 123 [0002] (45|81:03:12345678) AA BB');
    expect((await read(log, { strict: true })).warnings).toContain('test: 2 CAN XL frames skipped');
  });

  it('takes a last line with no line end, unless it is shorter than its identifier was', async () => {
    expect(await read(`${GOOD}\n${GOOD}`)).toMatchObject({ frames: 2, bad: 0 });
    expect(await read(`${GOOD}\n${GOOD.slice(0, -2)}`)).toMatchObject({ frames: 1, problems: [{ line: 2 }] });
  });

  it("keeps candump's own loss line as it is", async () => {
    const lines = [GOOD, "DROPCOUNT: dropped 1 CAN frame on 'can0' socket (total drops 1)"];
    const result = await read(text(...lines));
    expect(result.lines).toEqual(lines);
    expect(result.records[1]).toMatchObject({ kind: 'loss', frames: 1, timeUs: 5e6 });
  });

  it("keeps a loss's time and cause, and that its size is unknown", async () => {
    const loss = { kind: 'loss', timeUs: 6_000_001, cause: 'the adapter overran' };
    const { records } = await read(text(GOOD, new CandumpFormatter().line(loss, 'slcan0')));
    expect(records[1]).toEqual({ ...loss, interface: 'slcan0' });
  });
});

describe("candump's screen output", () => {
  it.each([
    ['  can0  123   [2]  11 22', '123#1122'],
    ['  can0  00000123   [1]  11', '00000123#11'],
    ['  can0       123   [3]  remote request', '123#R3'],
    ['  can0  123  [02]  AA BB', '123##4AABB'],
    ['  can0  TX B E  123  [02]  AA BB', '123##7AABB T'],
    ['  can0  RX - -  123   [0] ', '123# R'],
    ['  can0  123   {C}  11 22 33 44 55 66 77 88', '123#1122334455667788_C'],
    ["  can0  123   [4]  41 42 20 27               'AB ''", '123#41422027'],
    ['  can0  123   [2]  00010001 10000000', '123#1180'],
    ['  can0  123   [3]  43`42`41                  `CBA`', '123#414243'],
    [' \x1b[31m can0 \x1b[0m 123   [1]  11\x1b[0m', '123#11'],
    ['  can0  20000040   [8]  00 00 00 00 00 00 00 00   ERRORFRAME\n\tbus-off', '20000040#0000000000000000'],
    ['interface = can0, family = 29, type = 3, proto = 1\n<0x18eeff01> [2] 05 a0 ', '18EEFF01#05A0'],
  ])('reads %j', async (line, frame) => {
    expect(await read(text(line))).toMatchObject({ lines: [`(0.000000) can0 ${frame}`], timed: false, bad: 0 });
  });

  it('reads a date as local time', async () => {
    const { records } = await read(text(' (2024-03-01 08:00:00.250000)  can0  2A0   [1]  07'));
    expect(records[0].timeUs).toBe(Date.parse('2024-03-01T08:00:00.250') * 1000);
  });

  it('adds up gaps only when told that they are gaps', async () => {
    const log = text(' (000.010000)  can0  2A0   [0]', ' (000.020000)  can0  2A0   [0]');
    expect((await read(log, { deltaTimes: true })).records[1].timeUs).toBe(30_000);
    expect(await read(log)).toMatchObject({
      records: [{}, { timeUs: 20_000 }],
      notes: [expect.stringMatching('--delta')],
    });
  });

  it('reports a line with fewer bytes than it announces', async () => {
    expect(await read(text(' can0 123 [1] 11', ' can0 123 [3] 11 22'))).toMatchObject({ frames: 1, bad: 1 });
  });
});

describe('files as people save them', () => {
  const log = text('# rig B', GOOD, '', 'noise', '(5.100000) can1 2A1#');
  const utf16 = Buffer.from(`\ufeff${log}`, 'utf16le');

  it.each([
    ['CR LF', log.replaceAll('\n', '\r\n')],
    ['CR', log.replaceAll('\n', '\r')],
    ['CR CR LF', log.replaceAll('\n', '\r\r\n')],
    ['a byte-order mark', `\ufeff${log}`],
    ['UTF-16', utf16],
    ['big-endian UTF-16', Buffer.from(utf16).swap16()],
    ['unmarked UTF-16', utf16.subarray(2)],
    ['gzip', gzipSync(log)],
    ['gzip of UTF-16', gzipSync(utf16)],
  ])('reads %s the same, however the bytes arrive', async (_, content) => {
    for (const pieceBytes of [1, 7, Infinity]) {
      expect(await read(content, { pieceBytes })).toMatchObject({
        lines: [GOOD, '(5.100000) can1 2A1#'],
        problems: [{ line: 4 }],
      });
    }
  });

  it('reads all that a cut-off gzip file holds, and says that it is cut off', async () => {
    const { frames, problems } = await read(gzipSync(text(GOOD).repeat(12_000)).subarray(0, -8));
    expect(frames).toBe(12_000);
    expect(problems).toEqual([expect.objectContaining({ problem: expect.stringMatching(/gzip data is cut off/) })]);
  });

  it.each([
    ['', 'empty'],
    ['id,size,period\n1,8,10\n', 'a table'],
    ['VERSION ""\nBO_ 1 A: 8 N\n', 'a DBC'],
    ['PK\x03\x04', 'an archive'],
    ['\0\0\0\0\x01', 'binary'],
    ['x'.repeat(1.1e6), 'no known log format'],
    ['(5.0) can0 45123#81:03:12345678#AABB\n', 'only 1 CAN XL frame'],
  ])('refuses file %# and names what it seems to be', async (content, kind) => {
    await expect(read(content)).rejects.toThrow(kind);
  });
});
