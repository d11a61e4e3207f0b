// How near the worst-case search comes to the campaign bound, over random message sets.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { median } from '../../host/can/median.js';
import { Random } from '../../host/can/random.js';
import { formatCsv } from '../../host/messages/formats/csv/csv.js';
import { generateMessageSet } from '../../host/messages/generate.js';
import type { WorstCaseOptions } from '../../host/search/worst-case.js';
import { built, scratchFolder, type Figure } from './measure.js';

const SETS = 31;
const BITRATE = 125_000;
/** The default is 100, which can only find more. */
const TRIES = 10;

interface Variant extends WorstCaseOptions {
  what: string;
  /** Each message gets a jitter of up to this share of its period. */
  jitterShare?: number;
  atLeast?: number;
}

const VARIANTS: Variant[] = [
  { what: 'no fault', atLeast: 90 },
  { what: '1 fault', faults: 1, atLeast: 90 },
  { what: '3 faults', faults: 3, atLeast: 90 },
  { what: '1 fault, jitter up to 20 % of the period', faults: 1, jitterShare: 0.2, atLeast: 90 },
  { what: '3 faults, mrmc+', faults: 3, policy: 'mrmc+' },
];

/** Two to six nodes at a load of 20 to 80 %, and one of their messages at random. */
function randomSet(seed: number, jitterShare: number): { file: string; id: number } {
  const random = new Random(seed);
  const load = 0.2 + 0.6 * random.fraction();
  const { nodes, messages } = generateMessageSet({ nodeCount: random.integer(2, 6), load, bitrate: BITRATE, seed });
  const { id } = messages[random.integer(0, messages.length - 1)]!;
  for (const message of messages)
    message.jitterUs = 100 * Math.floor((random.fraction() * jitterShare * message.periodUs) / 100);
  const file = join(scratchFolder(), 'set.csv');
  writeFileSync(file, formatCsv({ nodes, messages }));
  return { file, id };
}

export default async function run(): Promise<Figure[]> {
  const { loadSubject } = await built<typeof import('../../host/search/subject.js')>('search/subject.js');
  const { searchWorstCase } = await built<typeof import('../../host/search/worst-case.js')>('search/worst-case.js');
  const figures: Figure[] = [];
  const all: number[] = [];
  for (const { what, jitterShare = 0, atLeast, ...options } of VARIANTS) {
    const shares: number[] = [];
    for (let seed = 1; seed <= SETS; seed++) {
      const { file, id } = randomSet(seed, jitterShare);
      const settings = { ...options, message: { id, extended: false }, tries: TRIES, out: scratchFolder() };
      const { ratio, faults } = await searchWorstCase(loadSubject(file, BITRATE), settings);
      // With fewer faults the bound is lower, which would overstate the share.
      shares.push(faults === (options.faults ?? 0) ? 100 * (ratio ?? 0) : 0);
      all.push(100 * (ratio ?? 0));
    }
    figures.push({
      what: `median witness of ${SETS} sets, ${what}`,
      value: median(shares),
      unit: '% of the bound',
      atLeast,
    });
    figures.push({ what: '  the lowest of them', value: Math.min(...shares), unit: '% of the bound' });
  }
  return [...figures, { what: 'the highest of all', value: Math.max(...all), unit: '% of the bound', atMost: 100 }];
}
