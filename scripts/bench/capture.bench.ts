// Whole processes side by side on one generated log. It needs python3-can and can-utils.
import { execFileSync } from 'node:child_process';
import { closeSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { median } from '../../host/can/median.js';
import { Random } from '../../host/can/random.js';
import { formatStamp } from '../../host/capture/time-text.js';
import { measureCanrig, scratchFolder, type Figure } from './measure.js';

const IDS = 40;
const ROUNDS = 3;
const FRAME_GAP_US = 400;
const PYTHON_READER = 'import can, sys; print(sum(1 for _ in can.LogReader(sys.argv[1])))';

/** Forty identifiers in turn, a quarter of them extended, with changing data and jitter. */
function writeLog(path: string, frames: number): void {
  const random = new Random(1);
  const hex = (value: number, digits: number): string => value.toString(16).toUpperCase().padStart(digits, '0');
  const tails = Array.from({ length: 1000 * IDS }, (_, index) => {
    const rank = index % IDS;
    const data = (hex(random.nextUint32(), 8) + hex(random.nextUint32(), 8)).slice(0, rank % 5 === 0 ? 8 : 16);
    return `) can0 ${rank % 4 === 0 ? hex(0x18ff0000 + rank, 8) : hex(0x100 + rank, 3)}#${data}\n`;
  });
  const file = openSync(path, 'w');
  for (let first = 0; first < frames; first += tails.length) {
    const timeUs = (index: number): number => 1.7e15 + (first + index) * FRAME_GAP_US + random.integer(0, 50);
    writeFileSync(file, tails.map((tail, index) => `(${formatStamp(timeUs(index))}${tail}`).join(''));
  }
  closeSync(file);
}

function secondsOf(command: string, ...args: string[]): number {
  const startMs = performance.now();
  execFileSync(command, args);
  return (performance.now() - startMs) / 1000;
}

function stats(log: string, frames: number): { seconds: number; peakMb: number } {
  const measured = measureCanrig(['capture', 'stats', log, '--bitrate', '500k', '--json']);
  if ((JSON.parse(measured.stdout) as { frames: number }).frames !== frames) throw new Error('Frames went missing.');
  return measured;
}

export default function run(): Figure[] {
  const folder = scratchFolder();
  const [log, asc] = [join(folder, 'bus.log'), join(folder, 'bus.asc')];
  writeLog(log, 2e6);
  const rounds = Array.from({ length: ROUNDS }, () => ({
    stats: stats(log, 2e6).seconds,
    python: secondsOf('/usr/bin/python3', '-c', PYTHON_READER, log),
    convert: measureCanrig(['capture', 'convert', log, asc]).seconds,
    log2asc: secondsOf('log2asc', '-I', log, '-O', asc, 'can0'),
  }));
  const seconds = (name: keyof (typeof rounds)[number]): number => median(rounds.map((round) => round[name]));

  writeLog(log, 20e6);
  const peaksMb = {
    stats: stats(log, 20e6).peakMb,
    convert: measureCanrig(['capture', 'convert', log, asc]).peakMb,
    infer: measureCanrig(['capture', 'infer', log, '--bitrate', '500k']).peakMb,
  };
  rmSync(folder, { recursive: true });
  return [
    { what: 'capture stats, 2 million frames', value: seconds('stats'), unit: 's' },
    { what: 'python-can reading them', value: seconds('python'), unit: 's' },
    { what: 'capture stats against python-can', value: seconds('python') / seconds('stats'), unit: 'x', atLeast: 5 },
    { what: 'capture convert to ASC', value: seconds('convert'), unit: 's' },
    { what: 'log2asc', value: seconds('log2asc'), unit: 's' },
    { what: 'capture convert against log2asc', value: seconds('log2asc') / seconds('convert'), unit: 'x', atLeast: 1 },
    ...Object.entries(peaksMb).map(([command, value]) => ({
      what: `capture ${command}, 20 million frames, peak memory`,
      value,
      unit: 'MB',
      atMost: 200,
    })),
  ];
}
