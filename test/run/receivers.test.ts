import { readFileSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { canrig, scratch } from '../support/cli.js';

const database = (receiver) => `BU_: A B C
BO_ 1 ForOne: 8 A
 SG_ S : 0|8@1+ (1,0) [0|0] "" ${receiver}
BO_ 2 ForAll: 8 A
 SG_ T : 0|8@1+ (1,0) [0|0] "" Vector__XXX
BA_DEF_DEF_ "GenMsgCycleTime" 10;
`;

async function runWithCrashOfC(receiver) {
  const path = scratch({
    'car.dbc': database(receiver),
    'c.yaml':
      'messages: car.dbc\nbitrate: 500k\nduration: 100ms\noffsets: zero\nfaults: [{ node: C, crash: 45ms, restart: 65ms }]\n',
  });
  const run = (...flags) => canrig('run', path('c.yaml'), '--out', path('run'), '--json', ...flags);
  const { messages } = (await run()).json().cases[0];
  return {
    path,
    run,
    lost: messages.map(({ lost }) => lost),
    inputs: JSON.parse(readFileSync(path('run/run.json'), 'utf8')),
  };
}

it('lets a crashed node lose only the messages that it receives', async () => {
  expect((await runWithCrashOfC('B')).lost).toEqual([{ B: 0 }, { B: 0, C: 2 }]);
  expect((await runWithCrashOfC('C')).lost).toEqual([{ C: 2 }, { B: 0, C: 2 }]);
});

it('keeps the fingerprint of format 1, and signals out of run.json', async () => {
  const { inputs } = await runWithCrashOfC('B');
  // As release 27ee4e5 wrote it.
  expect(inputs.fingerprints.messages).toBe('5e8c03d6228178e2');
  expect(JSON.stringify(inputs)).not.toContain('startBit');
});

it('resumes a run that recorded no receivers, but not one that recorded others', async () => {
  const { path, run, inputs } = await runWithCrashOfC('B');
  writeFileSync(path('car.dbc'), database('C'));
  expect(await run('--resume')).toMatchObject({ code: 2, stderr: expect.stringContaining('other receivers') });
  delete inputs.messageSet.messages[0].receivers;
  writeFileSync(path('run/run.json'), JSON.stringify(inputs));
  expect((await run('--resume')).json().cases).toHaveLength(1);
});
