// Draws the bits around a fault.
import type { Bit, HitBits } from '../worst-case/bits.js';
import { markup, type Content, type Markup } from './markup.js';

const WIDTH = 1100;
const [LEFT, RIGHT] = [104, WIDTH - 40];
const [BUS_Y, SEEN_Y, SWING, BOTTOM] = [34, 84, 20, 122];
const CONTEXT_BITS = 16;
/** Room for what follows the last known bit of a broken frame. */
const UNKNOWN_WIDTH = 120;

/** Runs of neighbours with the same key, each as its first index and its length. */
function runsOf(bits: Bit[], keyOf: (bit: Bit) => unknown): [first: number, length: number][] {
  const runs: [number, number][] = [];
  bits.forEach((bit, index) => {
    if (index > 0 && keyOf(bit) === keyOf(bits[index - 1]!)) runs.at(-1)![1]++;
    else runs.push([index, 1]);
  });
  return runs;
}

export function waveform({ attempt, fault, bits: all, detected }: HitBits): Markup {
  const first = Math.max(0, fault.wireBit! - CONTEXT_BITS);
  const bits = all.slice(first, Math.max(fault.wireBit! + fault.lengthBits, detected?.wireBit ?? 0) + CONTEXT_BITS);
  const broken = attempt.outcome !== 'sent';
  const bitWidth = Math.min(28, (RIGHT - LEFT - (broken ? UNKNOWN_WIDTH : 0)) / bits.length);
  const x = (index: number): number => LEFT + index * bitWidth;

  const wave = (name: string, style: string, top: number, key: 'level' | 'seen'): Markup => {
    const steps = runsOf(bits, (bit) => bit[key]).map(
      ([index, length]) =>
        markup`${index === 0 ? `M${LEFT} ` : 'V'}${top + (bits[index]![key] ? 0 : SWING)}H${x(index + length)}`,
    );
    const digits = bits.map(
      (bit, index) =>
        markup`<text class="mid tiny" x="${x(index + 0.5)}" y="${top + SWING + 13}">${bit.stuffed && key === 'level' ? 's' : bit[key]}</text>`,
    );
    return markup`<text y="${top + 14}">${name}</text><path class="wave ${style}" d="${steps}"/>${digits}`;
  };
  const fields = runsOf(bits, ({ field }) => field).map(([index, length]) => {
    const { field } = bits[index]!;
    const fits = field.length * 6 < length * bitWidth;
    return markup`<path class="grid" d="M${x(index)} 6V${BOTTOM}"/>${fits && markup`<text class="mid" x="${x(index + length / 2)}" y="18">${field}</text>`}`;
  });
  const bands = runsOf(bits, ({ faulted }) => faulted).map(
    ([index, length]): Content =>
      bits[index]!.faulted &&
      markup`<rect class="band fault" x="${x(index)}" y="26" width="${length * bitWidth}" height="${BOTTOM - 26}"/>`,
  );
  const found =
    detected &&
    markup`<g class="limit fail"><path class="mark" d="M${x(detected.wireBit - first + 1)} ${SEEN_Y - 6}V${BOTTOM + 4}"/><text class="mid" x="${x(detected.wireBit - first + 1)}" y="${BOTTOM + 30}">${detected.error}</text></g>`;
  const unknown =
    broken &&
    markup`<g class="box unknown"><rect x="${x(bits.length) + 4}" y="26" width="${UNKNOWN_WIDTH}" height="${BOTTOM - 26}"/><text class="mid" x="${x(bits.length) + 4 + UNKNOWN_WIDTH / 2}" y="78">not recorded</text></g>`;
  const numbers = bits.map(
    (_, index) =>
      (first + index) % 10 === 0 &&
      markup`<text class="mid" x="${x(index + 0.5)}" y="${BOTTOM + 15}">${first + index}</text>`,
  );
  return markup`<div class="scroll"><svg class="wide waveform" viewBox="0 0 ${WIDTH} ${BOTTOM + 36}" role="img" aria-label="The bits round the fault, reconstructed">
    ${fields}${bands}${wave('bus', 'own', BUS_Y, 'level')}${wave(fault.node === 'bus' ? 'all nodes see' : `${fault.node.slice(0, 9)} sees`, 'fault', SEEN_Y, 'seen')}
    ${found}${unknown}${numbers}<text y="${BOTTOM + 15}">wire bit</text></svg></div>`;
}
