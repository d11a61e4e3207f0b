import { describe, expect, it } from 'vitest';
import { formatBytes, parseBytes } from '../../../host/can/frame.js';
import { parseDbc } from '../../../host/messages/formats/dbc/dbc.js';
import { bitPositions } from '../../../host/messages/signals/bits.js';
import { MessageDecoder } from '../../../host/messages/signals/decode.js';
import { encodeSignals } from '../../../host/messages/signals/encode.js';
import { findLayout, findSignal } from '../../../host/messages/signals/find.js';
import { FrameDecoder } from '../../../host/messages/signals/frame-decoder.js';

const read = (...lines) => parseDbc(`${lines.join('\n')}\n`, 'car.dbc');
const signal = (name, bits, scaling = '(1,0) [0|0] ""') => ` SG_ ${name} : ${bits} ${scaling} Vector__XXX`;
const layoutOf = (size, ...lines) => read(`BO_ 1 A: ${size} N`, ...lines).layouts[0];
const decode = (layout, hex) => new MessageDecoder(layout).decode(parseBytes(hex));
const encode = (layout, values) => formatBytes(encodeSignals(layout, values));

describe('a signal', () => {
  it.each([
    ['4|12@1+', '(1,0)', '3012000000000000', 0x123],
    ['3|12@0+', '(1,0)', '0123000000000000', 0x123],
    ['7|16@0-', '(0.5,10)', 'FFFC000000000000', 8],
    ['63|1@1-', '(1,0)', '0000000000000080', -1],
    ['8|8@1+', '(-2,100)', '0003000000000000', 94],
    ['0|64@1+', '(1,0)', 'FFFFFFFFFFFFFFFF', 2n ** 64n - 1n],
    ['7|64@0-', '(1,0)', '8000000000000001', 1n - 2n ** 63n],
    ['0|64@1+', '(2,1)', '0000000000001000', 2n ** 53n + 1n],
  ])('at %s %s is %s for %s, both ways', (bits, scaling, hex, value) => {
    const layout = layoutOf(8, signal('S', bits, `${scaling} [0|0] ""`));
    expect(decode(layout, hex)).toEqual({ S: value });
    expect(encode(layout, { S: value })).toBe(hex);
  });

  it.each([
    ['0|32@1-', 1, '0000C03F00000000', 1.5],
    ['7|32@0-', 1, 'FF80000000000000', -Infinity],
    ['7|64@0-', 2, 'C004000000000000', -2.5],
  ])('at %s is a float of type %i', (bits, type, hex, value) => {
    const layout = layoutOf(8, signal('S', bits), `SIG_VALTYPE_ 1 S : ${type};`);
    expect(decode(layout, hex)).toEqual({ S: value });
    expect(encode(layout, { S: value })).toBe(hex);
  });

  it('of any length and alignment in a 64-byte frame equals the payload read as one long integer', () => {
    const data = Uint8Array.from({ length: 64 }, (_, index) => index * 157 + 91);
    const whole = [formatBytes(data), formatBytes(data.toReversed())].map((hex) => BigInt(`0x${hex}`));
    for (let length = 1; length <= 64; length += 1) {
      for (let place = 441; place <= 448; place += 1) {
        for (const [order, sign] of ['0+', '0-', '1+', '1-']) {
          const shifted = whole[order] >> BigInt(order === '1' ? place : 512 - place - length);
          const value = (sign === '-' ? BigInt.asIntN : BigInt.asUintN)(length, shifted);
          const layout = layoutOf(64, signal('S', `${order === '1' ? place : place ^ 7}|${length}@${order}${sign}`));
          const decoder = new MessageDecoder(layout);
          const values = [data, encodeSignals(layout, { S: value })].map((each) => BigInt(decoder.value('S', each)));
          expect(values).toEqual([value, value]);
        }
      }
    }
  });

  it('lists its bits from the least significant', () => {
    const { signals } = layoutOf(2, signal('Little', '6|4@1+'), signal('Big', '1|4@0+'));
    expect(signals.map(bitPositions)).toEqual([
      [6, 7, 8, 9],
      [14, 15, 0, 1],
    ]);
  });

  it('is absent from a frame that is too short for it', () => {
    expect(decode(layoutOf(8, signal('S', '0|8@1+'), signal('T', '15|9@0+')), '0102')).toEqual({ S: 1 });
  });

  it('may have the name of a property of every object', () => {
    const layout = layoutOf(2, signal('__proto__', '0|8@1+'), signal('constructor', '8|8@1+'));
    expect(JSON.stringify(decode(layout, '0102'))).toBe('{"__proto__":1,"constructor":2}');
  });
});

