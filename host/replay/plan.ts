// Checks a replay's options, and works out where each logged interface goes.
import { existsSync, statSync } from 'node:fs';
import { RATE_RANGES } from '../bench/transport/rates.js';
import { addressExamples } from '../bench/transport/registry.js';
import { InputError } from '../input/input-error.js';
import { checkNumberOptions } from '../input/number-options.js';
import { parseFilters } from './filter.js';
import type { ReplayDestination, ReplayOptions } from './options.js';
import type { ScheduleOptions } from './schedule.js';

export const SPEED_RANGE = { least: 0.001, most: 1e6 };

interface Routing {
  /** Where the frames of a logged interface go. */
  destinationOf(logged: string): ReplayDestination;
  /** The destinations that do not depend on the capture. */
  known: ReplayDestination[];
}

export interface ReplayPlan extends Routing {
  path: string;
  options: ReplayOptions;
  /** A pipe can be read only once, so it can be neither checked beforehand nor repeated. */
  rewindable: boolean;
  schedule: ScheduleOptions;
  onlySocketCan: boolean;
  simulated: boolean;
  warn(text: string): void;
}

export function planReplay(path: string, options: ReplayOptions): ReplayPlan {
  const rewindable = path !== '-' && path !== '/dev/stdin' && !(existsSync(path) && statSync(path).isFIFO());
  const mappings = new Map(Object.entries(options.mappings ?? {}));
  const schedule = { ...scheduleOf(options), interfaces: mappings.size > 0 ? new Set(mappings.keys()) : undefined };
  if (!rewindable && schedule.passes !== 1) {
    throw new InputError({ file: '--loop' }, 'a pipe can be read only once', 'save the capture to a file');
  }
  const routing = routingOf(mappings, options);
  const kinds = new Set<unknown>(routing.known.length > 0 ? routing.known.map(({ kind }) => kind) : [options.to]);
  if (kinds.has('sim') && kinds.size > 1) {
    const problem = 'the simulated bus does not run in real time';
    throw new InputError({ file: 'mappings' }, problem, 'map every interface to it, or none');
  }
  if (kinds.has('callback') && !options.onRecord && !options.dryRun) {
    throw new InputError({ file: 'onRecord' }, 'frames go to the callback, and there is none', 'give one');
  }
  return {
    path,
    options,
    rewindable,
    schedule,
    ...routing,
    onlySocketCan: kinds.has('socketcan') && kinds.size === 1,
    simulated: kinds.has('sim'),
    warn: (text) => options.onWarning?.(text),
  };
}

function scheduleOf(options: ReplayOptions): ScheduleOptions {
  const time = { least: 0 };
  const counting = { least: 1, whole: true };
  checkNumberOptions(options, { speed: SPEED_RANGE, passes: counting, count: counting, ...RATE_RANGES });
  checkNumberOptions(options, { fromUs: time, untilUs: time, skipGapsOverUs: time });
  const { speed, passes = 1, fromUs, untilUs, skipGapsOverUs, ignoreTimes, count, filters = [] } = options;
  if ((fromUs ?? 0) > (untilUs ?? Infinity)) {
    throw new InputError({ file: '--until' }, 'the window ends before it begins', 'give a time after that of --from');
  }
  const filter = filters.length > 0 ? parseFilters(filters, { file: '--filter' }) : undefined;
  return { speed, passes, fromUs, untilUs, skipGapsOverUs, ignoreTimes, count, filter };
}

function routingOf(mappings: Map<string, ReplayDestination>, { to, dryRun }: ReplayOptions): Routing {
  const place = { file: '--to' };
  if (mappings.size > 0) {
    if (to !== undefined) throw new InputError(place, 'the mappings already say where frames go', 'leave out --to');
    return { known: [...mappings.values()], destinationOf: (logged) => mappings.get(logged)! };
  }
  if (typeof to === 'object') return { known: [to], destinationOf: () => to };
  // canplayer would send to the logged names. This machine may be wired to a vehicle, so the user must ask for that.
  if (to === undefined && !dryRun) {
    throw new InputError(place, 'no destination is named', `use --to ${addressExamples('sim', 'stdout')}`);
  }
  return { known: [], destinationOf: (name) => ({ kind: to ?? 'socketcan', name }) };
}
