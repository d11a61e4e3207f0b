import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { InputError } from '../../../host/input/input-error.js';
import { parseCsv } from '../../../host/messages/formats/csv/csv.js';
import { criticalityOf, STAND_IN_NODE } from '../../../host/messages/message-set.js';

const read = (...lines: string[]) => parseCsv(lines.join('\n'), 'm.csv');

const EXAMPLE = [
  'id,extended,node,size,period,deadline,jitter,rx:N1,rx:N2,rx:N3',
  '251,,N1,8,20,20,0,,high,none',
  '538,,N1,4,100,5,0,,low:1,none',
  '0x18FF0001,yes,N2,8,50ms,,,high,,high',
];

describe('a clean file', () => {
  it('gives its messages, nodes and criticalities', () => {
    const set = read(...EXAMPLE);
    expect(set).toMatchObject({ nodes: ['N1', 'N2', 'N3'], leftOut: [], warnings: [] });
    expect(set.messages).toMatchObject([
      { id: 251, extended: false, node: 'N1', size: 8, periodUs: 20_000, deadlineUs: 20_000, line: 2 },
      { id: 538, size: 4, periodUs: 100_000, deadlineUs: 5000, fd: false },
      { id: 0x18ff0001, extended: true, node: 'N2', periodUs: 50_000, deadlineUs: 50_000, jitterUs: 0 },
    ]);
    expect(criticalityOf(set.messages[1]!, 'N2')).toEqual({ level: 'low', allowedFlags: 1 });
    expect(criticalityOf(set.messages[1]!, 'N3')).toEqual({ level: 'none' });
  });

  it('gives the optional columns', () => {
    const { messages } = read(
      'name,id,dlc,period,offset,payload,fd,brs,broadcast',
      'Door,1,2,10,0.5,de ad,,,IMD',
      'Map,2,64,10,,,x,,',
      'Slow,3,12,10,,,TRUE,FALSE,',
    );
    expect(messages).toMatchObject([
      { name: 'Door', offsetUs: 500, data: 'DEAD', broadcast: 'imd', node: STAND_IN_NODE },
      { size: 64, fd: true, bitRateSwitch: true, offsetUs: undefined },
      { size: 12, fd: true, bitRateSwitch: false },
    ]);
  });

  it('keeps a standard and an extended frame of one number apart', () => {
    expect(read('id,extended,size,period', '5,no,1,1', '5,yes,1,1').messages).toHaveLength(2);
  });
});

describe("a spreadsheet's export", () => {
  it.each([
    ['semicolons and decimal commas', 'id;size;period', '251;8;2,5'],
    ['a declared separator', 'sep=;', 'id;size;period', '251;8;2,5'],
    ['tabs and empty cells', 'id\tname\tsize\tperiod', '251\t\t8\t2.5'],
    ['a title and empty rows', '"Body" bus; id list,,', ',,', 'id,size,period', '', ',,', '251,8,2.5', ',,'],
    ['synonyms in any case', 'CAN ID,DLC,CYCLE TIME [ms]', '0XFB,8,2.5'],
    ['units in headings', 'ID (hex),Payload (bits),Period (µs)', 'fb,64,2500'],
    ['units as suffixes', 'can_id,size_bytes,periodUs', '$FB,8,2500'],
    ['units in cells', 'id,size,period (s)', 'FBh,8 bytes,2500 us'],
    ['a wrapped heading', 'id,size,"Period', '(us)"', '251,8,2500'],
    ['non-breaking spaces', 'id;size;period\u00a0(us)', '\u00a0251;8\u00a0;2\u202f500'],
    ['trailing empty columns', 'id,size,period,,', '251,8,2.5,,'],
    ['quotes and padding', '"id", "size" ,"period"', ' "251" , 8 ,"2,5"'],
    ['whole numbers as floats', 'id,size,period', '251.0,8.00,2.5E+00'],
    ['comments and a repeated header', '# id,size,period', 'id,size,period', '# fast', '251,8,2.5', 'id,size,period'],
  ])('may have %s', (_, ...lines) => {
    const set = read(...lines);
    expect(set.messages).toMatchObject([{ id: 251, size: 8, periodUs: 2500 }]);
    expect(set.warnings).toEqual([]);
  });

  it('keeps its line numbers past titles and cells of several lines', () => {
    const set = read('Title', '', 'id,size,period,name', '1,8,10,"a', '#b"', '', '2,8,10,c');
    expect(set.messages.map(({ line }) => line)).toEqual([4, 7]);
  });
});

