import { expect, test } from 'vitest';
import { openCaseDetail } from '../../host/record/case-detail.js';
import { runCampaignFile } from '../support/campaigns.js';
import { canrig } from '../support/cli.js';

const csv = 'id,node,size,period,offset\n0x10,A,8,10,0\n0x20,B,8,10,3\n0x30,C,8,10,6';
const errorsIn = (lines: string[]) => lines.map((line) => line.split(' ')[2]).filter((text) => /^2\w{7}#/.test(text));

// By linux/can/error.h: the classes are PROT, BUSERROR and CNT; byte 2 is the violation, byte 3 its place, byte 7 REC.
test.each([
  [{ node: 'A', field: 'data', bit: 9 }, '20000288#0000040A00000001'],
  [{ node: 'A', field: 'ack', level: 'recessive' }, '20000288#0000021B00000001'],
  [{ node: 'B', field: 'eof', bit: 2 }, '20000288#0000021A00000001'],
])('a frame destroyed by %j leaves one error frame in frames.log', async (fault, logged) => {
  const run = await runCampaignFile({ csv, duration: '30ms', faults: [{ ...fault, id: 0x10, repeat: 1 }] });
  expect(errorsIn(run.lines('frames.log'))).toEqual([logged]);
});

test("the monitor reports its own controller's warning, passive and active states", async () => {
  const faults = [{ node: 'bus', field: 'data', bit: 9, repeat: 140 }];
  const run = await runCampaignFile({ csv, duration: '600ms', faults, allow: ['deadline-miss'] });
  const states = errorsIn(run.lines('frames.log')).filter((text) => text.startsWith('20000204'));
  // Byte 1 is RX warning, RX passive or active, at counts of 96, 128, 120 and 95.
  expect(states).toEqual([
    '20000204#0004000000000060',
    '20000204#0010000000000080',
    '20000204#0004000000000078',
    '20000204#004000000000005F',
  ]);
});

test('a log with the error frames of a bus-off is read as a whole, by the reports and by capture stats', async () => {
  const faults = [{ node: 'A', id: 0x10, field: 'data', bit: 9, repeat: 32 }];
  const run = await runCampaignFile({ csv, bitrate: 83_333, duration: '300ms', faults, allow: ['deadline-miss'] });
  const lines = run.lines('frames.log');
  expect(errorsIn(lines)).toHaveLength(32);
  const { frames } = openCaseDetail(run.path('run'), run.first.name);
  expect([[...frames.read()].length, frames.damaged]).toEqual([lines.length - 32, false]);
  const stats = await canrig('capture', 'stats', run.path(`run/cases/${run.first.name}/frames.log`));
  expect([stats.code, stats.stderr, stats.stdout]).toEqual([0, '', expect.stringMatching(/32 error|error.* 32/i)]);
});