describe('encoding', () => {
  const layout = layoutOf(
    3,
    signal('Speed', '0|8@1+', '(0.5,0) [0|120] "km/h"'),
    signal('Gear', '8|8@1-'),
    signal('Spare', '16|4@1+'),
    'BA_DEF_DEF_ "GenSigStartValue" 1;',
    'BA_ "GenSigStartValue" SG_ 1 Speed 20;',
    'VAL_ 1 Speed 255 "Not available" ;',
    'VAL_ 1 Gear 255 "Reverse " 3 "Drive";',
  );

  it('puts values and names over the raw start values', () => {
    expect(encode(layout, {})).toBe('140101');
    expect(encode(layout, { Speed: 84.3, Gear: 'Reverse' })).toBe('A9FF01');
    expect(encode(layout, { Speed: 'Not available' })).toBe('FF0101');
  });

  it.each([
    [{ Speed: 120.2 }, 'A: 120.2 is out of range for Speed; give a value from 0 to 120 km/h'],
    [{ Gear: 128 }, 'give a value from -128 to 127'],
    [{ Spare: -1 }, 'give a value from 0 to 15'],
    [{ Gear: NaN }, 'NaN is out of range'],
    [{ Gear: 'drve' }, 'Gear has no value named "drve"; the nearest is "Drive"'],
    [{ Spare: 'on' }, 'it has no value table'],
    [{ Sped: 1 }, 'A has no signal "Sped"; the nearest is A.Speed'],
  ])('refuses %o', (values, text) => expect(() => encode(layout, values)).toThrow(text));
});

describe('multiplexing', () => {
  const layout = layoutOf(
    3,
    signal('Deep m7', '16|8@1+'),
    signal('Sub m1M', '8|8@1+'),
    signal('Page M', '0|8@1+'),
    signal('First m0', '8|8@1+'),
    'BA_ "GenSigStartValue" SG_ 1 First 9;',
    'SG_MUL_VAL_ 1 Deep Sub 7-7, 10-12;',
  );

  it.each([
    ['000705', { Page: 0, First: 7 }],
    ['010B05', { Page: 1, Sub: 11, Deep: 5 }],
    ['010805', { Page: 1, Sub: 8 }],
    ['020705', { Page: 2 }],
  ])('gives only what %s selects', (hex, values) => expect(decode(layout, hex)).toEqual(values));

  it('chooses the multiplexers that the given signals need', () => {
    expect([{}, { Deep: 5 }, { Deep: 5, Sub: 12 }].map((values) => encode(layout, values))).toEqual([
      '000900',
      '010705',
      '010C05',
    ]);
  });

  it('refuses signals that no one frame holds', () => {
    expect(() => encode(layout, { Deep: 5, First: 1 })).toThrow('no frame holds First, Sub with one value of Page');
    expect(() => encode(layout, { Page: 1, First: 1 })).toThrow('no frame holds First with this value of Page');
  });
});

describe('finding', () => {
  const speed = signal('Speed', '0|8@1+');
  const set = read('BO_ 256 Status: 1 N', speed, 'BO_ 2147483904 Long: 1 N', speed, signal('Own', '0|1@1+'));

  it('takes a name or an id', () => {
    const keys = ['Status', '0x100', '0x00000100', { id: 256, extended: true }];
    expect(keys.map((key) => findLayout(set, key).name)).toEqual(['Status', 'Status', 'Long', 'Long']);
    expect(['Status.Speed', '0x100.Speed', 'Own'].map((path) => findSignal(set, path).signal.line)).toEqual([2, 2, 5]);
  });

  it.each([
    ['Stauts.Speed', 'c.yaml:3: unknown message "Stauts"; the nearest is Status'],
    ['Long.own', 'the nearest is Long.Own'],
    ['Spee', 'unknown signal "Spee"; the nearest is Speed'],
    ['Speed', 'give one of Status.Speed, Long.Speed'],
    ['256.Speed', 'give one of 0x100, 0x00000100'],
    ['7.Speed', 'no message has the id 7'],
  ])('refuses %s', (path, text) => expect(() => findSignal(set, path, { file: 'c.yaml', line: 3 })).toThrow(text));
});

describe('J1939', () => {
  const ids = { Engine: 0x0cf004fe, Request: 0x18eafffe, OwnA: 0x18ff0001, OwnB: 0x18ff0002 };
  const lines = Object.entries(ids).flatMap(([name, id]) => [
    `BO_ ${id + 2 ** 31} ${name}: 2 N`,
    signal('S', '0|8@1+'),
  ]);
  const set = read(...lines, 'BA_ "ProtocolType" "J1939";');
  const nameOf = (source, id) => new FrameDecoder(source).decoderOf({ id, extended: true })?.layout.name;

  it.each([
    [0x18f00400, 'Engine'],
    [0x0cf00500, undefined],
    [0x0df004fe, undefined],
    [0x18ea1700, 'Request'],
    [0x0cff0002, 'OwnB'],
    [0x18ff0003, undefined],
  ])('matches %i to %s', (id, name) => expect(nameOf(set, id)).toBe(name));

  it('is not assumed of other extended ids', () => expect(nameOf(read(...lines), 0x0cf00400)).toBeUndefined());

  it('sends unused bits as ones', () => expect(encode(set.layouts[0], { S: 1 })).toBe('01FF'));
});
