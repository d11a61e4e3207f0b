// The moment at which a node first broke a rule, on a timeline.
import { formatTime } from '../../can/units.js';
import { hexOf, labelOf } from '../wording.js';
import type { MomentEpisode } from '../worst-case/moment.js';
import { eventList } from './explanation.js';
import { markup, type Markup } from './markup.js';
import { timeline, type Annotations, type Bar } from './timeline.js';

/** What happened at the moment's time. The other kinds' moment is the release. */
const EVENTS: Record<string, string> = {
  'late-start': 'bus still idle',
  'priority-inversion': 'lower priority starts',
  'early-start': 'starts early',
};

/** The time between the release and the frame, by the kind of finding. It is a wait unless named here. */
const STRETCHES: Record<string, string> = {
  'early-start': 'early by',
  'sent-twice': 'sent again after',
  'instance-skipped': 'never sent; the next one after',
};

function bar(style: string, lead: string, startUs: number, endUs: number): Bar {
  return { style, startUs, endUs, label: `${lead} ${formatTime(Math.round(endUs - startUs))}` };
}

/** The moment's time as the picture has it, which coarse stamps may have shifted. */
function drawnTimeUs({ moment: { timeUs }, overtaker, idle }: MomentEpisode): number {
  const [idleEndUs] = idle.map(({ endUs }) => endUs).sort((a, b) => Math.abs(a - timeUs) - Math.abs(b - timeUs));
  return overtaker?.startUs ?? idleEndUs ?? timeUs;
}

function annotationsOf(episode: MomentEpisode): Annotations {
  const { finding, moment, overtaker, own, idle, fromUs, endUs } = episode;
  const event = EVENTS[finding.kind];
  const untilUs = Math.max(moment.releaseUs, own?.startUs ?? endUs);
  const wait = bar('inconclusive', own ? (STRETCHES[finding.kind] ?? 'waits') : 'waits more than', fromUs, untilUs);
  const idleBars = idle.map(({ startUs, endUs }) => bar('fail', 'idle', startUs, endUs));
  return {
    title: 'Timeline of the first instance that broke the rule',
    lanes: [
      { name: 'this instance', bars: [wait] },
      ...(idle.length > 0 ? [{ name: 'idle bus', bars: idleBars }] : []),
    ],
    marks: event ? [{ style: 'deadline', name: event, timeUs: drawnTimeUs(episode) }] : [],
    culprit: overtaker,
    nameOf: ({ message, frame }) => {
      const identifier = message ?? frame;
      return identifier ? hexOf(identifier) : '?';
    },
  };
}

export function momentSection(episode: MomentEpisode): Markup {
  const { finding, message, releaseUs, gaps } = episode;
  return markup`<div class="explanation moment"><h3>The first time that ${finding.node} went wrong
    <small>${labelOf(message)}, released at ${(releaseUs / 1e6).toFixed(6)} s</small></h3>
    <p>${finding.text}</p>${gaps.map((gap) => markup`<p class="gap">${gap}</p>`)}
    ${timeline(episode, annotationsOf(episode))}${eventList(episode)}</div>`;
}
