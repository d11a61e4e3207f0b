import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dataFrame, formatFrame, type Frame } from '../../host/can/frame.js';
import { median } from '../../host/can/median.js';
import { formatStamp } from '../../host/capture/time-text.js';
import type * as Library from '../../host/index.js';
import { built, measureCanrig, scratchFolder, type Figure } from './measure.js';

const MESSAGES = 100;
const LENGTHS_BITS = [16, 12, 4, 8, 10, 1, 5, 8];
const FRAMES = 100_000;
const PASSES = 10;
const RUNS = 5;

/** Every message has its own signal names, half are big-endian, and one in ten is multiplexed. */
function messageText(id: number): string {
  const isBig = id % 2 === 1;
  let place = 0;
  const signals = LENGTHS_BITS.map((length, index) => {
    const bits = `${isBig ? place ^ 7 : place}|${length}@${isBig ? 0 : 1}${index % 3 === 1 ? '-' : '+'}`;
    place += length;
    const role = id % 10 === 0 ? ({ 5: 'M', 6: 'm0', 7: 'm1' }[index] ?? '') : '';
    return ` SG_ Signal_${id}_${index} ${role} : ${bits} (${index < 2 ? '0.1,-40' : '1,0'}) [0|0] "" B\n`;
  });
  return `BO_ ${id} Message_${id}: 8 A\n${signals.join('')}`;
}

function randomFrames(): Frame[] {
  let state = 1;
  const next = (): number => (state = (state * 48271) % 0x7fffffff);
  return Array.from({ length: FRAMES }, () =>
    dataFrame({ id: next() % MESSAGES, extended: false }, Uint8Array.from({ length: 8 }, next)),
  );
}

export default async function run(): Promise<Figure[]> {
  const { FrameDecoder, loadMessageSet } = await built<typeof Library>('index.js');
  const folder = scratchFolder();
  const [database, log] = [join(folder, 'car.dbc'), join(folder, 'drive.log')];
  writeFileSync(database, `BU_: A B\n${Array.from({ length: MESSAGES }, (_, id) => messageText(id)).join('')}`);
  const frames = randomFrames();
  const decoders = new FrameDecoder(loadMessageSet(database));
  // The results are kept for a while, so that the compiler cannot leave the work out.
  const latest: unknown[] = [];
  const seconds = Array.from({ length: RUNS }, () => {
    const startMs = performance.now();
    for (let pass = 0; pass < PASSES; pass += 1) {
      for (const frame of frames) latest[frame.id] = decoders.decoderOf(frame)?.decode(frame.data);
    }
    return (performance.now() - startMs) / 1000;
  });
  const lines = frames.map((frame, index) => `(${formatStamp(250 * index)}) can0 ${formatFrame(frame)}\n`);
  writeFileSync(log, lines.join('').repeat(PASSES / 2));
  const command = measureCanrig(['capture', 'decode', log, database, '--format', 'jsonl']);
  const unit = 'million frames/s';
  const what = `match and decode, ${MESSAGES} messages of ${LENGTHS_BITS.length} signals, in process`;
  return [
    { what, value: (FRAMES * PASSES) / median(seconds) / 1e6, unit, atLeast: 2 },
    { what: 'capture decode to jsonl, whole process', value: (FRAMES * PASSES) / 2 / command.seconds / 1e6, unit },
    { what: 'its peak memory', value: command.peakMb, unit: 'MB' },
  ];
}
