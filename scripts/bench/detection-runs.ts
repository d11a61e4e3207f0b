// The runs of the detection benchmark: ordinary campaigns on generated sets, with one defective node.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { RunResults } from '../../host/record/results.js';
import { built, scratchFolder } from './measure.js';

const { buildCampaign, formatCsv, generateMessageSet, runCampaign } =
  await built<typeof import('../../host/index.js')>('index.js');

const BITRATE = 500_000;
const NODES = 4;
const LOADS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7];
const SETS_FOR_EACH_LOAD = Number(process.env.CANRIG_DETECTION_SETS ?? 2);

/** Each as the keys of a node in a simulated bench file. */
export const DEFECTS: Record<string, object> = {
  'FIFO queue': { fifoQueue: true },
  '1 mailbox, never aborted': { mailboxes: 1 },
  '2 mailboxes, never aborted': { mailboxes: 2 },
  '3 mailboxes, never aborted': { mailboxes: 3 },
  'lowest mailbox first': { lowestMailboxFirst: true },
  'every release 50 µs late': { lateRelease: '50us' },
  'every release 1 ms late': { lateRelease: '1ms' },
  'one release in 1000 is 1 ms late': { rareLateRelease: { by: '1ms', every: 1000 } },
  'queue served on a 1 ms tick': { queueTick: '1ms' },
  '50 µs gap after each frame': { frameGap: '50us' },
  'no retransmission': { noRetransmission: true },
  'one frame in 100 sent twice': { sendTwiceEvery: 100 },
  'waiting instance overwritten': { overwrite: true },
  'periods 0.1 % long': { periodError: '0.1%' },
  'recovery from bus-off 100 ms late': { slowRecovery: '100ms' },
};

export const MONITORS: Record<string, object | undefined> = {
  'exact monitor': undefined,
  '1 ms monitor': { offset: '1234.567ms', drift: '80ppm', resolution: '1ms' },
};

export interface Setting {
  load: number;
  seed: number;
  faults: boolean;
  /** The one with the defect. */
  node: string;
}

export const SETTINGS: Setting[] = Array.from({ length: SETS_FOR_EACH_LOAD }, () => LOADS)
  .flat()
  .flatMap((load, index) =>
    [false, true].map((faults) => ({ load, seed: index + 1, faults, node: `N${1 + (index % NODES)}` })),
  );

/** Runs as `canrig run` does, with every default. */
export async function runWithDefect(setting: Setting, defect: object, monitor?: object): Promise<RunResults> {
  const { load, seed, faults, node } = setting;
  const folder = scratchFolder();
  const set = generateMessageSet({ nodeCount: NODES, load, bitrate: BITRATE, seed });
  writeFileSync(join(folder, 'messages.csv'), formatCsv(set));
  writeFileSync(join(folder, 'bench.yaml'), JSON.stringify({ simulated: true, monitor, nodes: { [node]: defect } }));
  const keys = { messages: 'messages.csv', bench: 'bench.yaml', bitrate: BITRATE, duration: '10s', seed };
  const campaign = buildCampaign({ ...keys, faults: faults ? [{ node: 'bus', rate: '20/s' }] : [] }, folder);
  const { results } = await runCampaign(campaign, { out: join(folder, 'run') });
  rmSync(folder, { recursive: true });
  return results;
}
