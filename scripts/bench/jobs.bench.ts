import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generatedSet, measureCanrig, scratchFolder, type Figure } from './measure.js';

function gainOfTwoJobs(caseSeconds: number): Figure {
  const folder = scratchFolder();
  const keys = `bitrate: 1M\nduration: ${caseSeconds}s\nrepeats: 16\ncapture: false\nallow: [deadline-miss]`;
  writeFileSync(join(folder, 'messages.csv'), generatedSet(3, '90%', '1M'));
  writeFileSync(
    join(folder, 'campaign.yaml'),
    `messages: messages.csv\n${keys}\nfaults: [{ node: bus, rate: 20/s }]\n`,
  );
  const seconds = (jobs: string): number =>
    measureCanrig(['run', join(folder, 'campaign.yaml'), '--out', scratchFolder(), '--jobs', jobs], [0, 1]).seconds;
  return {
    what: `2 jobs against 1, 16 cases of ${caseSeconds} s`,
    value: seconds('1') / seconds('2'),
    unit: '× as fast',
  };
}

/** Each thread starts and warms up by itself, which costs a run of a few seconds more than it gains. */
export default function run(): Figure[] {
  return [gainOfTwoJobs(120), { ...gainOfTwoJobs(600), atLeast: 1.6 }];
}
