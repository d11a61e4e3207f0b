import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { loadMessageSet } from '../../host/messages/load.js';
import { excludeMessages } from '../../host/messages/select.js';
import { sample } from '../support/samples.js';

it('accounts for every message of every sample database', () => {
  const names = readdirSync(sample(), { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.dbc'));
  expect(names.length).toBeGreaterThanOrEqual(16);
  for (const name of names) {
    const definitions = readFileSync(sample(name), 'latin1').match(/^BO_ \d+ (?!VECTOR__INDEPENDENT)/gm) ?? [];
    const { messages, leftOut } = loadMessageSet(sample(name));
    expect(messages.length + leftOut.length, name).toBe(definitions.length);
  }
});

it('finds the Think City bus overloaded by its reserved frames', () => {
  const whole = loadMessageSet(sample('savvycan/ThinkCity.dbc'));
  const bitsPerUs = whole.messages.map(({ extended, size, periodUs }) => ((extended ? 80 : 55) + 10 * size) / periodUs);
  expect(whole.bitrate).toBe(500_000);
  expect(bitsPerUs.reduce((sum, share) => sum + share) / 0.5).toBeCloseTo(1.31, 2);

  const { messages } = excludeMessages(whole, { nodes: ['RESERVED_FRAMES'], ids: [] }, { file: 'test' });
  expect(messages).toHaveLength(89);
  expect(new Set(messages.map(({ node }) => node)).size).toBe(13);
});

it('reads a large CAN FD database', () => {
  const { messages, leftOut } = loadMessageSet(sample('opendbc/ford_lincoln_base_pt.dbc'));
  expect([messages.length, messages.length + leftOut.length]).toEqual([150, 331]);
  expect(messages.every(({ fd }) => fd)).toBe(true);
});

it('finds the same periods in a GBK database whether or not the encoding is named', () => {
  const { messages } = loadMessageSet(sample('ecubus-pro/gbk.dbc'));
  expect(messages).toHaveLength(15);
  expect(loadMessageSet(sample('ecubus-pro/gbk.dbc'), { encoding: 'gbk' }).messages).toEqual(messages);
});
