import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { median } from '../../host/can/median.js';
import { generatedSet, measureCanrig, scratchFolder, type Figure, type Measured } from './measure.js';

const RARE_FAULTS = 'faults: [{ node: bus, rate: 20/s }]';
const NO_CAPTURE = 'capture: false';

/** A whole `canrig run` at 1 Mbit/s and 90 % load. */
function runFor(nodes: number, seconds: number, ...keys: string[]): Measured {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'messages.csv'), generatedSet(nodes, '90%', '1M'));
  const common = ['messages: messages.csv', 'bitrate: 1M', `duration: ${seconds}s`, 'allow: [deadline-miss]'];
  writeFileSync(join(folder, 'campaign.yaml'), [...common, ...keys].join('\n'));
  return measureCanrig(['run', join(folder, 'campaign.yaml'), '--out', join(folder, 'run'), '--json']);
}

function speed(what: string, atLeast: number | undefined, nodes: number, seconds: number, ...keys: string[]): Figure {
  const value = median([1, 2, 3].map(() => seconds / runFor(nodes, seconds, NO_CAPTURE, ...keys).seconds));
  return { what: `${nodes} nodes, ${seconds} s, ${what}`, value, unit: '× real time', atLeast };
}

function bitLevelSpeed(): Figure {
  process.env.CANRIG_BIT_LEVEL = '1';
  try {
    return speed('20 faults/s, bit-level bus only', 8, 3, 60, RARE_FAULTS);
  } finally {
    delete process.env.CANRIG_BIT_LEVEL;
  }
}

/** One fault for every twenty frames that the set sends on an undisturbed bus. */
function frequentFaults(nodes: number): string {
  const { cases } = JSON.parse(runFor(nodes, 2, NO_CAPTURE).stdout) as { cases: { frames: number }[] };
  return `faults: [{ node: bus, rate: ${Math.ceil(cases[0]!.frames / 2 / 20)}/s }]`;
}

function memory(): Figure[] {
  const [short, long] = [30, 300].map((seconds) => runFor(3, seconds, RARE_FAULTS).peakMb) as [number, number];
  return [
    { what: 'peak memory of a 30 s campaign with its capture', value: short, unit: 'MB' },
    { what: 'peak memory of a campaign ten times longer', value: long / short, unit: '×', atMost: 1.3 },
  ];
}

export default function run(): Figure[] {
  return [
    ...[3, 30].flatMap((nodes) => [
      speed('20 faults/s', 100, nodes, 600, RARE_FAULTS),
      speed('a fault in one frame of twenty', 15, nodes, 90, frequentFaults(nodes)),
    ]),
    bitLevelSpeed(),
    ...memory(),
  ];
}
