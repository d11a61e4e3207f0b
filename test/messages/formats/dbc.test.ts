import { describe, expect, it } from 'vitest';
import { parseDbc } from '../../../host/messages/formats/dbc/dbc.js';
import { STAND_IN_NODE } from '../../../host/messages/message-set.js';

const read = (...lines: string[]) => parseDbc(`${lines.join('\n')}\n`, 'car.dbc');

const MESSAGE = 'BO_ 672 A: 8 N';
const EVERY_40_MS = 'BA_DEF_DEF_ "GenMsgCycleTime" 40;';
const sendType = (label: string) => [
  `BA_DEF_ BO_ "GenMsgSendType" ENUM "Cyclic",\n  "${label}";`,
  'BA_ "GenMsgSendType" BO_ 672 1;',
];

describe('periods', () => {
  it('come from the attribute or its default, and 0 means none', () => {
    const own = ['BA_ "GenMsgCycleTime" BO_ 1 2.5; BA_ "GenMsgCycleTime" BO_ 2 0;'];
    const set = read(MESSAGE, 'BO_ 1 B: 1 N', 'BO_ 2 C: 1 N', EVERY_40_MS, ...own);
    expect(set.messages).toMatchObject([
      { id: 672, name: 'A', node: 'N', size: 8, periodUs: 40_000, deadlineUs: 40_000, line: 1 },
      { id: 1, periodUs: 2500 },
    ]);
    expect(set.leftOut).toMatchObject([{ id: 2, line: 3, reason: expect.stringContaining('minimum gap') }]);
  });

  it.each(['Event', 'spontaneous', 'OnChange', 'NonCyclic', 'Triggered'])('are absent for type %s', (label) => {
    const set = read(MESSAGE, EVERY_40_MS, ...sendType(label));
    expect(set.messages).toEqual([]);
    expect(set.leftOut[0]!.reason).toBe(`sent on events (${label}); give a minimum gap to include it`);
  });

  it.each([
    ['FixedPeriodic', []],
    ['IfActive', []],
    ['NoMsgSendType', []],
    ['EventPeriodic', [expect.stringContaining('not in the model')]],
    ['CE', [expect.stringContaining('not in the model')]],
    ['BAF', [expect.stringContaining('unknown send type')]],
  ])('hold for type %s', (label, warnings) => {
    expect(read(MESSAGE, EVERY_40_MS, ...sendType(label))).toMatchObject({ messages: [{ id: 672 }], warnings });
  });

  it.each(['BA_ "GenMsgSendType" BO_ 672 "Event";', 'BA_DEF_DEF_ "GenMsgSendType" "Event";'])('heed %s', (line) => {
    expect(read(MESSAGE, EVERY_40_MS, line).leftOut).toHaveLength(1);
  });
});

describe('frames', () => {
  it('are extended by bit 31, or with a warning by a long id', () => {
    const set = read('BO_ 2147483649 A: 8 N', 'BO_ 419364865 B: 8 N', EVERY_40_MS);
    expect(set.messages).toMatchObject([
      { id: 1, extended: true },
      { id: 0x18ff0001, extended: true },
    ]);
    expect(set.warnings).toEqual([expect.stringMatching(/^car.dbc:2: .*0x18FF0001$/)]);
  });

  it('are FD by their format, and switch the bit rate unless told not to', () => {
    const set = read(
      MESSAGE,
      'BO_ 1 B: 8 N',
      'BO_ 2 C: 8 N',
      'BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","StandardCAN_FD";',
      'BA_DEF_ BO_ "CANFD_BRS" ENUM "0","1";',
      'BA_DEF_DEF_ "VFrameFormat" "StandardCAN_FD";',
      'BA_DEF_DEF_ "CANFD_BRS" "1";',
      EVERY_40_MS,
      'BA_ "CANFD_BRS" BO_ 1 0;',
      'BA_ "VFrameFormat" BO_ 2 0;',
      'BA_ "Baudrate" 500000;',
      'BA_ "BaudrateCANFD" 2000000;',
    );
    expect(set).toMatchObject({ bitrate: 500_000, dataBitrate: 2_000_000 });
    expect(set.messages).toMatchObject([
      { fd: true, bitRateSwitch: true },
      { fd: true, bitRateSwitch: false },
      { fd: false, bitRateSwitch: false },
    ]);
  });

  it('are FD, with a warning, by an FD size alone', () => {
    expect(read('BO_ 1 A: 32 N', EVERY_40_MS)).toMatchObject({
      messages: [{ fd: true }],
      warnings: [expect.stringContaining('no FD mark')],
    });
  });

  it.each([
    [9, '', 'no CAN or CAN FD frame has 9 bytes'],
    [16, 'BA_DEF_DEF_ "VFrameFormat" "J1939PG";', 'J1939 transport protocol'],
    [16, 'BA_ "VFrameFormat" BO_ 2147483649 "ExtendedCAN";', 'do not fit a classic CAN frame'],
  ])('of %i bytes are left out under "%s"', (size, format, reason) => {
    const set = read(`BO_ 2147483649 A: ${size} N`, EVERY_40_MS, format);
    expect(set.leftOut).toMatchObject([{ id: 1, reason: expect.stringContaining(reason) }]);
  });

  it('do not include the placeholder', () => {
    const set = read(MESSAGE, 'BO_ 3221225472 VECTOR__INDEPENDENT_SIG_MSG: 0 Vector__XXX', EVERY_40_MS);
    expect(set).toMatchObject({ nodes: ['N'], messages: [{ id: 672 }], leftOut: [], warnings: [] });
  });
});

