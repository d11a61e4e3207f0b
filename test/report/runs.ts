import { readFileSync, writeFileSync } from 'node:fs';
import { addReport } from '../../host/cli/runs/report.js';
import { openCaseDetail } from '../../host/record/case-detail.js';
import { readResults } from '../../host/record/read-run.js';
import { readEpisode } from '../../host/report/worst-case/episode.js';
import { message, runCampaignFile } from '../support/campaigns.js';
import { canrigWith } from '../support/cli.js';

/** At 250 kbit/s a bit takes 4 µs. 0x100 goes first, and then B misreads 0x200 three times. */
export const THREE_HITS = {
  csv: 'id,node,size,period,deadline,offset\n0x100,B,2,100,,10\n0x200,A,8,100,1,10\n',
  faults: [{ node: 'B', id: '0x200', field: 'data', bit: 20, repeat: 3, at: '300ms' }],
};

/** Names that mean something in HTML, XML, Markdown, a spreadsheet or a CI server. */
export const ODD = {
  campaign: '<script>alert(1)</script> ]]> & "x" [[ATTACHMENT|a.txt]]',
  message: '=1+1 | <img src=x onerror=alert(1)> [a](b) **c** `d` @e www.example.org',
  node: '<b>N</b>',
};
export const ODD_NAMES = {
  name: ODD.campaign,
  csv: `id,node,size,period,deadline,name\n1,${ODD.node},8,10,0.1,"${ODD.message}"\n2,B,8,10,,\n`,
  faults: [{ node: ODD.node, id: 1, field: 'data', bit: 3 }],
};

export async function recorded(keys) {
  const run = await runCampaignFile(keys);
  if (!run.results) throw new Error(run.stderr);
  const folder = run.path('run');
  const read = (file) => readFileSync(run.path(`run/${file}`), 'utf8');
  const rewrite = (file, change) => writeFileSync(run.path(`run/${file}`), change(read(file)));
  return {
    ...run,
    folder,
    read,
    rewrite,
    editResults: (change) =>
      rewrite('results.json', (text) => {
        const results = JSON.parse(text);
        change(results);
        return JSON.stringify(results);
      }),
    report: (...flags) => canrigWith([addReport], 'report', folder, ...flags),
    episode: (id, index = 0) => {
      const results = readResults(folder);
      const result = results.cases[index];
      return readEpisode({ results, result, detail: openCaseDetail(folder, result.name) }, message(result, id));
    },
  };
}

export async function reported(keys, ...flags) {
  const run = await recorded(keys);
  const { code, stderr } = await run.report(...flags);
  if (code !== 0) throw new Error(stderr);
  return run;
}