describe('a value with two readings', () => {
  it.each([
    ['a decimal comma', ['id;size;period', '1;8;1.000', '2;8;2,5'], { periodUs: 1e6 }],
    ['a decimal point', ['id;size;period', '1;8;1.000', '2;8;2.5'], { periodUs: 1000 }],
    ['commas between cells', ['id,size,period', '1,8,1.125'], { periodUs: 1125 }],
    ['another id in hex', ['id,size,period', '1E3,8,1', '2AF,8,1'], { id: 0x1e3 }],
    ['a heading in decimal', ['id (dec),size,period', '010,8,1'], { id: 10 }],
    ['another length code', ['id,dlc,period,fd', '1,12,1,yes', '2,15,1,yes'], { size: 24 }],
  ])('is decided by %s', (_, lines, expected) => {
    expect(read(...lines).messages[0]).toMatchObject(expected);
  });

  it.each([
    ['id;size;period', '1;8;1.000', 'period "1.000" could mean 1 or 1000; write 1 or 1000'],
    ['id,size,period', '1,8,"1,250"', 'period "1,250" could mean 1.25 or 1250; write 1.2500 or 1250'],
    ['id,size,period', '1E3,8,1', 'id "1E3" may or may not be hex'],
    ['id,size,period', '010,8,1', 'id "010" may or may not be hex'],
    ['id,size,period', '1A,8,1\n0x20,8,1', 'id "1A" may or may not be hex'],
    ['id,dlc,period,fd', '1,12,1,yes', 'DLC 12 could mean'],
  ])('is refused without evidence: %s / %s', (header, row, expected) => {
    expect(() => read(header, row)).toThrow(`m.csv:2: ${expected}`);
  });
});

describe('nodes', () => {
  it('are found by rx: columns in another letter case', () => {
    const set = read('id,node,size,period,RX:n1', '1,N1,8,10,-', '2,N2,8,10,LOW');
    expect(set.nodes).toEqual(['N1', 'N2']);
    expect(criticalityOf(set.messages[1]!, 'N1')).toEqual({ level: 'low', allowedFlags: 1 });
  });

  it('may have the names of object properties', () => {
    const set = read('id,node,size,period,rx:__proto__', '1,constructor,8,10,none');
    expect(set.nodes).toEqual(['constructor', '__proto__']);
    expect(criticalityOf(set.messages[0]!, '__proto__')).toEqual({ level: 'none' });
  });

  it('that only listen raise no warning', () => {
    expect(read('id,node,size,period,rx:N2', '1,N1,8,10,none').warnings).toEqual([]);
  });
});

describe('warnings', () => {
  it.each([
    [['id,node,size,period,note', '1,A,8,10,x'], 'm.csv:1: unknown columns ignored: "note"'],
    [['id,size,period', '2048,8,1', '2049,8,1'], /^m.csv:2: id 2048 .* read as extended \(and 1 more like it\)$/],
    [['id,size,period', '100,8,1', '1A0,8,1'], 'm.csv:3: id "1A0" is hex, so every id is'],
    [['id,node,size,period,rx:Brkae', '1,Brake,8,10,none'], 'write rx:Brake'],
    [['id,node,size,period', '1,abs,8,10', '2,ABS,8,10'], 'm.csv:3: ABS and abs count as two nodes'],
    [['id,size,period', '#1,8,10', '2,8,10'], 'm.csv:2: this row starts with #'],
  ])('tell what was assumed in %j', (lines, expected) => {
    expect(read(...lines).warnings).toEqual([expect.stringMatching(expected)]);
  });
});

