// An episode as lanes of frames and faults.
import { formatNumber } from '../wording.js';
import type { Attempt, Episode } from '../worst-case/episode.js';
import { describeAttempt, describeFault, roleOf, shortNameOf, type Role } from '../worst-case/story.js';
import { ticksUpTo } from './chart.js';
import { legend, markup, type Content, type Markup } from './markup.js';

const WIDTH = 1100;
const [LEFT, RIGHT, TOP, LANE] = [104, WIDTH - 40, 36, 30];
const LETTER_WIDTH = 7;

const LANES: [Role, string][] = [
  ['higher', 'higher priority'],
  ['other', 'other frames'],
  ['own', 'this message'],
  ['lower', 'lower priority'],
  ['unidentified', 'unidentified'],
];

function keysOf({ attempts, faults }: Episode): [string, string][] {
  const has = (outcome: Attempt['outcome']): boolean => attempts.some((attempt) => attempt.outcome === outcome);
  const keys: [shown: boolean, style: string, meaning: string][] = [
    [has('sent'), 'own', 'solid box: a frame, recorded by the monitor'],
    [faults.length > 0, 'fault', 'a fault, recorded by the injector'],
    [has('broken'), 'broken', 'dashed box: an attempt, reconstructed from the fault in it and the next frame'],
    [has('unknown'), 'unknown', 'dashed box: a frame up to the fault in it, reconstructed from that fault'],
  ];
  return keys.flatMap(([shown, ...key]) => (shown ? [key] : []));
}

export interface Bar {
  style: string;
  label: string;
  startUs: number;
  endUs: number;
}

/** What a timeline shows besides the frames, the faults and the release. */
export interface Annotations {
  title: string;
  lanes: { name: string; bars: Bar[] }[];
  /** Vertical lines. Those that are `raised` have their names beside that of the release. */
  marks: { style: string; name: string; timeUs: number; raised?: boolean }[];
  /** A frame that should not have gone when it did. */
  culprit?: Attempt;
  nameOf: (attempt: Attempt) => string;
}

function worstCaseAnnotations({ releaseUs, message: { measuredUs, boundUs, deadlineUs } }: Episode): Annotations {
  const marks = [
    { style: 'measured', name: 'end', timeUs: releaseUs + (measuredUs ?? Infinity), raised: true },
    { style: 'bound', name: 'bound', timeUs: releaseUs + (boundUs ?? Infinity) },
    { style: 'deadline', name: 'deadline', timeUs: releaseUs + deadlineUs },
  ];
  return { title: 'Timeline of the worst instance', lanes: [], marks, nameOf: shortNameOf };
}

function senderLanes({ setbacks }: Episode): Annotations['lanes'] {
  const bars = setbacks.map(({ state, startUs, endUs }) => {
    return { style: state === 'passive' ? 'inconclusive' : 'error', label: state, startUs, endUs };
  });
  return bars.length > 0 ? [{ name: 'its sender', bars }] : [];
}

