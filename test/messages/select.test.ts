import { expect, it } from 'vitest';
import { parseCsv } from '../../host/messages/formats/csv/csv.js';
import { parseDbc } from '../../host/messages/formats/dbc/dbc.js';
import { assumeMinimumGap, excludeMessages } from '../../host/messages/select.js';

const PLACE = { file: 'campaign.yaml', line: 3 };
const table = parseCsv('id,node,size,period,rx:B,rx:C\n1,A,8,10,none,none\n2,B,8,10,,\n3,A,8,10,,', 'm.csv');
const database = parseDbc('BO_ 1 E: 4 A\nBO_ 2 P: 8 B\nBO_ 3 Long: 9 A\nBA_ "GenMsgCycleTime" BO_ 2 10;', 'car.dbc');

it('takes a node out of the nodes, the messages and the receptions', () => {
  const set = excludeMessages(table, { nodes: ['B'], ids: [3] }, PLACE);
  expect(set).toMatchObject({ nodes: ['A', 'C'], messages: [{ id: 1 }] });
  expect([...set.messages[0]!.receptions.keys()]).toEqual(['C']);
  expect(table.messages[0]!.receptions.size).toBe(2);
});

it('takes out what was left out, too', () => {
  expect(excludeMessages(database, { nodes: ['A'], ids: [] }, PLACE).leftOut).toEqual([]);
  expect(excludeMessages(database, { nodes: [], ids: [1] }, PLACE).leftOut).toMatchObject([{ id: 3 }]);
});

it('refuses an unknown node or id where it was named', () => {
  expect(() => excludeMessages(table, { nodes: ['D'], ids: [] }, PLACE)).toThrow(
    'campaign.yaml:3: unknown node "D"; m.csv has A, B, C',
  );
  expect(() => excludeMessages(table, { nodes: [], ids: [16] }, PLACE)).toThrow('campaign.yaml:3: unknown id 16');
});

it('gives a minimum gap only to the messages that lack a period', () => {
  expect(assumeMinimumGap(database, 50_000)).toMatchObject({
    messages: [
      { id: 1, node: 'A', size: 4, periodUs: 50_000, deadlineUs: 50_000 },
      { id: 2, periodUs: 10_000 },
    ],
    leftOut: [{ id: 3 }],
  });
  expect(() => assumeMinimumGap(database, 0)).toThrow('minimum gap');
});
