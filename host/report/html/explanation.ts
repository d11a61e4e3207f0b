// The worst instance of a message, explained.
import { formatNumber, labelOf } from '../wording.js';
import { chooseHit } from '../worst-case/bits.js';
import type { Episode } from '../worst-case/episode.js';
import {
  describeAttempt,
  describeFault,
  describeHit,
  describeResponse,
  describeSetbacks,
  sharesOf,
} from '../worst-case/story.js';
import { markup, table, type Content, type Markup } from './markup.js';
import { histogramChart } from './messages.js';
import { timeline } from './timeline.js';
import { waveform } from './waveform.js';

const MOST_EVENTS = 60;

export interface Explained {
  episode: Episode;
  vcd: { name: string; text: string };
}

function bitsSection(episode: Episode): Content {
  if (episode.faults.length === 0) return markup`<p class="soft">No fault is on record in this time.</p>`;
  const hit = chooseHit(episode);
  if (!hit) return markup`<p class="soft">No bits are drawn: no fault here hit a frame whose content is on record.</p>`;
  return markup`<h3>The bits round the fault <small>reconstructed, not a recorded trace</small></h3>
    <p>${describeHit(hit)}</p>${waveform(hit)}
    <p class="legend">Recorded: the frame's content${hit.attempt.outcome !== 'sent' && ' (from its retransmission)'}, and the
    fault's position, level and length (shaded). The levels follow from these. s is a stuff bit.</p>`;
}

export function eventList({ attempts, faults, releaseUs }: Episode): Content {
  const events = [
    ...attempts.map((attempt) => ({
      timeUs: attempt.startUs,
      text: describeAttempt(attempt),
      source: attempt.frame ? 'frames.log' : 'reconstructed',
    })),
    ...faults.map((fault) => ({
      timeUs: fault.timeUs,
      text: `fault: ${describeFault(fault)}`,
      source: 'faults.jsonl',
    })),
  ].sort((a, b) => a.timeUs - b.timeUs);
  const rows = events
    .slice(-MOST_EVENTS)
    .map(
      ({ timeUs, text, source }) =>
        markup`<tr><td class="n">${formatNumber(Math.round(timeUs - releaseUs))}</td><td class="text">${text}</td><td class="soft">${source}</td></tr>`,
    );
  const which = events.length > rows.length ? `The last ${rows.length} of ${events.length} events` : 'Event by event';
  return (
    rows.length > 0 &&
    markup`<details class="more"><summary>${which}</summary>${table(['>µs from release', 'Event', 'Source'], rows, 'slim')}</details>`
  );
}

export function explanation({ episode, vcd }: Explained): Markup {
  const shares = sharesOf(episode).map(
    ({ kind, timeUs, text }) => markup`<li><i class="${kind}"></i><b>${formatNumber(timeUs)} µs</b> ${text}</li>`,
  );
  const link = `data:application/octet-stream;base64,${Buffer.from(vcd.text).toString('base64')}`;
  return markup`<div class="explanation"><div class="beside"><div><h3>Worst case of ${labelOf(episode.message)}</h3>
    <p>${describeResponse(episode)} ${describeSetbacks(episode)}</p><ul>${shares}</ul>${episode.gaps.map((gap) => markup`<p class="gap">${gap}</p>`)}
    </div>${histogramChart(episode.message)}</div>${timeline(episode)}${eventList(episode)}${bitsSection(episode)}
    <p><a download="${vcd.name}" href="${link}">Download ${vcd.name}</a> <span class="soft">for PulseView or GTKWave</span></p>
    </div>`;
}
