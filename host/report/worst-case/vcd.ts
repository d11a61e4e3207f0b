import type { RunResults } from '../../record/results.js';
import { bitsOf, chooseHit, rebuildBits } from './bits.js';
import type { Episode } from './episode.js';

/** A decoder wants an idle bus before the first frame. */
const MARGIN_BITS = 12;

/** Each wire with its level at rest. docs/reports.md says what they mean. */
const WIRES = { logged_frames: 1, broken_attempts: 1, not_recorded: 0, fault: 0, disturbed_rx: 1, waiting: 0 };
type Wire = keyof typeof WIRES;

type Span = [fromUs: number, untilUs: number];

/** For each wire, the spans in which it is not at rest. */
function spansOf(episode: Episode): Record<Wire, Span[]> {
  const { bitUs, attempts, faults } = episode;
  const dominant = (startUs: number, levels: number[]): Span[] =>
    levels.flatMap((level, index): Span[] => (level ? [] : [[startUs + index * bitUs, startUs + (index + 1) * bitUs]]));
  const levelsOf = (bits: { level: number }[]): number[] => bits.map(({ level }) => level);
  const unsent = attempts
    .filter(({ frame }) => !frame)
    .map((attempt) => ({ ...attempt, known: levelsOf(rebuildBits(attempt, episode)?.bits ?? []) }));
  const hit = chooseHit(episode);
  const seen = hit?.bits.map((bit) => bit.seen) ?? [];
  return {
    logged_frames: attempts.flatMap(({ startUs, frame }) => (frame ? dominant(startUs, levelsOf(bitsOf(frame))) : [])),
    broken_attempts: unsent.flatMap(({ startUs, known }) => dominant(startUs, known)),
    not_recorded: episode.hasFrames
      ? unsent.map(({ startUs, endUs, known }) => [startUs + known.length * bitUs, endUs])
      : [[episode.fromUs, episode.endUs]],
    fault: faults.map(({ timeUs, lengthBits }) => [timeUs, timeUs + lengthBits * bitUs]),
    disturbed_rx: dominant(hit?.attempt.startUs ?? 0, seen),
    waiting: [[episode.fromUs, episode.endUs]],
  };
}

/**
 * The episode as a Value Change Dump. Its step is a power of ten near a hundredth of a bit, so viewers load it
 * quickly.
 */
export function formatEpisodeVcd(episode: Episode, bench: RunResults['bench']): string {
  const stepNs = 10 ** Math.floor(Math.log10(episode.bitUs * 10));
  const spans = spansOf(episode);
  const originUs = Math.min(episode.fromUs, episode.attempts[0]?.startUs ?? Infinity) - MARGIN_BITS * episode.bitUs;
  const step = (timeUs: number): number => Math.max(0, Math.round(((timeUs - originUs) * 1000) / stepNs));
  const wires = Object.keys(WIRES) as Wire[];
  const code = (index: number): string => String.fromCharCode(97 + index);
  const edges = wires.flatMap((wire, index) =>
    spans[wire]
      .filter(([fromUs, untilUs]) => untilUs > fromUs)
      .flatMap(([fromUs, untilUs]) => [
        { at: step(fromUs), index, by: 1 },
        { at: step(untilUs), index, by: -1 },
      ]),
  );
  edges.push({ at: 0, index: 0, by: 0 });
  edges.sort((a, b) => a.at - b.at);
  const lines = [
    `$comment canrig, ${bench.kind} bench. Reconstructed from frames.log and faults.jsonl, not a recorded trace.`,
    `Time 0 is ${Math.round(originUs)} us after the start of the case. $end`,
    `$timescale ${stepNs < 1000 ? `${stepNs} ns` : `${stepNs / 1000} us`} $end`,
    '$scope module reconstructed $end',
    ...wires.map((wire, index) => `$var wire 1 ${code(index)} ${wire} $end`),
    '$upscope $end',
    '$enddefinitions $end',
  ];
  const depths = wires.map(() => 0);
  let shown: number[] = [];
  edges.forEach(({ at, index, by }, position) => {
    depths[index]! += by;
    if (edges[position + 1]?.at === at) return;
    const levels = wires.map((wire, index) => WIRES[wire] ^ Number(depths[index]! > 0));
    const changes = levels.flatMap((level, index) => (level === shown[index] ? [] : [`${level}${code(index)}`]));
    if (changes.length > 0) lines.push(`#${at}`, ...changes);
    shown = levels;
  });
  lines.push(`#${edges.at(-1)!.at + step(originUs + MARGIN_BITS * episode.bitUs)}`, '');
  return lines.join('\n');
}
