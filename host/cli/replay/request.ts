// Reads the command line of a replay.
import { existsSync, statSync } from 'node:fs';
import { parseFilters } from '../../replay/filter.js';
import type { ScheduleOptions } from '../../replay/schedule.js';
import type { TransportAddress } from '../../bench/transport/transport.js';
import { InputError } from '../../input/input-error.js';
import { readWholeNumberFlag } from '../flags/flags.js';
import {
  readAddress,
  readCountFlag,
  readRates,
  readSecondsFlagUs,
  type Rates,
  type TransportFlags,
} from '../flags/transport.js';

export interface ReplayFlags extends TransportFlags {
  to?: string;
  input?: string;
  speed?: string;
  loop?: string;
  from?: string;
  until?: string;
  filter?: string[];
  ignoreTimes?: boolean;
  skipGaps?: string;
  count?: string;
  dryRun?: boolean;
  strict?: boolean;
  delta?: boolean;
  json?: boolean;
}

/** On `stdout` and `sim`, the name is the one that is printed. */
export type Destination = TransportAddress | { kind: 'stdout' | 'sim'; name: string };

export interface ReplayRequest extends Rates {
  path: string;
  /** A pipe can be read only once, so it can be neither checked beforehand nor repeated. */
  rewindable: boolean;
  schedule: ScheduleOptions;
  /** Where the frames of a logged interface go. */
  destinationOf(logged: string): Destination;
  /** The destinations that do not depend on the capture. */
  known: Destination[];
  onlySocketCan: boolean;
  /** Standard output carries frames. */
  printsFrames: boolean;
}

const TO_FIX = 'use --to socketcan:can0, slcan:PORT, sim or stdout';
const [MIN_SPEED, MAX_SPEED] = [0.001, 1e6];

export function readReplayRequest(words: string[], flags: ReplayFlags): ReplayRequest {
  const isMapping = (word: string): boolean => word.includes('=') && !existsSync(word);
  const mappings = readMappings(words.filter(isMapping), flags);
  const paths = [...(flags.input === undefined ? [] : [flags.input]), ...words.filter((word) => !isMapping(word))];
  if (paths.length > 1) {
    throw new InputError(
      { file: paths[1]! },
      'this is a second capture',
      'name one, and write a mapping as WRITE=LOGGED',
    );
  }
  if (paths.length === 0 && process.stdin.isTTY) {
    throw new InputError({ file: 'replay' }, 'no capture is named', 'name a file, or pipe one in');
  }
  const path = paths[0] ?? '-';
  const rewindable = path !== '-' && path !== '/dev/stdin' && !(existsSync(path) && statSync(path).isFIFO());
  const schedule = { ...readSchedule(flags), interfaces: mappings.size > 0 ? new Set(mappings.keys()) : undefined };
  if (!rewindable && schedule.passes !== 1) {
    throw new InputError({ file: '--loop' }, 'a pipe can be read only once', 'save the capture to a file');
  }
  const routing = readRouting(mappings, flags);
  const toStdout = flags.to === 'stdout' || routing.known.some(({ kind }) => kind === 'stdout');
  if (toStdout && flags.json && !flags.dryRun) {
    throw new InputError({ file: '--json' }, 'standard output already carries the frames', 'leave out --json');
  }
  const printsFrames = (toStdout || flags.to === 'sim') && !flags.json && !flags.dryRun;
  const onlySocketCan =
    routing.known.length > 0 ? routing.known.every(({ kind }) => kind === 'socketcan') : flags.to === 'socketcan';
  return { path, rewindable, schedule, onlySocketCan, printsFrames, ...routing, ...readRates(flags) };
}

function readSchedule(flags: ReplayFlags): ScheduleOptions {
  const speed = Number((flags.speed ?? '1').replace(/x$/, ''));
  if (!(speed >= MIN_SPEED && speed <= MAX_SPEED)) {
    const fix = `give a factor from ${MIN_SPEED} to ${MAX_SPEED}, or use -t`;
    throw new InputError({ file: '--speed' }, `"${flags.speed}" is no speed`, fix);
  }
  const fromUs = readSecondsFlagUs('--from', flags.from);
  const untilUs = readSecondsFlagUs('--until', flags.until);
  if ((fromUs ?? 0) > (untilUs ?? Infinity)) {
    throw new InputError({ file: '--until' }, 'the window ends before it begins', 'give a time after that of --from');
  }
  return {
    speed,
    fromUs,
    untilUs,
    passes: flags.loop === 'i' ? Infinity : readWholeNumberFlag('--loop', flags.loop ?? '1', 1, 1e9),
    skipGapsOverUs: readSecondsFlagUs('--skip-gaps', flags.skipGaps),
    ignoreTimes: flags.ignoreTimes,
    count: readCountFlag(flags.count),
    filter: flags.filter && parseFilters(flags.filter, { file: '--filter' }),
  };
}

function readMappings(words: string[], flags: ReplayFlags): Map<string, Destination> {
  const mappings = new Map<string, Destination>();
  for (const word of words) {
    const [, write, logged] = /^(.+)=([^=]+)$/s.exec(word) ?? [];
    const place = { file: word };
    if (write === undefined || logged === undefined) {
      throw new InputError(place, 'this is neither a file nor a mapping', 'write WRITE=LOGGED, as in vcan0=can0');
    }
    if (mappings.has(logged)) throw new InputError(place, `${logged} is mapped twice`, 'give it one destination');
    const plain: Destination = write === 'stdout' ? { kind: write, name: logged } : { kind: 'socketcan', name: write };
    const printed = flags.to === 'stdout' || flags.to === 'sim' ? flags.to : undefined;
    mappings.set(logged, printed ? { kind: printed, name: write } : (readAddress(write, flags) ?? plain));
  }
  return mappings;
}

function readRouting(
  mappings: Map<string, Destination>,
  flags: ReplayFlags,
): Pick<ReplayRequest, 'destinationOf' | 'known'> {
  const { to } = flags;
  const place = { file: '--to' };
  const mapped = { known: [...mappings.values()], destinationOf: (logged: string) => mappings.get(logged)! };
  if (to === undefined && mappings.size > 0) return mapped;
  // canplayer would send to the logged names. On a machine that is wired to a vehicle that should take a word.
  if (to === undefined && !flags.dryRun) throw new InputError(place, 'no destination is named', TO_FIX);
  if (to === undefined || to === 'stdout' || to === 'sim' || to === 'socketcan') {
    return mappings.size > 0 ? mapped : { known: [], destinationOf: (name) => ({ kind: to ?? 'socketcan', name }) };
  }
  const address = readAddress(to, flags);
  if (!address) throw new InputError(place, `"${to}" is no destination`, TO_FIX);
  if (mappings.size > 0) {
    throw new InputError(place, 'the mappings already say where frames go', `leave out --to and write ${to}=LOGGED`);
  }
  return { known: [address], destinationOf: () => address };
}
