// The model as the command line gives it.
import { describe, expect, it } from 'vitest';
import { TABLE_III } from '../support/campaigns.js';
import { canrig, scratch } from '../support/cli.js';

describe('canrig analyze', () => {
  const run = (csv, ...flags) => canrig('analyze', scratch({ 'set.csv': csv })('set.csv'), ...flags);

  it('gives table III its lowest bit rate and an order that works below it', async () => {
    const { code, stdout } = await run(TABLE_III, '--bitrate', '125k');
    // Id 538 needs 690 bits within 5 ms.
    expect([code, stdout]).toEqual([1, expect.stringContaining('Lowest bit rate without errors: 138 kbit/s.')]);
    const { headroom } = (await run(TABLE_III, '--bitrate', '125k', '--json')).json();
    expect(headroom.priorityOrder.map(({ id }) => id)).toEqual([242, 248, 386, 538, 251, 715, 737]);
  });

  it('says so when nothing helps', async () => {
    const { stdout } = await run('id,size,period\n1,8,0.1', '--bitrate', '1M');
    expect(stdout).toMatch(/error rate at 1 Mbit\/s: none.*\n.*none up to 1 Mbit\/s.\nNo order of priorities/);
  });

  it('leaves the headroom out of a large set unless it is asked for', async () => {
    const csv = ['id,size,period', ...Array.from({ length: 201 }, (_, id) => `${id},8,1000`)].join('\n');
    const headroom = async (set, ...flags) => (await run(set, '--bitrate', '1M', '--json', ...flags)).json().headroom;
    expect([await headroom(csv), await headroom(TABLE_III, '--no-headroom')]).toEqual([null, null]);
    expect((await headroom(csv, '--headroom')).minBitrate).toBe(201 * 135);
  });
});

it('gives the printed times and ratios of tables 3 to 5, and loads of its own', async () => {
  const { rows } = (await canrig('reproduce', 'atomic-broadcast', '--json', '--out', scratch()())).json();
  const cells = rows.filter(({ figure }) => figure.startsWith('Table'));
  const isLoad = ({ unit }) => unit === '%';
  expect(cells).toHaveLength(42);
  for (const { published, computed, unit } of cells.filter((cell) => !isLoad(cell)))
    expect(computed).toBeCloseTo(published, unit === 'ms' ? 3 : 2);
  expect(cells.filter(isLoad).map(({ computed }) => computed)).toEqual([9.29, 11.79]);
});

function analyze(keys, ...flags) {
  return canrig(
    'analyze',
    scratch({ 'c.yaml': `protocol: { name: events, stuffing: false, ${keys} }` })('c.yaml'),
    ...flags,
  );
}

it('analyze gives the model of a campaign', async () => {
  const { code, json } = await analyze('method: bloom, sources: 1000, nodes: 100, rate: 500/s', '--json');
  expect([code, json().events.boundUs, json().advice.method]).toEqual([0, 4440, 'direct']);
  expect(json().events.falsePositiveRatio / 0.02968).toBeCloseTo(1, 3);
});

it.each([
  ['method: direct, sources: 60, rate: 2000/s', 1, 'Advice: bitmap'],
  ['method: bloom, sources: 1000, rate: 500/s, deadline: 5ms, tolerance: 4%', 0, 'Advice: bloom (m 64'],
  ['method: bloom, sources: 1000, rate: 500/s, deadline: 9ms, tolerance: 2%', 1, 'Advice: bloom (m 128'],
  ['method: bloom, sources: 1000, rate: 500/s, deadline: 1ms', 1, 'Advice: no method'],
])('analyze advises on %s', async (keys, code, advice) => {
  expect(await analyze(keys)).toMatchObject({ code, stdout: expect.stringContaining(advice) });
});
