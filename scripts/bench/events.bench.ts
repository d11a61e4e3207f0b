import { join } from 'node:path';
import { median } from '../../host/can/median.js';
import { measureCanrig, scratchFolder, type Figure } from './measure.js';

const RUNS = 3;

export default async function run(): Promise<Figure[]> {
  const runs = Array.from({ length: RUNS }, () =>
    measureCanrig(['run', 'events', '--out', join(scratchFolder(), 'run'), '--json']),
  );
  const events: number = JSON.parse(runs[0]!.stdout).cases[0].metrics.events;
  const what = `canrig run events: ${events} events by Bloom filter on 100 nodes, recorded, whole process`;
  return [{ what, value: median(runs.map(({ seconds }) => seconds)), unit: 's', atMost: 2 }];
}
