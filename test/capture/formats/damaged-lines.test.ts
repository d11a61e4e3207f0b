import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { countSkipped } from '../../../host/capture/reading.js';
import { read, text } from '../captures.js';

const DROP = "DROPCOUNT: dropped 2 CAN frames on 'can0' socket (total drops 2)";
const TIMED_DROP = `${DROP} at 1.500000: the adapter overran`;
const FD_TAIL = '46500250 460a0250 20011736 20010205';
const bytes = (count) => Array(count).fill('5A').join(' ');

const stamped = (...events) => events.map((event) => `   1.250000 ${event}`);
const dated = (...frames) => frames.map((frame) => ` (1700000000.250000)  can0  ${frame}`);
const numbered = (start, ...rows) => rows.map((row) => `${start} ${row}`);

/**
 * `head` ends with whole records, which show the file's habits. `lines` has one line of each kind.
 * `blind` matches what is left of a cut line when it is a whole line of the format too, with another meaning.
 */
const FORMATS = {
  'candump log': {
    head: ['(1.000000) can0 2A0#0102'],
    lines: [
      ...numbered('(1.250000) can0', '2A0#AB12', '2A0##1AB12 T', '2A1#R3', '20000004#0020000000008000'),
      '(1.250000) can0 45123#81:03:12345678#AABB',
      DROP,
      TIMED_DROP,
      '# second lap',
    ],
    // A log line announces no length, so only the last line of a file can be held against the lines before it.
    blind: (rest, ended) =>
      /(2A1#R?|##1AB12 ?|\) at .*: ?.*|drops 2\) ?)$/.test(rest) || (ended && /#\d?(\w\w)*$/.test(rest)),
  },
  'screen output': {
    head: dated('2A0   [1]  07'),
    lines: [
      ...dated('2A0   [2]  AB 12', "2A0   [3]  27 20 41   '' A'", '2A0   [2]  42`41   `BA`', "2A0   [0]   ''"),
      ...dated('2A0   [3]  remote request', `TX B -  2A0  [12]  ${bytes(12)}`, '123 [0002] (45|81:03:12345678) AA BB'),
      ...dated('20000004   [8]  00 04 00 00 00 00 00 00   ERRORFRAME'),
      '\tcontroller-problem{rx-error-warning}',
      DROP,
      '# second lap',
    ],
  },
  'screen output in bits': {
    head: ['  can0  2A0   [1]  00000111'],
    lines: ['  can0  2A0   [1]  10000001', '  can0  2A0   [2]  00010001 10000000'],
  },
  'canutils output': {
    head: ['<0x2a0> [1] 07 '],
    lines: ['interface = can0, family = 29, type = 3, proto = 1', '<0x2a0> [2] ab 12 '],
  },
  'hex ASC': {
    head: ['base hex  timestamps absolute', ...stamped('CANFD 1 Rx 2A0 0 0 0 0 0 0 1000 0 0 0 0 0')],
    lines: [
      ...stamped('1  2A0  Rx   d 2 01 AB', '1  2A0  Tx   r 3', '1  2A0  TxRq d 1 07'),
      ...stamped('1  F4  Rx   d 1 07  Length = 1000 BitCount = 57 ID = 244'),
      ...stamped('1  CF00400x  Rx   d 1 07  Length = 1000 BitCount = 57 ID = 217056256x'),
      ...stamped('1  Gear  Rx   d 1 07  Length = 1000 BitCount = 57 ID = 672'),
      ...stamped(`CANFD 1 Rx 2A0 Gear 1 0 2  2 01 AB 1000 57 303000 e0006659 ${FD_TAIL}`),
      ...stamped(
        'CANFD 1 Rx 2A0 0 0 2  2 01 AB 130000 130 0 0 0 0 0 0',
        `CANFD 1 Tx 2A0 0 0 5 0 9 7 200050 7a ${FD_TAIL}`,
      ),
      ...stamped(
        '1  ErrorFrame',
        '1  ErrorFrame ECC: 10100010',
        `CANFD 1 Rx ErrorFrame Stuff Error fffe 82 ${FD_TAIL}`,
      ),
      ...stamped(
        'CAN 1 Status:chip status error passive - TxErr: 132 RxErr: 104',
        'CAN 1 Status:chip status error active',
      ),
      ...stamped('1  Statistic: D 0 R 0 XD 0 XR 0 E 0 O 0 B 0.00%', 'Start of measurement'),
      `// ${TIMED_DROP}`,
      '// second lap',
      'Begin Triggerblock',
      'End TriggerBlock',
    ],
    blind: (rest, ended) =>
      /(ErrorFrame ?E?C?|passive ?|drops 2\) ?|\) at .*: ?.*)$/.test(rest) ||
      (ended && /( r ?|Gear .*ID = \d+|RxErr: \d+)$/.test(rest)),
  },
  'decimal ASC': {
    head: ['base dec  timestamps absolute', ...stamped('1 672 Rx d 0')],
    lines: stamped('1 672 Rx d 2   1 171', '1 672 Rx r 12', '1 672 Rx d 1 255  Length = 1000 BitCount = 57 ID = 672'),
    blind: (rest, ended) => ended && /( 17?| r ?| 25?)$/.test(rest),
  },
  'TRC 1.0': {
    head: ['  1)  1000  02A0  0'],
    lines: [
      ...numbered('  2)  1250', '02A0 2 01 AB', '02A0 3 RTR', '0004 4 ERROR 01 0A 01 08'),
      '  2)  1250 FFFFFFFF 4 00 00 00 08 -- -- -- -- BUSHEAVY',
      ';----+-   ---+---',
    ],
  },
  'TRC 1.3': {
    head: [';$FILEVERSION=1.3', '  1)  1000.000 1 Rx 02A0 - 0'],
    lines: [
      ...numbered('  2)  1250.000 1', 'Rx 02A0 - 2 01 AB', 'Tx 02A0 - 3 RTR', 'Error 0004 - 4 01 0A 01 08'),
      '  2)  1250.000 1 Warng FFFFFFFF - 4 00 00 00 04 BUSLIGHT',
      ';----+-   ---+---',
    ],
  },
  'TRC 2.0': {
    head: [';$FILEVERSION=2.0', '  1  1000.000 DT 02A0 Rx 0'],
    lines: [
      ...numbered('  12  1250.000', 'DT 02A0 Rx 2 01 AB', 'RR 02A0 Rx 3', `FB 02A0 Rx 12 ${bytes(12)}`),
      ...numbered('  12  1250.000', 'ST Rx 00 00 00 08', 'EC Rx 07 61', 'ER Rx 04 00 0A 01 08'),
      ';$COLUMNS=N,O,T,I,d,l,D',
    ],
  },
  'TRC 2.1': {
    head: [';$FILEVERSION=2.1', `  1  1000.000 FD 1 02A0 Rx - 9 ${bytes(12)}`],
    lines: [
      ...numbered('  12  1250.000', 'DT 1 02A0 Rx - 2 01 AB', 'RR 1 02A0 Rx - 3', `FB 1 02A0 Rx - 12 ${bytes(24)}`),
      ...numbered('  12  1250.000', 'ST 1 - Rx - 4 00 00 00 08', 'EC 1 - Rx - 2 07 61', 'ER 1 - Rx - 5 04 00 0A 01 08'),
      '  12  1250.000 EV 1 second lap, 2.5 km',
      '; second lap',
    ],
  },
};

