import { describe, expect, it } from 'vitest';
import { decodeErrorReport, describeErrorReport } from '../../../host/can/error-report.js';
import { blf, blfOf, classic, container, fd64, object } from './binary-log.js';
import { convert, read, text } from '../captures.js';

const localUs = (date) => Date.parse(date) * 1000;
const BASE = 'base hex  timestamps absolute';
const FRAME = '0.250000 1 2A0 Rx d 1 07';

describe('Vector ASC', () => {
  it('needs no trigger block, and passes over comments', async () => {
    const lines = ['(0.250000) can0 2A0#07 R', '(0.500000) can1 000002A1# T'];
    expect(await read(text(BASE, FRAME, '// rig B', '0.5 2 2A1x Tx d 0'))).toMatchObject({
      format: 'asc',
      lines,
      bad: 0,
    });
  });

  it.each([
    ['Sam Sep 30 15:06:13.191 2017', '2017-09-30T15:06:13.441'],
    ['Tue May 27 04:09:35.000 pm 2014', '2014-05-27T16:09:35.250'],
    ['Don Mär 3 12:00:01 am 2022', '2022-03-03T00:00:01.250'],
    ['Die Mai 3 12:00:01 pm 2022', '2022-05-03T12:00:01.250'],
  ])('counts from the date %s', async (date, expected) => {
    for (const encoding of ['utf8', 'latin1']) {
      const { records } = await read(Buffer.from(text(`date ${date}`, BASE, FRAME), encoding));
      expect(records[0].timeUs).toBe(localUs(expected));
    }
  });

  it('takes the start of a CAN FD measurement for no record', async () => {
    const result = await read(
      text('base hex  timestamps absolute', '0.000000 CANFD   Start of measurement', '0.25 1 2A0 Rx d 1 07'),
    );
    expect(result).toMatchObject({ frames: 1, bad: 0 });
  });

  it.each([
    ['9', 12],
    ['10', 16],
    ['15', 64],
  ])('reads a classic line with the length code %s and %i bytes as CAN FD', async (code, size) => {
    const line = (bytes) => `0.25 1 2A0 Rx d ${code}${' A5'.repeat(bytes)}`;
    const result = await read(text(BASE, line(size), line(size - 1), line(size + 1)));
    expect(result).toMatchObject({ lines: [`(0.250000) can0 2A0##4${'A5'.repeat(size)} R`], bad: 2 });
    expect(result.notes.join()).toContain('no bit rate switch');
  });

  it('keeps a classic frame of 8 bytes whose length code is 9', async () => {
    const { records } = await read(text(BASE, `0.25 1 2A0 Rx d 9${' A5'.repeat(8)} Length = 0 BitCount = 0`));
    expect(records.map(({ frame }) => [Boolean(frame.fd), frame.data.length])).toEqual([[false, 8]]);
  });

  it('reads decimal numbers and relative times', async () => {
    const log = text(
      'base dec  timestamps relative',
      '0.25 1 672 Rx d 2 16 255',
      '0.25 1 Statistic: D 0',
      '0.25 1 16x Rx r 8',
    );
    expect((await read(log)).lines).toEqual(['(0.250000) can0 2A0#10FF R', '(0.750000) can0 00000010#R8 R']);
  });

  it.each([
    [['1a0 1 0 2 2 00 10', '123 1 0 2 2 11 22'], ['1A0##50010', '123##51122'], 0],
    [['416 1 0 2 2 0 16', '123 1 0 2 2 11 22'], ['1A0##50010', '07B##50B16'], 0],
    [['123 1 0 2 2 11 22'], ['123##51122'], 1],
  ])('finds the base of the CANFD lines %j in a decimal file', async (rows, frames, warningCount) => {
    const lines = rows.map((row) => `0.25 CANFD 1 Rx ${row} 100 100 3000 0`);
    const result = await read(text('base dec  no internal events logged', ...lines));
    expect(result.lines).toEqual(frames.map((frame) => `(0.250000) can0 ${frame} R`));
    expect(result.warnings).toHaveLength(warningCount);
  });

  it.each([
    ['1 EEC1 Rx d 1 07 Length = 1 BitCount = 2 ID = 217056256x', '0CF00400#07 R'],
    ['1 3FF Tx d D 01 02 03 04 05 06 07 08', '3FF#0102030405060708_D T'],
    ['CANFD 1 Rx 2A0 Gear 1 0 2 2 01 02 100 100 3000 0', '2A0##50102 R'],
    ['CANFD 1 Rx 2A0 0 0 2 2 01 02 100 100 200000 0', '2A0#0102 R'],
    ['CANFD 1 Tx 2A0x 0 0 5 0 100 100 200050 0', '000002A0#R5 T'],
    ['CANFD 1 Rx 2A0 0 0 0 0 100 100 1000 0', '2A0##4 R'],
  ])('reads %s', async (line, frame) => {
    expect((await read(text(BASE, `1.0 ${line}`))).lines).toEqual([`(1.000000) can0 ${frame}`]);
  });

  it('decodes error frames and keeps status lines apart from them', async () => {
    const status = '2.0 CAN 1 Status:chip status error passive - TxErr: 132 RxErr: 0';
    const result = await read(text(BASE, '1.0 1 ErrorFrame ECC: 10101010', status));
    expect(result.records.map(describeErrorReport)).toEqual([
      'stuff error in the data field, bus error',
      'TX passive (TEC 132, REC 0)',
    ]);
    expect(result).toMatchObject({ errorFrames: 1, statusReports: 1 });
  });

  it.each([
    '1.0 1 2A0 Rx d 2 07',
    '1.0 1 2A0 Rx d 2 07 0',
    '1.0 1 2A0 R',
    '1.0 1 800 Rx d 0',
    '1.0 x 2A0 Rx d 0',
    '1.0',
    'noise',
  ])('reports the last line %j', async (line) => {
    expect(await read(text(BASE, FRAME) + line)).toMatchObject({ frames: 1, problems: [{ line: 3 }] });
  });

  it('writes three decimals in the date and loses no microsecond', async () => {
    const seconds = Date.parse('2024-03-01T09:00:00') / 1000;
    const asc = await convert(text(`(${seconds}.123456) can0 2A0#07`), 'asc');
    expect(asc.toString()).toMatch(/^date Fri Mar 01 09:00:00\.123 am 2024\n[^]*^ {3}0\.000456 1 +2A0 +Rx +d 1 07$/m);
  });

  it('does not change times to force their order', async () => {
    const asc = await convert(text('(2.000300) can0 2A0#', '(2.000100) can1 2A0#'), 'asc');
    expect(asc.toString()).toMatch(/2\.000300 1 .*\n +2\.000100 2 /);
  });
});