describe('nodes', () => {
  it('are the declared ones and the senders, by their long names', () => {
    const set = read(
      'NS_ :\n\tCM_\n\tBO_TX_BU_\n\nBS_:',
      'BU_: Idle\n  __proto__ Cut',
      'BO_ 1 A: 8 Cut',
      'BO_ 2 B: 8 Vector__XXX',
      'BO_ 3 C: 8 Vector__XXX',
      'BO_TX_BU_ 2 : Left,Right;',
      EVERY_40_MS,
      'BA_ "SystemNodeLongSymbol" BU_ Cut "CutNoMore";',
      'BA_ "SystemMessageLongSymbol" BO_ 1 "AtLength";',
    );
    expect(set.nodes).toEqual(['Idle', '__proto__', 'CutNoMore', 'Left', 'Right', STAND_IN_NODE]);
    expect(set.messages).toMatchObject([
      { name: 'AtLength', node: 'CutNoMore' },
      { node: 'Left' },
      { node: STAND_IN_NODE },
    ]);
    expect(set.warnings).toEqual([expect.stringContaining('B has 2 senders')]);
  });
});

describe('loose syntax', () => {
  it.each([
    ['overlapping signals', ' SG_ 1ST : 0|8@1+ (1,0) [0|0] "in"" N\n SG_ B : 4|8@1+ (1,0) [0|0] "" N'],
    ['statements in a comment', 'CM_ BO_ 672 "was:\nBO_ 5 Old: 8 N\n";'],
    ['escaped quotes', 'CM_ "say \\"hi\\";\nBO_ 5 Old: 8 N\nand \\"bye\\"";'],
    ['a bare quote in a comment', 'CM_ "a 7" screen";'],
    ['a comment that ends in a backslash', 'CM_ "C:\\data\\";'],
    ['missing semicolons', 'CM_ "note"\nVAL_ 672 B 0 "off" 1 "on; really"'],
    ['a line comment', '// BO_ 5 Old: 8 N'],
  ])('such as %s loads', (_, text) => {
    expect(read('BO_ 672 2ND_GEAR : 8 N', text, EVERY_40_MS)).toMatchObject({
      messages: [{ id: 672, name: '2ND_GEAR', periodUs: 40_000 }],
      leftOut: [],
      warnings: [],
    });
  });

  it.each([
    ['BO 5 Typo: 8 N', 'is no DBC statement'],
    ['BO_ 1073741825 Wide: 8 N', 'no CAN id'],
    ['BA_ "GenMsgCycleTime" BO_ 5 10;', 'belongs to no message'],
    ['BA_ "Baudrate" 500;', 'is no bit rate'],
  ])('such as %s is reported', (text, expected) => {
    expect(read(MESSAGE, text).warnings).toEqual([expect.stringMatching(`^car.dbc:2: .*${expected}`)]);
  });
});

describe('bad input', () => {
  it.each([
    ['BO_ 672 B: 8 N', 'duplicate id 672 (0x2A0), first defined on line 1'],
    ['BO_ 1 B: eight N', 'cannot read'],
    ['BA_ "GenMsgCycleTime" BO_ 672;', 'cannot read'],
    ['BA_ "GenMsgCycleTime" BO_ 672 -1;', '"-1" is not a cycle time'],
    [`CM_ "open;\n${EVERY_40_MS}\nBA_ "BusType" "CAN";`, 'this comment runs on'],
  ])('%s is refused at its line', (text, expected) => {
    expect(() => read(MESSAGE, text)).toThrow(`car.dbc:2: ${expected}`);
  });

  it.each(['BA_ "GenMsgCycleTime" BO_ 672 100;', 'CM_ "two\nlines"', 'BO_ 1 B: 64 N'])(
    'includes a file that ends anywhere inside %j',
    (statement) => {
      for (let length = 1; length < statement.length; length += 1) {
        expect(() => parseDbc(`${MESSAGE}\n${statement.slice(0, length)}`, 'car.dbc')).toThrow(
          'car.dbc:2: the file ends in the middle',
        );
      }
    },
  );
});