/** A loss's cause is free text, which may swallow a comment. */
const content = (result) => [result.records.map((record) => ({ ...record, cause: '' })), countSkipped(result)];

describe.each(Object.entries(FORMATS))('%s', (_, { head, lines, blind = () => false }) => {
  it('reads a line of each kind', async () => {
    expect((await read(text(...head, ...lines))).problems).toEqual([]);
  });

  it('loses nothing uncounted when any line runs into any other', async () => {
    for (const first of lines) {
      for (const second of lines) {
        const whole = await read(text(...head, first, second, head.at(-1)));
        for (const joined of [first + second, first + second.trimStart(), `${first} ${second}`]) {
          const result = await read(text(...head, joined, head.at(-1)));
          if (result.bad > 0) expect(result.problems, joined).toMatchObject([{ line: head.length + 1 }]);
          else expect(content(result), joined).toEqual(content(whole));
        }
      }
    }
  });

  it('counts a bad line or keeps the record that follows a cut line on the same line', async () => {
    const line = fc.constantFrom(...lines);
    const property = fc.asyncProperty(line, fc.nat(), line, async (first, at, second) => {
      const rest = first.slice(0, at % first.length);
      // A comment's mark alone comments the next line out.
      fc.pre(/[a-z]/i.test(rest));
      const [result, alone] = [await read(text(...head, `${rest} ${second}`)), await read(text(...head, second))];
      if (result.bad === 0) expect(result.lines).toEqual(expect.arrayContaining(alone.lines));
    });
    await fc.assert(property, { seed: 5, numRuns: 200 });
  });

  it.each([
    ['at the end of the file', ''],
    ['before a line end', '\n'],
  ])('reads no wrong record from a line cut at any byte %s', async (_, end) => {
    const before = await read(text(...head));
    const misread = [];
    for (const line of lines) {
      const whole = await read(text(...head, line));
      for (let length = 1; length < line.length; length++) {
        const rest = line.slice(0, length);
        const result = await read(text(...head) + rest + end);
        const isCounted = countSkipped(result) > 0 || /^\s*(\/\/ ?[A-Z]{0,8})?$/.test(rest);
        const isRight = isDeepStrictEqual(result.records, (isCounted ? before : whole).records);
        if (!isRight && !blind(rest, end !== '')) misread.push(rest);
      }
    }
    expect(misread).toEqual([]);
  });
});

