import { expect, it } from 'vitest';
import { canrig, scratch } from '../../support/cli.js';

const DATABASE = `BO_ 256 Status: 3 N
 SG_ Speed : 0|16@1+ (0.5,0) [0|300] "km/h" Vector__XXX
 SG_ Gear : 16|3@1+ (1,0) [0|0] "" Vector__XXX
BO_ 2147483649 Serial: 8 N
 SG_ Number : 0|64@1+ (1,0) [0|0] "" Vector__XXX
VAL_ 256 Gear 3 "Drive" 4 "=1,2";
`;
const LOG = `(1.500000) can0 100#A80003
(1.600000) can0 00000001#FFFFFFFFFFFFFFFF
(1.700000) can0 100#R
(1.800000) can0 001#00
(1.900000) can0 100#0100
(2.000000) can0 100#000004
`;

function decode(flags, database = DATABASE) {
  const path = scratch({ 'car.dbc': database, 'drive.log': LOG });
  return canrig('capture', 'decode', path('drive.log'), path('car.dbc'), ...flags);
}

it('prints a line of JSON for each known data frame, and says what it could not decode', async () => {
  const { code, stdout, stderr } = await decode(['--format', 'jsonl']);
  const status = { id: 256, extended: false, name: 'Status' };
  expect(code).toBe(0);
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual([
    { timeUs: 1_500_000, ...status, values: { Speed: 84, Gear: 3 } },
    { timeUs: 1_600_000, id: 1, extended: true, name: 'Serial', values: { Number: '18446744073709551615' } },
    { timeUs: 1_900_000, ...status, values: { Speed: 0.5 } },
    { timeUs: 2_000_000, ...status, values: { Speed: 0, Gear: 4 } },
  ]);
  expect(stderr).toMatch(/skipped 1 frame that .* does not define: 0x001\n.*1 frame had fewer bytes.*: Status\n$/);
});

it('prints the chosen signals as CSV, with labels that stay text', async () => {
  expect((await decode(['--signal', 'Status.Gear', '--signal', 'Number'])).stdout).toBe(
    `timeUs,id,extended,name,signal,value,unit,label
1500000,256,false,Status,Gear,3,,Drive
1600000,1,true,Serial,Number,18446744073709551615,,
2000000,256,false,Status,Gear,4,,"'=1,2"
`,
  );
});

it.each([
  [['--signal', 'Sped'], DATABASE, '--signal: unknown signal "Sped"; the nearest is Speed'],
  [[], 'id,size,period\n1,8,10\n', 'the file defines no signals'],
])('refuses %j and prints nothing', async (flags, database, text) => {
  expect(await decode(flags, database)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(text) });
});
