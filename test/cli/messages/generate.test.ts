import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseCsv } from '../../../host/messages/formats/csv/csv.js';
import { canrig } from '../../support/cli.js';

const generate = (flags: Record<string, string | number> = {}) => {
  const all = { nodes: 3, load: '40%', bitrate: '250k', seed: 1, ...flags };
  return canrig('generate', ...Object.entries(all).map(([flag, value]) => `--${flag}=${value}`));
};

it('prints a set that loads back with the asked load, and in which every node sends', async () => {
  const flags = fc.record({
    nodes: fc.integer({ min: 2, max: 30 }),
    percent: fc.integer({ min: 2, max: 100 }),
    bitrate: fc.constantFrom(1000, 10_000, 50_000, 125_000, 500_000, 1_000_000),
    seed: fc.nat(),
  });
  const property = fc.asyncProperty(flags, async ({ percent, ...rest }) => {
    const set = parseCsv((await generate({ ...rest, load: `${percent}%` })).stdout, 'generated.csv');
    const bitsPerS = set.messages.reduce((sum, { size, periodUs }) => sum + ((55 + 10 * size) * 1e6) / periodUs, 0);
    expect(Math.abs((100 * bitsPerS) / rest.bitrate - percent)).toBeLessThan(0.05);
    expect(new Set(set.messages.map(({ node }) => node)).size).toBe(rest.nodes);
    expect(set.warnings).toEqual([]);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

it('gives shorter periods the higher priority, and uses every criticality', async () => {
  const { stdout } = await generate();
  expect(stdout).toMatch(/^id,extended,node,size,period,deadline,jitter,rx:N1,rx:N2,rx:N3\n/);
  const messages = parseCsv(stdout, 'generated.csv').messages.toSorted((a, b) => a.id - b.id);
  const periods = messages.map(({ periodUs }) => periodUs);
  expect(periods).toEqual(periods.toSorted((a, b) => a - b));
  const levels = messages.flatMap(({ receptions }) => [...receptions.values()].map(({ level }) => level));
  expect(new Set(levels)).toEqual(new Set(['high', 'low', 'none']));
});

it('repeats with a seed and differs with another', async () => {
  const { stdout } = await generate({ seed: 7 });
  expect((await generate({ seed: 7 })).stdout).toBe(stdout);
  expect((await generate({ seed: 8 })).stdout).not.toBe(stdout);
});

it.each([
  ['nodes', '1'],
  ['nodes', '2.5'],
  ['nodes', '1000000'],
  ['load', '0%'],
  ['load', '0.001%'],
  ['load', '101%'],
  ['load', '40'],
  ['bitrate', '250'],
  ['bitrate', '2M'],
  ['seed', '-1'],
])('refuses --%s %s', async (flag, value) => {
  expect(await generate({ [flag]: value })).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(`^--${flag}: `),
  });
});