const [HEX, DECIMAL] = ['base hex  timestamps absolute', 'base dec  timestamps absolute'];

describe('a damaged line', () => {
  it.each([
    [HEX, '0.1 1 100 Rx d 2 01 02 03 04'],
    [HEX, '0.1 1 100 Rx r 2 01 02'],
    [HEX, '0.1 1 100 Rx d 2 01 A'],
    [HEX, '0.1 CANFD 1 Rx 100 0 0 2 2 01 AB 0'],
    [HEX, '0.1 1 100 Rx d 1 01   0.200000 SV: 2 0 1 ::Rig::Lap = 2'],
    [HEX, '0.1 SV: 2 0 1 ::Rig::Lap = 2   0.200000 1 100 Rx d 1 01'],
    [HEX, '0.1 CAN 1 Sta'],
    [HEX, 'base hex  timestamps rel'],
    [HEX, 'date Sat Sep 30 03:06:13.191 pm 2017base dec  timestamps relative'],
    [HEX, '// linux error frame: 20000004#00200'],
    [';$FILEVERSION=1.1', '1) 1.0 Rx 0300 1 RTR 07'],
    [';$FILEVERSION=2.0', '1 1.0 RR 0300 Rx 1 07'],
    [';$FILEVERSION=2.1', '1 1.0 EC 1 - Rx - 2 07 61 00'],
    [';$FILEVERSION=2.1', ';$STARTTIME=45292.5;$COLUMNS=N,O,T,I,d,l,D'],
  ])('stops a strict reading: %s, %s', async (...lines) => {
    await expect(read(text(...lines), { strict: true })).rejects.toThrow(/^test:2: /);
  });

  it('is said to lack a line end if it holds two records', async () => {
    const { problems } = await read(text(HEX, '0.1 1 100 Rx d 0 0.2 1 200 Rx d 0', '0.3 1 300 Rx d 0'));
    expect(problems).toEqual([{ line: 2, problem: expect.stringContaining('a line end is missing') }]);
  });
});

describe('a valid line that looks damaged', () => {
  it.each([
    [text(HEX, '0.1 CANFD 1 Rx 2A0 0 0 1 1 07'), '2A0##407 R'],
    [text(HEX, '0.1 1 2A0 Rx d 1 07 Length = 1 BitCount = 2 ID = 672 TE'), '2A0#07 R'],
    [
      text(HEX, '// 0.05 1 100 Rx d 0', '0.06 SV: 3 0 1 ::Rig::Gains = [1.500000 2.500000]', '0.1 1 2A0 Rx r'),
      '2A0#R R',
    ],
    [`${DECIMAL}\n0.1 1 672 Rx d 1 26`, '2A0#1A R'],
    [
      text(';$FILEVERSION=2.1', ';  1 50.0 DT 1 0100 Rx - 0', `2 100.0 FD 1 02A0 Rx - 12 ${bytes(12)}`),
      `2A0##4${'5A'.repeat(12)} R`,
    ],
    [text('# (0.050000) can0 100#', '(0.100000) can0 2A0#'), '2A0#'],
    [text(" (0.100000) can0 2A0 [8] 20 31 32 33 20 5B 31 5D  ' 123 [1]'"), '2A0#20313233205B315D'],
  ])('is read: %j', async (file, frame) => {
    expect(await read(file)).toMatchObject({ lines: [`(0.100000) can0 ${frame}`], bad: 0 });
  });
});
