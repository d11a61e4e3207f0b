// canrig replay and canplayer take turns with one log on vcan in the guest. The kernel's stamps, through candump, judge both.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { median } from '../../host/can/median.js';
import { GUEST_EXCHANGE, runInGuest, type GuestOptions } from '../guest/guest.js';
import { CANRIG, scratchFolder, type Figure } from './measure.js';

interface Contest extends GuestOptions {
  name: string;
  durationUs: number;
  /** The log has the same traffic on so many buses, of which one is played. */
  buses: number;
  /** The periods are divided by it. Default 1. */
  density?: number;
  rounds: number;
}

/**
 * Real time includes the cost of emulation and the host's stalls. The instruction clock has neither, and varies little.
 * The long and the dense log do not fit the sender at once, so canrig works on them while they play.
 */
const CONTESTS: Contest[] = [
  { name: '5 s', durationUs: 5e6, buses: 1, rounds: 11 },
  { name: '60 s, streamed', durationUs: 60e6, buses: 3, rounds: 3 },
  { name: '30 s, dense', durationUs: 30e6, buses: 1, density: 3, rounds: 3 },
  { name: '5 s, instruction clock', durationUs: 5e6, buses: 1, rounds: 1, instructionClock: true },
];

/** Twelve messages whose periods share no grid with a player's timer: about 760 frames a second. */
const PERIODS_US = [5003, 9973, 10_007, 10_211, 12_503, 19_997, 20_011, 25_013, 50_021, 99_991, 100_003, 200_003];

const SCRIPT = `set -e
ip link add vcan0 mtu 16 up type vcan
cp "$1" /run/tmp/in.log
listen() { name=$1; shift
  candump -L -r 8000000 vcan0 >/run/tmp/out.log & sleep 0.5
  "$@" >/dev/null; sleep 0.5; kill $!; wait $!; cp /run/tmp/out.log ${GUEST_EXCHANGE}/$name
}
for round in $(seq $3); do
  listen canrig-$round node "$2" replay -I /run/tmp/in.log vcan0=can0
  listen canplayer-$round canplayer -I /run/tmp/in.log vcan0=can0
done`;

function makeLog(durationUs: number, buses: number, density: number): string {
  const frames = PERIODS_US.map((periodUs) => Math.round(periodUs / density)).flatMap((periodUs, index) =>
    Array.from({ length: durationUs / periodUs }, (_, n) => ({ timeUs: 1e6 + 431 * index + n * periodUs, index })),
  );
  const names = Array.from({ length: buses }, (_, bus) => `can${bus}`);
  return frames
    .sort((a, b) => a.timeUs - b.timeUs)
    .flatMap(({ timeUs, index }) =>
      names.map((name) => `(${(timeUs / 1e6).toFixed(6)}) ${name} ${100 + index}#1122334455667788\n`),
    )
    .join('');
}

function stampsUs(log: string): number[] {
  return [...log.matchAll(/^\((\d+)\.(\d{6})\) v?can0 /gm)].map(([, whole, part]) => Number(`${whole}${part}`));
}

/** Sorted. The most punctual frame counts as on time, since candump cannot see when a player started its clock. */
function latenessUs(loggedUs: number[], seenUs: number[]): number[] {
  if (seenUs.length !== loggedUs.length) throw new Error(`candump saw ${seenUs.length} of ${loggedUs.length} frames`);
  const offsetsUs = seenUs.map((timeUs, index) => timeUs - loggedUs[index]!).sort((a, b) => a - b);
  return offsetsUs.map((offsetUs) => offsetUs - offsetsUs[0]!);
}

async function compare({ name, durationUs, buses, density = 1, rounds, ...options }: Contest): Promise<Figure[]> {
  const [path, log] = [join(scratchFolder(), 'in.log'), makeLog(durationUs, buses, density)];
  writeFileSync(path, log);
  const { code, output, files } = await runInGuest(['sh', '-c', SCRIPT, 'sh', path, CANRIG, String(rounds)], options);
  if (code !== 0) throw new Error(`The guest failed:\n${output}`);
  const byRound = (player: string, share: number): number[] =>
    Array.from({ length: rounds }, (_, round) => {
      const lateUs = latenessUs(stampsUs(log), stampsUs(files[`${player}-${round + 1}`]!));
      return lateUs[Math.ceil(share * lateUs.length) - 1]!;
    });
  const figure = (what: string, valuesUs: number[]): Figure => ({
    what: `${name}: ${what} lateness`,
    value: median(valuesUs),
    unit: 'µs',
  });
  const [theirsUs, oursUs] = [byRound('canplayer', 0.99), byRound('canrig', 0.99)];
  const won = oursUs.filter((lateUs, round) => lateUs <= theirsUs[round]!).length;
  return [
    figure('canplayer, median', byRound('canplayer', 0.5)),
    figure('canrig, median', byRound('canrig', 0.5)),
    figure('canplayer, p99', theirsUs),
    { ...figure('canrig, p99', oursUs), atMost: median(theirsUs) },
    { what: `${name}: rounds in which canrig's p99 is no worse`, value: won, unit: `of ${rounds}` },
  ];
}

export default async function run(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const contest of CONTESTS) figures.push(...(await compare({ ...contest, timeoutMs: 1_200_000 })));
  return figures;
}