describe('Vector BLF', () => {
  const LINE = '(0.001000) can0 2A0#07 R';

  it.each([0, 2])('finds a frame after an unknown object and %i bytes of padding', async (padding) => {
    const file = blfOf(object(200, Buffer.alloc(18)), Buffer.alloc(padding), classic());
    expect(await read(file)).toMatchObject({ lines: [LINE], bad: 0 });
  });

  it.each([1, 50, Infinity])('joins an object that spans two containers, read in pieces of %d', async (pieceBytes) => {
    const file = blf([container(classic().subarray(0, 20)), container(classic().subarray(20))]);
    expect(await read(file, { pieceBytes })).toMatchObject({ lines: [LINE], bad: 0 });
  });

  it('fills a payload that is stored short with zeros', async () => {
    const { lines } = await read(blfOf(fd64({ dlc: 15, size: 64, data: Buffer.alloc(48, 0xff) }), classic()));
    expect(lines).toEqual([`(0.001000) can0 2A0##4${'FF'.repeat(48)}${'00'.repeat(16)} R`, LINE]);
  });

  it('keeps the direction of a CAN FD frame', async () => {
    expect((await read(blfOf(fd64({ dlc: 1, size: 1, data: [1], direction: 1 })))).records[0].sent).toBe(true);
  });

  it('announces objects that it skips', async () => {
    const result = await read(blfOf(classic(), object(65, Buffer.alloc(8)), classic()));
    expect(result).toMatchObject({ frames: 2, warnings: ['test: 1 object of type 65 skipped'] });
  });

  it("counts from the header's date, and reads a driver's overrun as a loss", async () => {
    const objects = Buffer.concat([classic(), object(91, Buffer.of(1, 0, 0, 0, 2, 0, 0, 0))]);
    expect((await read(blf([container(objects)], [2024, 3, 5, 1, 8, 0, 0, 250]))).records).toMatchObject([
      { timeUs: localUs('2024-03-01T08:00:00.251') },
      { kind: 'loss', interface: 'can1' },
    ]);
  });

  it.each([
    ['a damaged container', container(classic(), Buffer.alloc(20, 1)), 'is damaged'],
    ['a container that unpacks too far', container(Buffer.alloc(17 * 2 ** 20)), 'limit of 16 MiB'],
    ['stray bytes', Buffer.alloc(40, 1), 'belong to no object'],
    ['an impossible frame', container(classic({ id: 0x800 })), 'does not fit 11 bits'],
  ])('reports %s and reads on', async (_, middle, problem) => {
    const file = blf([container(classic()), middle, container(classic())]);
    expect(await read(file)).toMatchObject({ frames: 2, problems: [{ problem: expect.stringContaining(problem) }] });
  });

  it('says that a file is cut off, wherever the cut is', async () => {
    const first = container(classic());
    const file = blf([first, container(classic())]);
    for (let length = 144 + first.length; length < file.length - 3; length++) {
      expect((await read(file.subarray(0, length))).problems.at(-1).problem).toMatch('cut off');
    }
  });
});

