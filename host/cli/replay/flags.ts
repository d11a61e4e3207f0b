// Reads the command line of a replay.
import { existsSync } from 'node:fs';
import { addressExamples } from '../../bench/transport/registry.js';
import { InputError } from '../../input/input-error.js';
import type { ReplayDestination, ReplayOptions } from '../../replay/options.js';
import { SPEED_RANGE } from '../../replay/plan.js';
import { readWholeNumberFlag } from '../flags/flags.js';
import { readAddress, readCountFlag, readRates, readSecondsFlagUs, type TransportFlags } from '../flags/transport.js';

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

export function readReplayArguments(words: string[], flags: ReplayFlags): { path: string; options: ReplayOptions } {
  const isMapping = (word: string): boolean => word.includes('=') && !existsSync(word);
  const mappings = readMappings(words.filter(isMapping), flags);
  const paths = [...(flags.input === undefined ? [] : [flags.input]), ...words.filter((word) => !isMapping(word))];
  const [path, second] = paths;
  if (second !== undefined) {
    throw new InputError({ file: second }, 'this is a second capture', 'name one, and write a mapping as WRITE=LOGGED');
  }
  if (path === undefined && process.stdin.isTTY) {
    throw new InputError({ file: 'replay' }, 'no capture is named', 'name a file, or pipe one in');
  }
  const options: ReplayOptions = {
    to: readTo(flags, mappings.size > 0),
    mappings: Object.fromEntries(mappings),
    speed: readSpeed(flags.speed),
    fromUs: readSecondsFlagUs('--from', flags.from),
    untilUs: readSecondsFlagUs('--until', flags.until),
    passes: flags.loop === 'i' ? Infinity : readWholeNumberFlag('--loop', flags.loop ?? '1', 1, 1e9),
    skipGapsOverUs: readSecondsFlagUs('--skip-gaps', flags.skipGaps),
    ignoreTimes: flags.ignoreTimes,
    count: readCountFlag(flags.count),
    filters: flags.filter,
    dryRun: flags.dryRun,
    strict: flags.strict,
    deltaTimes: flags.delta,
    ...readRates(flags),
  };
  return { path: path ?? '-', options };
}

function readSpeed(text = '1'): number {
  const { least, most } = SPEED_RANGE;
  const speed = Number(text.replace(/x$/, ''));
  if (speed >= least && speed <= most) return speed;
  const fix = `give a factor from ${least} to ${most}, or use -t`;
  throw new InputError({ file: '--speed' }, `"${text}" is no speed`, fix);
}

function readMappings(words: string[], flags: ReplayFlags): Map<string, ReplayDestination> {
  const mappings = new Map<string, ReplayDestination>();
  for (const word of words) {
    const [, write, logged] = /^(.+)=([^=]+)$/s.exec(word) ?? [];
    const place = { file: word };
    if (write === undefined || logged === undefined) {
      throw new InputError(place, 'this is neither a file nor a mapping', 'write WRITE=LOGGED, as in vcan0=can0');
    }
    if (mappings.has(logged)) throw new InputError(place, `${logged} is mapped twice`, 'give it one destination');
    mappings.set(logged, readMapped(write, logged, flags));
  }
  return mappings;
}

/** Beside `--to stdout` or `--to sim`, WRITE is only the name to print. */
function readMapped(write: string, logged: string, flags: ReplayFlags): ReplayDestination {
  if (flags.to === 'sim') return { kind: 'sim', name: write };
  if (flags.to === 'stdout') return { kind: 'callback', name: write };
  if (write === 'stdout') return { kind: 'callback', name: logged };
  return readAddress(write, flags) ?? { kind: 'socketcan', name: write };
}

function readTo(flags: ReplayFlags, hasMappings: boolean): ReplayOptions['to'] {
  const to = flags.to;
  if (to === undefined || to === 'stdout' || to === 'sim' || to === 'socketcan') {
    if (hasMappings) return undefined;
    return to === 'stdout' ? 'callback' : to;
  }
  const place = { file: '--to' };
  const address = readAddress(to, flags);
  if (!address)
    throw new InputError(place, `"${to}" is no destination`, `use --to ${addressExamples('sim', 'stdout')}`);
  if (!hasMappings) return address;
  throw new InputError(place, 'the mappings already say where frames go', `leave out --to and write ${to}=LOGGED`);
}
