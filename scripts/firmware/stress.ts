// Bits and tables that take the per-bit paths through their branches, for comparing gates and for timing the images.
import type { Args } from '../../firmware-protocol/commands.js';
import { dataFrame, type Frame } from '../../host/can/frame.js';
import { Random } from '../../host/can/random.js';
import { encodeFrame } from '../../host/can/wire-frame.js';
import { LAYOUTS, wireIdentifier, type LayoutName } from '../../host/protocols/rid.js';

export interface GateVectors {
  layout: Args<'layout'>;
  entries: Args<'gate'>[];
  rx: number[];
  tx: number[];
}

function run(level: number, bits: number): number[] {
  return Array<number>(bits).fill(level);
}

/** Listed and unlisted frames, many of them cut short, disturbed or sent by the gate's own node. */
export function gateVectors(seed: number, name: LayoutName, listed: number, bits: number): GateVectors {
  const random = new Random(seed);
  const chance = (probability: number): boolean => random.fraction() < probability;
  const layout = LAYOUTS[name];
  const count = name === 'standard' ? 127 : 5000;
  const rids = new Set([random.integer(0, 1)]);
  while (rids.size < Math.min(listed + 3, 127)) rids.add(random.integer(0, count - 1));
  const shapes = [...rids].map((rid) => ({
    rid,
    extended: name === 'extended' || chance(0.2),
    size: random.integer(0, 8),
  }));
  const entries = shapes
    .slice(0, listed)
    .map((shape, i) => ({ i, ...shape, allow: chance(0.6) ? 0 : random.integer(1, 2) }));

  const nextFrame = (): Frame => {
    const { rid, extended, size } = shapes[random.integer(0, shapes.length - 1)]!;
    const identifier = chance(0.1)
      ? { id: random.integer(0, 0x7ef), extended: chance(0.5) }
      : wireIdentifier(rid, layout, { id: random.nextUint32(), extended });
    const data = Uint8Array.from({ length: chance(0.1) ? random.integer(0, 8) : size }, () => random.nextUint32());
    return chance(0.03) ? { ...dataFrame(identifier, new Uint8Array()), remote: true } : dataFrame(identifier, data);
  };

  const rx: number[] = [];
  const tx: number[] = [];
  while (rx.length < bits) {
    const frame = [...encodeFrame(nextFrame()).bits].map(Number);
    const whole = chance(0.7);
    const line = whole ? frame : [...frame.slice(0, random.integer(1, frame.length)), ...run(0, chance(0.5) ? 6 : 0)];
    line.push(...run(1, whole ? random.integer(2, 6) : random.integer(9, 14)), ...run(1, chance(0.1) ? 100 : 0));
    const own = chance(0.15);
    const driven = line.map((level, index) => (own || (whole && index === frame.length - 9) ? level : 1));
    // The flag of a node that has seen an error.
    const flagAt = chance(0.3) ? random.integer(line.length - 30, line.length) : line.length;
    driven.fill(0, flagAt, flagAt + 6);
    for (let faults = random.integer(0, 2); faults > 0; faults--) {
      const at = random.integer(0, line.length - 1);
      const length = chance(0.5) ? 1 : random.integer(2, 14);
      (chance(0.25) ? driven : line).fill(random.integer(0, 1), at, at + length);
    }
    rx.push(...line);
    tx.push(...driven);
  }
  // A listed frame that falls quiet after its RID, and then each kind of RID that the muted gate may meet.
  for (const { rid, extended, size } of entries.filter(({ allow }) => allow === 0).slice(0, 4)) {
    for (const next of [0, 1, count - 1]) {
      const [cutShort, whole] = [rid, next].map((code) => {
        const identifier = wireIdentifier(code, layout, { id: 0, extended });
        return [...encodeFrame(dataFrame(identifier, new Uint8Array(size))).bits].map(Number);
      });
      const line = [...run(1, 200), ...cutShort!.slice(0, layout.endPosition + 7), ...run(1, 10), ...whole!];
      rx.push(...line);
      tx.push(...run(1, line.length));
    }
  }
  return { layout: { extended: name === 'extended', count: chance(0.5) ? count : count >> 1 }, entries, rx, tx };
}

/**
 * Tables of four faults in which all slots act in the same bit: each kind of place in a frame with four aimed faults,
 * whose series end at once, and then with timed ones among them.
 */
export function injectorTables(): string[][] {
  const places = [
    ...['sof 0', 'id 10', 'id 11', 'id 30', 'id 31', 'control 0', 'control 5', 'data 7', 'crc 14', 'crc-delimiter 0'],
    ...['ack-delimiter 0', 'eof 5', 'eof 6', 'intermission 1', 'intermission 2'],
  ].map((place) => `field=${place.replace(' ', ' bit=')}`);
  const fault = (i: number, longest: number): string =>
    `i=${i} ch=${i} level=invert len=1 maxlen=${longest} seed=${i} from=0`;
  const table = (place: string, aimed: number, longest: number): string[] =>
    [0, 1, 2, 3].map((i) =>
      i < aimed
        ? `aim ${fault(i, longest)} ${place} repeat=2 holdoff=1`
        : `timed ${fault(i, 3)} mean=80000 burst=${3 * (longest % 2) + 1} gap=16`,
    );
  return [...places, 'bit=6', 'bit=13', 'bit=20'].flatMap((place) => [table(place, 4, 128), table(place, 3, 5)]);
}