it('gives a bad BLF object its number, and reads on', async () => {
  const { frames, problems } = await read(blfOf(classic(), classic({ id: 0x44444444 }), classic()));
  expect([frames, problems]).toEqual([2, [{ problem: 'object 2: the identifier 44444444 does not fit 11 bits' }]]);
});

describe('PEAK TRC', () => {
  const TRC_FRAME = {
    '1.0': '2) 5 02A0 0',
    '1.1': '2) 5.0 Rx 02A0 0',
    '1.3': '2) 5.0 1 Rx 02A0 - 0',
    '2.0': '2 5.000 DT 02A0 Rx 0',
    '2.1': '2 5.000 DT 1 02A0 Rx - 0',
  };

  it.each([
    ['1.0', '1) 12 02A0 1 07', '(0.012000) can0 2A0#07'],
    ['1.1', '1) 12.5 Rx 02A0 3 RTR', '(0.012500) can0 2A0#R3 R'],
    ['1.2', '1) 4.000 2 Tx 000002A0 1 07', '(0.004000) can1 000002A0#07 T'],
    ['1.3', '1) 4.000 2 Rx 02A0 - 1 07', '(0.004000) can1 2A0#07 R'],
    ['2.0', `1 4.001 FB 02A0 Rx 12 ${'AA '.repeat(12)}`, `(0.004001) can0 2A0##5${'AA'.repeat(12)} R`],
    ['2.1', `1 4.001 BI 1 02A0 Rx - 10 ${'AA '.repeat(16)}`, `(0.004001) can0 2A0##7${'AA'.repeat(16)} R`],
    ['2.1', '1 4.001 RR 1 02A0 Rx - 2', '(0.004001) can0 2A0#R2 R'],
    ['2.0', '1 4.000 ER Rx 04 00 0A 01 08', '(0.004000) can0 20000288#0000840A00000801'],
    ['1.1', '1) 4.0 Error 0004 4 01 0A 01 08', '(0.004000) can0 20000288#0000040A00000801'],
  ])('reads version %s: %s', async (version, row, line) => {
    expect(await read(text(`;$FILEVERSION=${version}`, row))).toMatchObject({ format: 'trc', lines: [line] });
  });

  it('counts from the start time, in days since 1899-12-30', async () => {
    const { records } = await read(text(';$STARTTIME=45292.5', '1) 250.0 Rx 02A0 1 07'));
    expect(records[0].timeUs).toBe(localUs('2024-01-01T12:00:00.250'));
  });

  it.each([
    [';$STARTTIME=45292.5;', '1) 250.0 Rx 02A0 1 07'],
    [';    Start time: 01.01.2024 12:00:00.050', '1) 200 02A0 1 07'],
  ])('takes the start from %s', async (...lines) => {
    const { records, warnings } = await read(text(...lines));
    expect([records[0].timeUs, warnings]).toEqual([localUs('2024-01-01T12:00:00.250'), []]);
  });

  it.each([
    ['1.1', '1) 1.0 Rx 02A0 0', '2) 4.0 Error 0000 4 00 00 07 61'],
    ['2.0', '1 1.000 DT 02A0 Rx 0', '2 4.000 ER Rx 00 00 00 07 61'],
  ])('takes an error row of type 0 in version %s for new counters, and no error frame', async (version, ...rows) => {
    const result = await read(text(`;$FILEVERSION=${version}`, ...rows));
    expect(result).toMatchObject({ errorFrames: 0, statusReports: 1 });
    expect(describeErrorReport(result.records[1])).toBe('TX warning (TEC 97, REC 7)');
  });

  it.each([
    ['1.0', '1) 4 FFFFFFFF 4 00 00 00 08 -- -- -- -- BUSHEAVY', 'passive'],
    ['1.1', '1) 4.0 Warng FFFFFFFF 4 00 00 00 04 BUSLIGHT', 'warning'],
    ['1.1', '1) 4.0 Warng FFFFFFFF 4 00 00 00 08 BUSHEAVY', 'passive'],
    ['1.3', '1) 4.0 1 Warng FFFFFFFF - 4 00 00 00 18 BUSHEAVY BUSOFF', 'bus-off'],
    ['2.0', '1 4.000 ST Rx 00 00 00 08', 'warning'],
    ['2.1', '1 4.000 ST 1 - Rx - 4 00 04 00 08', 'passive'],
    ['2.1', '1 4.000 ST 1 - Rx - 4 00 00 00 00', 'active'],
  ])('reads the state in version %s: %s', async (version, row, state) => {
    const { records } = await read(text(`;$FILEVERSION=${version}`, row, TRC_FRAME[version]));
    expect(decodeErrorReport(records[0]).state).toBe(state);
  });

  it.each([
    ['2.0', '1 4.000 EC Rx 07 61', 'TX warning (TEC 97, REC 7)'],
    ['2.1', '1 4.000 EC 1 - Rx - 2 88 00', 'RX passive (TEC 0, REC 136)'],
  ])('reads the counters in version %s: %s', async (version, row, description) => {
    const result = await read(text(`;$FILEVERSION=${version}`, row, TRC_FRAME[version]));
    expect(result).toMatchObject({ frames: 1, errorFrames: 0, statusReports: 1, bad: 0 });
    expect(describeErrorReport(result.records[0])).toBe(description);
  });

  it('follows the columns that the file names, and reads status rows', async () => {
    const rows = ['1 DT 02A0 Rx 1 07', '2 ST Rx 00 00 00 10', '3 ST Rx 00 00 00 02', '4 DT 02A0 Rx 2 07'];
    const result = await read(text(';$FILEVERSION=2.0', ';$COLUMNS=O,T,I,d,l,D', ...rows));
    expect(result).toMatchObject({ frames: 1, statusReports: 1, losses: 1, problems: [{ line: 6 }] });
    expect(describeErrorReport(result.records[1])).toBe('bus-off');
  });
});
