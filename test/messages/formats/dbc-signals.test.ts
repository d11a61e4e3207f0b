import { describe, expect, it } from 'vitest';
import { formatCsv, parseCsv } from '../../../host/messages/formats/csv/csv.js';
import { parseDbc } from '../../../host/messages/formats/dbc/dbc.js';
import { assumeMinimumGap, excludeMessages } from '../../../host/messages/select.js';

const read = (...lines) => parseDbc(['BU_: N B C', 'BO_ 1 A: 8 N', ...lines, ''].join('\n'), 'car.dbc');
const signal = (name, bits = '0|8@1+', receivers = 'Vector__XXX') =>
  ` SG_ ${name} : ${bits} (1,0) [0|0] "" ${receivers}`;

describe('signals', () => {
  it('are read with all their properties, also without a period', () => {
    const set = read(
      '\tSG_  S:7|64@0+ ( 1E-1 , -4.0E+001 )[-40|215]  "m/s" B, C // "old"',
      'VAL_TABLE_ Levels 0 "Off; or \\"low\\"" -1 "Void" ;',
      'VAL_ 1 S Levels;',
      'VAL_ Variable 0 "Zero";',
      'BA_ "SystemSignalLongSymbol" SG_ 1 S "Speed";',
      'BA_ "GenSigStartValue" SG_ 1 S 18446744073709551614;',
    );
    expect(set.warnings).toEqual([]);
    expect(JSON.parse(JSON.stringify(set)).layouts[0].signals).toEqual([
      {
        ...{ name: 'Speed', startBit: 7, lengthBits: 64, byteOrder: 'big-endian', type: 'unsigned', line: 3 },
        ...{ scale: 0.1, offset: -40, range: [-40, 215], unit: 'm/s', startRaw: '18446744073709551614' },
        labels: { 0: 'Off; or "low"', '18446744073709551615': 'Void' },
      },
    ]);
  });

  it.each([
    [[' SG_ S : 0|8@2+ (1,0) [0|0] "" B'], 'cannot read'],
    [[signal('S', '60|8@1+')], "signal A.S does not fit the message's 8 bytes"],
    [[signal('S', '56|2@0+')], 'does not fit'],
    [[signal('S', '0|0@1+'), 'VAL_ 1 S 0 "a";'], 'has 0 bits'],
    [[signal('S', '0|999999999@1+'), 'VAL_ 1 S 0 "a";'], 'has 999999999 bits'],
    [[' SG_ S : 0|8@1+ (0,0) [0|0] "" B'], 'a scale of 0'],
    [[' SG_ S : 0|8@1+ (x,0) [0|0] "" B'], 'no number'],
    [[signal('Good')], 'the name of an earlier signal'],
    [[signal('S m1')], 'its multiplexer is missing'],
    [[signal('S m1M'), 'SG_MUL_VAL_ 1 S S 1-1;'], 'in a circle'],
    [[signal('S'), 'SIG_VALTYPE_ 1 S : 1;'], 'a float of 8 bits'],
    [['VAL_ 1 Good 0 "a" 1;'], 'cannot read'],
    [['BA_ "GenSigStartValue" SG_ 1 Good 256;'], 'cannot hold the raw start value "256"'],
  ])('give a warning for %j, and the others stay', (lines, text) => {
    const { warnings, layouts } = read(signal('Good'), ...lines);
    expect(warnings).toEqual([expect.stringMatching(/^car.dbc:4: /)]);
    expect(warnings[0]).toContain(text);
    expect(layouts[0].signals.map(({ name }) => name)).toEqual(['Good']);
  });

  it('of a message that is commented out do not join the one before', () => {
    expect(read('// BO_ 2 Old: 8 N', signal('S')).layouts[0].signals).toEqual([]);
  });
});

describe('receivers', () => {
  const timed = (...lines) => assumeMinimumGap(read(...lines), 1000);

  it.each([
    [
      ['C', 'Vector__XXX', 'B,C'],
      ['B', 'C'],
    ],
    [['N B', 'XXX'], ['B']],
    [['Vector__XXX'], undefined],
    [['N'], undefined],
    [['B', 'Misspelt'], undefined],
    [['B', 'unreadable'], undefined],
  ])('of signals for %j are %j', (lists, receivers) => {
    const set = timed(
      ...lists.map((list, index) => signal(`S${index}`, list === 'unreadable' ? 'x' : undefined, list)),
    );
    expect(set.messages[0].receivers).toEqual(receivers);
    expect(set.nodes).toEqual(['N', 'B', 'C']);
  });

  it('do not become all nodes when they are excluded', () => {
    const set = excludeMessages(timed(signal('S', undefined, 'B')), { nodes: ['B'], ids: [] }, { file: 'test' });
    expect(set.messages[0].receivers).toEqual(['B']);
  });

  it('go into a CSV as a dash for the other nodes, and come back from it', () => {
    const csv = formatCsv(timed(signal('S', undefined, 'B')));
    expect(csv).toMatch(/rx:N,rx:B,rx:C\n.*,,,-\n$/);
    expect(parseCsv(csv, 'm.csv').messages[0].receivers).toEqual(['B']);
  });
});
