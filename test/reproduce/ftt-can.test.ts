import { expect, it } from 'vitest';
import { canrig, scratch } from '../support/cli.js';

it('gives each published cell of the FTT-CAN paper, and differs where the docs say so', async () => {
  const { code, json } = await canrig('reproduce', 'ftt-can', '--quick', '--json', '--out', scratch()());
  const { rows, tables, notes } = json();
  const of = (pattern) => rows.filter(({ figure }) => pattern.test(figure));
  const differing = (pattern) => of(pattern).flatMap(({ figure, verdict }) => (verdict === 'differs' ? figure : []));
  expect([code, differing(/^Table 3|RepLevel|window with|runs that miss/)]).toEqual([0, []]);
  expect(differing(/^Table 2/)).toEqual([3, 4].map((errors) => `Table 2, ${errors} in a window: chance of failure`));
  expect(differing(/^Table 4, design/)).toEqual(['Table 4, design: message 29']);
  const cells = /^Figure 9, (indirect|direct|no error)/;
  expect(of(cells)).toHaveLength(468);
  const oneCycleMore = of(cells).filter(({ published, computed }) => computed !== published);
  expect(new Set(oneCycleMore.map(({ figure }) => Number(figure.split(' ').at(-1))))).toEqual(
    new Set([24, 25, 29, 33]),
  );
  expect(of(/^Figure 9/).filter(({ published, computed }) => computed < published || computed > published + 1)).toEqual(
    [],
  );
  const [designed, simulated] = [of(/^Table 4, design/), of(/^Table 4, simulated/)];
  expect(simulated.map(({ computed }, rank) => computed <= designed[rank].computed)).toEqual(Array(36).fill(true));
  expect(of(/^Figure 1[12]|window, simulated/).filter(({ margin }) => !(margin >= 0))).toEqual([]);
  expect([tables[0].rows.length, of(/^Figure 1[12]/).length]).toEqual([66, 10]);
  expect(notes.join()).toMatch(/Updated_SAE at its designed window passed 4 of 4/);
});
