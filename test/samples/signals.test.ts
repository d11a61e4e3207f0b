import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { parseBytes } from '../../host/can/frame.js';
import { loadMessageSet } from '../../host/messages/load.js';
import { MessageDecoder } from '../../host/messages/signals/decode.js';
import { encodeSignals } from '../../host/messages/signals/encode.js';
import { findLayout } from '../../host/messages/signals/find.js';
import { sample } from '../support/samples.js';

const asInJson = (values) =>
  Object.fromEntries(
    Object.entries(values).map(([name, value]) => [name, typeof value === 'bigint' ? `${value}` : value]),
  );

it('decodes exactly what cantools does, and encodes those values again', () => {
  const byFile = JSON.parse(readFileSync(sample('decoded-by-cantools.json'), 'utf8'));
  let payloads = 0;
  for (const file of Object.keys(byFile).filter((name) => name.endsWith('.dbc'))) {
    const set = loadMessageSet(sample(file));
    expect(set.layouts, file).toHaveLength(byFile[file].length);
    for (const { id, extended, name, size, signals, data, values } of byFile[file]) {
      const layout = findLayout(set, { id, extended });
      expect([layout.name, layout.size, layout.signals.length]).toEqual([name, size, signals]);
      if (!values) continue;
      const decoder = new MessageDecoder(layout);
      expect(asInJson(decoder.decode(parseBytes(data))), name).toEqual(values);
      // The payloads are random, so their values ignore the ranges.
      const unbounded = { ...layout, signals: layout.signals.map((signal) => ({ ...signal, range: undefined })) };
      expect(asInJson(decoder.decode(encodeSignals(unbounded, values))), name).toEqual(values);
      payloads += 1;
    }
  }
  expect(payloads).toBeGreaterThanOrEqual(25);
});

it.each(['savvycan/ThinkCity.dbc', 'opendbc/ford_lincoln_base_pt.dbc', 'ecubus-pro/gbk.dbc'])(
  'reads every signal of %s',
  (file) => {
    const messages = readFileSync(sample(file), 'latin1').split(/^BO_ (?=\d)/m);
    const lines = messages
      .filter((text) => !/^\d+ VECTOR__INDEP/.test(text))
      .flatMap((text) => text.match(/^ SG_ /gm) ?? []);
    expect(loadMessageSet(sample(file)).layouts.flatMap(({ signals }) => signals)).toHaveLength(lines.length);
  },
);