export function timeline(episode: Episode, annotations = worstCaseAnnotations(episode)): Markup {
  const { attempts, faults, releaseUs, fromUs, endUs, bitUs } = episode;
  const barLanes = [...annotations.lanes, ...senderLanes(episode)];
  const startUs = Math.min(fromUs, attempts[0]?.startUs ?? fromUs, faults[0]?.timeUs ?? fromUs);
  const x = (timeUs: number): number =>
    LEFT + ((Math.min(timeUs, endUs) - startUs) / (endUs - startUs || 1)) * (RIGHT - LEFT);
  const lanes = LANES.filter(([role]) => role === 'own' || attempts.some((one) => roleOf(one, episode) === role));
  const names = [
    ...lanes.map(([, name]) => name),
    ...barLanes.map(({ name }) => name),
    ...(faults.length > 0 ? ['faults'] : []),
  ];
  const laneY = (role: Role): number => TOP + LANE * lanes.findIndex(([other]) => other === role);
  const bottom = TOP + LANE * names.length;

  const box = (attempt: Attempt): Markup => {
    const role = roleOf(attempt, episode);
    const [left, width] = [x(attempt.startUs), Math.max(1, x(attempt.endUs) - x(attempt.startUs))];
    const name = annotations.nameOf(attempt);
    const suffix = { sent: '', broken: ' broken', unknown: ' hit' }[attempt.outcome];
    const label = [name + suffix, name].find((text) => text.length * LETTER_WIDTH < width);
    const style = attempt === annotations.culprit ? 'fail' : attempt.outcome === 'sent' ? role : attempt.outcome;
    return markup`<g class="box ${style}"><rect x="${left}" y="${laneY(role) + 4}" width="${width}" height="22" rx="2"><title>${describeAttempt(attempt)}</title></rect>${label && markup`<text class="mid" x="${left + width / 2}" y="${laneY(role) + 19}">${label}</text>`}</g>`;
  };
  const bar = ({ style, label, startUs, endUs }: Bar, lane: number): Markup => {
    const [left, width] = [x(startUs), Math.max(1, x(endUs) - x(startUs))];
    const top = TOP + LANE * (lanes.length + lane);
    const labelWidth = label.length * LETTER_WIDTH;
    const fits = labelWidth < width;
    const hasRoomBeside = barLanes[lane]?.bars.length === 1 && left + width + labelWidth < RIGHT;
    const middle = fits ? left + width / 2 : left + width + labelWidth / 2 + 4;
    return markup`<g class="box ${style}"><rect x="${left}" y="${top + 4}" width="${width}" height="22" rx="2"><title>${label}</title></rect>${(fits || hasRoomBeside) && markup`<text class="mid" x="${middle}" y="${top + 19}">${label}</text>`}</g>`;
  };
  const bars = barLanes.map(({ bars }, lane) => bars.map((one) => bar(one, lane)));
  const strikes = faults.map((fault) => {
    const width = Math.max(3, x(fault.timeUs + fault.lengthBits * bitUs) - x(fault.timeUs));
    const left = x(fault.timeUs);
    return markup`<g class="fault"><rect class="band" x="${left}" y="${TOP}" width="${width}" height="${bottom - TOP - 4}"/><rect x="${left}" y="${bottom - 26}" width="${width}" height="22"><title>${describeFault(fault)}</title></rect>${faults.length < 12 && markup`<text x="${left + width + 4}" y="${bottom - 11}">${fault.node.slice(0, 10)}</text>`}</g>`;
  });
  const mark = ({ style, name, timeUs, raised }: Annotations['marks'][number]): Content => {
    const y = raised ? 12 : 27;
    const crossesRelease = timeUs > releaseUs && x(timeUs) - x(releaseUs) < (name.length * LETTER_WIDTH) / 2;
    if (timeUs < fromUs || timeUs > endUs) return undefined;
    return markup`<g class="limit ${style}"><path class="mark" d="M${x(timeUs)} ${y + 4}V${bottom}"/><text class="${crossesRelease ? '' : 'mid'}" x="${x(timeUs)}" y="${y}">${name}</text></g>`;
  };
  const stepUs = ticksUpTo(endUs - startUs, 8)[1]!;
  const ticks = Array.from({ length: 10 }, (_, index) => (Math.ceil((startUs - releaseUs) / stepUs) + index) * stepUs)
    .filter((afterUs) => releaseUs + afterUs <= endUs)
    .map(
      (afterUs) =>
        markup`<text class="mid" x="${x(releaseUs + afterUs)}" y="${bottom + 16}">${formatNumber(afterUs)}</text>`,
    );

  return markup`<div class="scroll"><svg class="wide timeline" viewBox="0 0 ${WIDTH} ${bottom + 24}" role="img" aria-label="${annotations.title}">
    <rect class="track" x="${x(fromUs)}" y="${TOP}" width="${RIGHT - x(fromUs)}" height="${bottom - TOP}"/>
    ${names.map((name, index) => markup`<path class="grid" d="M0 ${TOP + LANE * (index + 1)}H${RIGHT}"/><text y="${TOP + LANE * index + 19}">${name}</text>`)}
    ${attempts.map(box)}${bars}${strikes}${ticks}<text y="${bottom + 16}">µs</text>
    ${mark({ style: 'measured', name: 'release', timeUs: releaseUs, raised: true })}${annotations.marks.map(mark)}</svg></div>
    ${legend(keysOf(episode))}`;
}
