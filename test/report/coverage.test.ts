import { describe, expect, it } from 'vitest';
import { coverageOf } from '../../host/report/coverage.js';
import { formatRun } from '../../host/report/run-text.js';
import { simulate } from '../support/campaigns.js';
import { recorded } from './runs.js';

const csv = 'id,node,size,period\n1,A,8,10\n2,B,8,20\n';
const coverage = async (keys, monitor = true) =>
  coverageOf({ cases: await simulate({ csv, duration: '200ms', ...keys }, { monitor }) });
const NO_DRIVER_CHECK = 'The driver check did not run.';

describe('a pass says', () => {
  it('how many instances were traced, and how small a lateness would show', async () => {
    // 20 and 10 instances. Two bits of 4 µs, a tick of each clock, and the ideal monitor's own.
    expect(await coverage({})).toEqual([
      expect.stringMatching(/^Traced 30 instances; a start 1\d µs late on an idle bus would show\.$/),
      NO_DRIVER_CHECK,
    ]);
  });

  it('that no monitor listened', async () => {
    expect(await coverage({}, false)).toEqual([
      'No instance was traced.',
      expect.stringMatching(/^Trace check: no monitor listened/),
      NO_DRIVER_CHECK,
    ]);
  });

  it.each([
    [32, 'bus-off'],
    [17, 'error-passive'],
  ])('that %i errors made a node go %s, and that the bounds were withdrawn', async (repeat, state) => {
    const lines = await coverage({ faults: [{ node: 'A', id: 1, field: 'data', repeat }] });
    expect(lines).toContainEqual(expect.stringMatching(`^A(, B)? went ${state}\\.$`));
    expect(lines.at(-1)).toBe('No bound was checked for the 2 messages.');
  });

  it('that a deadline below its bound may have been met by luck', async () => {
    // Its own frame takes up to 540 µs, and the other can block it for as long.
    const lines = await coverage({ csv: 'id,node,size,period,deadline,offset\n1,A,8,10,0.7,0\n2,B,8,20,20,5\n' });
    expect(lines.at(-1)).toBe('A pass may be luck: the bound is above the deadline for 0x001.');
  });

  it('which nodes the driver check covered, and which it did not', () => {
    const nodes = [
      { name: 'A', probes: ['reverse'], busTimeUs: 1 },
      { name: 'B', probes: [], busTimeUs: 0 },
    ];
    expect(coverageOf({ cases: [], driverCheck: { nodes, limits: ['B: no message to send'] } })).toEqual([
      'The driver check covered A.',
      'Driver check: B: no message to send.',
    ]);
  });
});

it('every report has these lines, also of a run that an earlier release stored', async () => {
  const run = await recorded({ csv, duration: '100ms' });
  run.editResults((results) => {
    delete results.driverCheck;
    delete results.cases[0].trace;
  });
  await run.report();
  const texts = [
    formatRun(JSON.parse(run.read('results.json')), 'run'),
    ...['report.html', 'report.md', 'junit.xml'].map(run.read),
  ];
  for (const text of texts)
    expect(text).toMatch(/The trace check did not run\.[^]{1,20}The driver check did not run\./);
});

it('the terminal keeps them within 80 columns', async () => {
  const { results } = await recorded({ csv, duration: '100ms', capture: false });
  results.cases[0].trace.limits.push('many words '.repeat(20));
  const lines = formatRun(results, 'run').split('Verdict: ')[1].split('\n');
  expect(lines.filter((line) => line.includes('many words')).length).toBeGreaterThan(2);
  expect(lines.filter(({ length }) => length > 80)).toEqual([]);
});
