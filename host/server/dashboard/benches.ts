// The benches with what runs and waits on them, and the form that starts a campaign.
import { badge, markup, type Content, type Markup } from '../../report/html/markup.js';
import type { BenchState, Job, LiveFrames, LiveState } from '../schemas.js';
import { api, attempt, chosenIn, element, localTime, options, reportLink, show } from './browser.js';

const FRAME_LINES = 6;

function cancelButton({ id, state }: Job): Markup {
  return markup`<button class="small" data-cancel="${id}" ${state === 'cancelling' && 'disabled'}>Cancel</button>`;
}

function runningJob(job: Job): Markup {
  return markup`<div class="row spread foot"><b>${job.campaign}</b>${cancelButton(job)}</div>
    <div id="progress-${job.id}"></div><pre id="frames-${job.id}" aria-label="Newest frames"></pre>`;
}

function progressOf({ progress, state }: Job): Markup {
  if (!progress) return markup`<progress></progress><span class="soft">starting</span>`;
  const { caseName, caseIndex, cases, fraction } = progress;
  const doing = state === 'cancelling' ? 'disarming' : `${Math.floor(100 * fraction)} %`;
  return markup`<progress max="100" value="${100 * fraction}"></progress><span class="soft">${doing}, case ${caseIndex + 1} of ${cases} (${caseName})</span>`;
}

function endedJob({ campaign, state, verdict, problem, run, endedAt, benchKind }: Job): Markup {
  return markup`<p class="last"><span class="soft">Last, ${localTime(endedAt!)}${benchKind && `, ${benchKind} bench`}:</span> ${badge(state === 'done' ? verdict! : state)}
    ${campaign}${problem && markup` <span class="soft">${problem}</span>`} ${run && markup`<a href="${reportLink(run)}">Open report</a>`}</p>`;
}

function benchPart({ name, kind, nodes, state }: BenchState, jobs: Job[]): Markup {
  const running = jobs.find((job) => job.state !== 'queued' && !job.endedAt);
  const last = jobs
    .filter(({ endedAt }) => endedAt)
    .sort((a, b) => a.endedAt!.localeCompare(b.endedAt!))
    .at(-1);
  const waiting = jobs
    .filter((job) => job.state === 'queued')
    .map(
      (job) => markup`<li class="row spread"><span>${badge('queued')} ${job.campaign}</span>${cancelButton(job)}</li>`,
    );
  const boards = {
    serial: `boards on serial ports: ${nodes.join(', ')}`,
    adapter: 'a CAN adapter',
    simulated: 'virtual boards',
  }[kind];
  return markup`<div class="bench"><div class="row"><b>${name}</b>${badge(state)}<span class="soft">${boards}</span></div>
    ${running && runningJob(running)}<ul>${waiting}</ul>${last && endedJob(last)}</div>`;
}

export function showBenches({ benches, jobs }: LiveState): void {
  const on = ({ name }: BenchState): Job[] => jobs.filter(({ bench }) => bench === name);
  show(
    'benches',
    benches.map((bench) => benchPart(bench, on(bench))),
  );
  for (const job of jobs) show(`progress-${job.id}`, progressOf(job));
}

export function showFrames({ job, lines }: LiveFrames): void {
  const part = document.getElementById(`frames-${job}`);
  if (part) part.textContent = lines.slice(-FRAME_LINES).join('\n');
}

export function benchCards(campaigns: { id: string }[], benches: BenchState[]): Content {
  const none = campaigns.length === 0;
  return markup`<div class="columns"><section class="card"><h2>Benches</h2><div id="benches"></div></section>
    <form class="card" id="start"><h2>Start a campaign</h2>
    <label>Campaign<select id="campaign">${options(campaigns.map(({ id }) => id))}</select></label>
    <div class="row"><label>Bench<select id="bench">${options(benches.map(({ name }) => name))}</select></label>
    <label>Seed<input id="seed" type="number" min="0" max="4294967295" placeholder="its own"></label>
    <button class="main" ${none && 'disabled'}>Start</button></div>
    ${none && markup`<p class="soft">The served folder has no campaign file.</p>`}</form></div>`;
}

export function wireBenchCards(): void {
  element('start').onsubmit = (event) => {
    event.preventDefault();
    const seed = element<HTMLInputElement>('seed').value;
    const request = { campaign: chosenIn('campaign'), bench: chosenIn('bench'), seed: seed ? Number(seed) : undefined };
    attempt(() => api('jobs', 'POST', request));
  };
  element('benches').onclick = ({ target }) => {
    const { cancel } = (target as HTMLElement).dataset;
    if (cancel) attempt(() => api(`jobs/${cancel}`, 'DELETE'));
  };
}
