import { describe, expect, it } from 'vitest';
import { openCaseDetail } from '../../host/record/case-detail.js';
import { suiteOf } from '../../host/report/junit.js';
import { formatRun } from '../../host/report/run-text.js';
import { reasonsOf } from '../../host/report/wording.js';
import { readMoment } from '../../host/report/worst-case/moment.js';
import { recorded, reported } from './runs.js';

// At 250 kbit/s, 0x100 takes the bus for about 470 µs. Meanwhile A releases 0x300 and then 0x010.
const csv = 'id,node,size,period,offset\n0x100,B,8,10,1\n0x300,A,8,10,1.1\n0x010,A,0,10,1.2\n0x400,B,1,7,4\n';
const keysOf = (nodes, monitor = undefined) => ({ csv, duration: '300ms', bench: { nodes, monitor } });

function momentOf({ results, folder }) {
  const [result] = results.cases;
  const finding = result.findings.find(({ moment }) => moment);
  return readMoment({ results, result, detail: openCaseDetail(folder, result.name) }, finding);
}

describe.each([
  ['an ideal monitor', undefined],
  ['a monitor with a clock of its own', { offset: '1234s', drift: '80ppm', resolution: '1us' }],
])('with %s, the timeline shows', (_, monitor) => {
  it('the frame that went first', async () => {
    const run = await reported(keysOf({ A: { fifoQueue: true } }, monitor));
    const { releaseUs, attempts, overtaker, own } = momentOf(run);
    expect([releaseUs, ...attempts.map(({ frame }) => frame.id)]).toEqual([1200, 0x100, 0x300, 0x010]);
    expect([overtaker, own]).toEqual(attempts.slice(1));
    expect(Math.abs(attempts[0].startUs - 1000)).toBeLessThan(15);
    expect(run.read('report.html')).toMatch(
      /The first time that A went wrong.*?class="box fail".*?0x300.*?waits \d+ µs/,
    );
  });

  it('the idle bus', async () => {
    const run = await reported({
      ...keysOf({ A: { lateRelease: '200us' } }, monitor),
      csv: `${csv.replace(/0x(300|010).*\n/g, '')}1,A,1,10,6.5\n`,
    });
    const { idle } = momentOf(run);
    expect(idle).toEqual([{ startUs: 6500, endUs: expect.closeTo(6700, -1.5) }]);
    expect(run.read('report.html')).toMatch(/>idle (19|20)\d µs</);
  });
});

it.each([undefined, { offset: '1234s', drift: '80ppm', resolution: '1ms' }])(
  'the timeline shows what only the driver check found, with the monitor %j',
  async (monitor) => {
    const keys = keysOf({ B: { fifoQueue: true } }, monitor);
    const run = await reported({ ...keys, duration: '20ms', driverCheck: true });
    expect(run.results.cases[0].verdict).toBe('pass');
    expect(run.read('report.html')).toMatch(
      /<h2>Driver check<.*?The first time that B went wrong.*?\(borrowed\).*?class="box fail".*?waits [\d.]+ [mµ]s/,
    );
  },
);

it('frames that coarse stamps make overlap are drawn one after the other, and the page says that they are rough', async () => {
  const { attempts, gaps } = momentOf(await recorded(keysOf({ A: { fifoQueue: true } }, { resolution: '1ms' })));
  expect(attempts.map(({ frame }) => frame.id).slice(-2)).toEqual([0x300, 0x010]);
  for (const [index, { startUs }] of attempts.slice(1).entries())
    expect(startUs).toBeGreaterThan(attempts[index].endUs);
  expect(gaps.join()).toContain('only roughly');
});

it('a defect comes before the failures that it causes, and once for all cases', async () => {
  const { results } = await recorded({ ...keysOf({ A: { lateRelease: '3ms' } }), repeats: 3 });
  results.findings = [];
  const [first, second] = reasonsOf(results);
  expect([first.node, second.kind]).toEqual(['A', 'bound-exceeded']);
  expect(first.text).toMatch(/; also in 2 other cases$/);
  const text = formatRun(results, 'run');
  expect([text.match(/A left the bus idle/g).length, text.match(/defect in A/g).length]).toEqual([1, 3]);
  expect(suiteOf(results).cases[1].failure).toMatch(/^fail: A left the bus idle/);
});

it("a defect among the run's own findings is a JUnit failure", async () => {
  const run = await recorded(keysOf({}));
  const finding = { kind: 'priority-inversion', verdict: 'fail', text: 'A is a FIFO', node: 'A', defect: 'fifo' };
  run.editResults((results) => Object.assign(results, { verdict: 'fail', findings: [finding] }));
  await run.report();
  expect(run.read('junit.xml')).toMatch(/name="the run as a whole"[^>]*>\s*<failure message="fail: A is a FIFO"/);
});