describe('bad input', () => {
  it.each([
    ['0xFB,,A,8,10,', 'duplicate id 251 (0x0FB), first defined on line 2'],
    ['1,,A,9,10,', 'size 9 fits no frame'],
    ['1,,A,12,10,', 'size 12 needs CAN FD; set the fd column or use 8 bytes or fewer'],
    ['1,,A,1.5,10,', 'size "1.5" is not a number of bytes'],
    ['1,,A,8,0,', 'period "0" is too short'],
    ['1,,A,8,-5,', 'period "-5" is not a time'],
    ['1,,A,8,1e99,', 'period "1e99" is longer than 24 h'],
    ['1,,A,8,,', 'the period is empty'],
    ['1,,A,8,1', 'the row is cut short, with 5 of 6 cells'],
    ['1,,A,8,2,5,high', '"high" stands beyond the last column'],
    ['1,,A,8,10,medium', '"medium" under "rx:B" is not a criticality'],
    ['2048,no,A,8,10,', 'id "2048" has more than 11 bits'],
    ['0x20000000,yes,A,8,10,', 'id "0x20000000" has more than 29 bits'],
    ['#N/A,,A,8,10,', 'id "#N/A" is not an identifier'],
    ['1,maybe,A,8,10,', 'extended "maybe" is neither yes nor no'],
    ['1,,bus,8,10,', 'the node name "bus"'],
    ['1,,"A,8,10,\n2,,A,8,10,', 'a quoted cell is not closed'],
  ])('in the row %s is refused at its line', (row, expected) => {
    expect(() => read('id,extended,node,size,period,rx:B', '251,,A,8,10,', row)).toThrow(`m.csv:3: ${expected}`);
  });

  it.each([
    ['id,size,period,dealine', 'unknown column "dealine"; write "deadline"'],
    ['id,size,period,max jitter', 'unknown column "max jitter"; write "jitter"'],
    ['id,size,period (Hz),x', 'unknown column "period (Hz)"'],
    ['id,size,period,rxB', 'unknown column "rxB"; write "rx:NODE"'],
    ['id,size,period,B', 'column "B" holds criticalities'],
    ['id,size,period,cycle', 'columns "period" and "cycle" both give the period'],
    ['id,size,x,y', 'no period column'],
    ['a,b,c,d', 'no header row found'],
  ])('in the header %s is refused', (header, expected) => {
    expect(() => read(header, '1,8,10,low')).toThrow(`m.csv:1: ${expected}`);
  });

  it('includes no messages and too many', () => {
    expect(() => read('')).toThrow('the file is empty');
    expect(() => read('id,size,period')).toThrow('no messages');
    const rows = Array.from({ length: 10_001 }, (_, id) => `${id},yes,8,10`);
    expect(() => read('id,extended,size,period', ...rows)).toThrow('m.csv:10002: over the limit of 10,000');
  });

  it('gives a valid set or an InputError, wherever the damage is', () => {
    const text = EXAMPLE.join('\n');
    const junk = fc.string({ unit: fc.constantFrom(...'",;\n\t#.-0e9x '), maxLength: 4 });
    const property = fc.property(fc.nat(text.length), fc.nat(5), junk, (at, cut, insert) => {
      try {
        const { messages } = read(text.slice(0, at) + insert + text.slice(at + cut));
        return messages.every(({ id, size, periodUs }) => Number.isInteger(id) && size <= 8 && periodUs > 0);
      } catch (error) {
        return error instanceof InputError;
      }
    });
    expect(fc.check(property, { seed: 1, numRuns: 500 }).counterexample).toBeNull();
  });
});
