import { expect, it } from 'vitest';
import { simulateCampaign } from '../../host/extensions/campaigns.js';
import { estimate, estimateFromCount, estimateRareShare } from '../../host/reproduce/statistics.js';
import { loadCampaign, testbedPath } from '../../host/index.js';
import { canrig, scratch } from '../support/cli.js';

it('gives each published cell of the MRMC+ paper beside a figure that follows from the campaigns', async () => {
  const { code, json } = await canrig('reproduce', 'mrmc-plus', '--quick', '--json', '--out', scratch()());
  const { rows, bench, notes } = json();
  expect([code, bench.kind]).toEqual([0, 'simulated']);
  const cells = [38.6, 20.85, 0, 34.05, 15.2, 10.39, 36.32, 18.02];
  expect(rows.map(({ published }) => published)).toEqual([...cells, ...cells]);
  expect(rows[8]).toMatchObject({
    figure: expect.stringContaining('second reading'),
    table: expect.stringContaining('tried after the first'),
  });
  expect(notes.join()).toMatch(/exceeded in 0 of 168 .* shortened to 3 repeats of 2 s/);

  const campaign = loadCampaign(testbedPath('mrmc-plus', 'case-1.yaml'));
  const cases = await simulateCampaign({ ...campaign, policies: ['standard', 'mrmc+'], repeats: 3, durationUs: 2e6 });
  const [before, after] = ['standard', 'mrmc+'].map((policy) =>
    cases
      .filter(({ params }) => params.policy === policy)
      .flatMap(({ messages }) => messages.map(({ measuredUs }) => measuredUs)),
  );
  const percent = before.reduce((sum, value, index) => sum + (100 * (value - after[index])) / value, 0) / before.length;
  expect(rows[0].computed).toBeCloseTo(percent, 1);
  // N3 has no low reception, so the two gates are the same there.
  expect(rows[2]).toMatchObject({ computed: 0, verdict: 'reproduces' });
});

it("prints each row's relative difference, and each table's median", async () => {
  const { stdout } = await canrig('reproduce', 'atomic-broadcast', '--out', scratch()());
  // 9.29 against 6.59, and the upper of 39.4 against 40 and 157.5 against 150.
  expect(stdout).toMatch(/Table 3, U +6\.59 +9\.29 +% +\+41\.0 % +differs/);
  expect(stdout).toMatch(/Section V +\d+ +\d+ +\d+ +5\.0 %/);
});

it('refuses a paper that it does not know', async () => {
  expect(await canrig('reproduce', 'mrmc')).toMatchObject({ code: 2, stderr: expect.stringContaining('mrmc-plus') });
});

it("takes the confidence interval from Student's t", () => {
  expect(estimate([1, 2, 3])).toEqual({ mean: 2, margin: expect.closeTo(4.303 / Math.sqrt(3), 3) });
  // Twenty values of ±1 have a standard error of 1/√19, and the table gives 2.093.
  expect(estimate(Array.from({ length: 20 }, (_, index) => (index % 2 ? 1 : -1))).margin).toBeCloseTo(
    2.093 / Math.sqrt(19),
    3,
  );
});

it('takes the confidence interval of a count from its size, and leaves room above a count of 0', () => {
  expect(estimateFromCount(5, 100).margin).toBeCloseTo(0.98, 3);
  const nothing = { count: 0, trials: 500 };
  expect(estimateRareShare([nothing, nothing])).toEqual({ mean: 0, margin: 0.003 });
});
