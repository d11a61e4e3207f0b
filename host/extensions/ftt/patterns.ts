// The rare error scenarios, injected on purpose: Marques et al. (2018), section 6.1. The master is deterministic, so the
// host can foresee which frames a cycle holds, and aim at them.
import { fieldLengthBits, type Field } from '../../can/fields.js';
import { Random } from '../../can/random.js';
import { indirectScenarios, type Scenario } from '../../model/ftt/scenarios.js';
import { admit } from '../../protocols/ftt/admission.js';
import { CycleScheduler, type Entry } from '../../protocols/ftt/scheduler.js';
import { mostServerFrames } from '../../protocols/ftt/server.js';
import type { Stream } from '../../protocols/ftt/setup.js';
import { WHOLE_BUS, type AimedFault } from '../../campaign/campaign.js';
import type { FttSystem } from './system.js';
import type { FttTables } from './tables.js';

/** An injector cannot aim within an identifier. */
const FIELDS: Field[] = ['control', 'data', 'crc', 'eof'];
const MAX_TRIES = 400;

export interface Patterns {
  faults: AimedFault[];
  placed: number;
  /** Scenarios for which no cycle was found that has enough frames. */
  unplaced: Scenario[];
}

/** How many of a stream's frames to corrupt in one cycle. */
interface Hit {
  cycle: number;
  index: number;
  frames: number;
}

export function scenariosFor({ design }: FttSystem, rounds: number): Scenario[] {
  const scenarios = indirectScenarios(design.recovery).filter((scenario) => scenario.length > 0);
  return Array.from({ length: rounds }, () => scenarios).flat();
}

/** Cycles from a scenario's start until it has left the server's horizon and the backlog has cleared. */
function restCycles({ design }: FttSystem): number {
  return design.recovery.maxCycles + 2 * design.horizonCycles;
}

/** The fewest cycles to give each scenario, so that none overlaps the one before or finds the server's capacity spent. */
export function leastSpacingCycles(system: FttSystem): number {
  const { recovery, server } = system.design;
  const costBits = mostServerFrames(recovery.repLevel, recovery.maxCycles).at(-1)! * system.workload.longestFrameBits;
  // A server period may reach into one more scenario's cycles than it spans.
  const perPeriod = Math.max(1, Math.floor(server.capacityBits / costBits) - 1);
  return Math.max(2 * restCycles(system), Math.ceil(server.periodCycles / perPeriod));
}

/** One replica of each message is never hit, since losing all of them is the residual risk that the design accepts. */
function chooseFramesToHit(entries: readonly Entry[], errors: number, random: Random): Entry[] | undefined {
  const frames = entries.flatMap((entry) =>
    new Array<Entry>(entry.need === 'ready' ? entry.copies : Math.max(0, entry.copies - 1)).fill(entry),
  );
  if (frames.length < errors) return undefined;
  return Array.from({ length: errors }, () => frames.splice(random.integer(0, frames.length - 1), 1)[0]!);
}

/** No backlog outlasts the horizon, so a master that starts that much earlier plans as the real one does. */
function tryScenario(
  tables: FttTables,
  admitted: Set<Stream>,
  scenario: Scenario,
  start: number,
  random: Random,
): Hit[] | undefined {
  const first = Math.max(0, start - tables.master.horizonCycles);
  const streams = tables.streams.map((stream) => {
    const { phaseCycles, periodCycles } = stream;
    const skipped = Math.max(0, Math.ceil((first - phaseCycles) / periodCycles));
    return { ...stream, phaseCycles: admitted.has(stream) ? phaseCycles + skipped * periodCycles : Infinity };
  });
  const scheduler = new CycleScheduler(streams, { ...tables.master, admission: false }, Infinity);
  const hits: Hit[] = [];
  for (let cycle = first; cycle < start + scenario.length; cycle++) {
    scheduler.plan(cycle, true);
    for (const entry of scheduler.entries) entry.heard = entry.copies;
    const targets = cycle < start ? [] : chooseFramesToHit(scheduler.entries, scenario[cycle - start]!, random);
    if (!targets) return undefined;
    for (const target of targets) target.heard--;
    for (const { index, copies, heard } of new Set(targets)) hits.push({ cycle, index, frames: copies - heard });
  }
  return hits;
}

function faultFor({ cycle, index, frames }: Hit, { flows, layout }: FttTables, random: Random): AimedFault {
  const { id, extended, size } = flows[index]!;
  const bits = FIELDS.flatMap((field) =>
    Array.from({ length: fieldLengthBits(field, { extended, size }) }, (_, bit) => ({ field, bit })),
  );
  return {
    kind: 'aimed',
    node: WHOLE_BUS,
    level: 'invert',
    lengthBits: [1, 1],
    target: { id, extended },
    ...bits[random.integer(0, bits.length - 1)]!,
    repeat: frames,
    fromUs: cycle * layout.cycleUs,
    untilUs: (cycle + 1) * layout.cycleUs,
  };
}

/** Each scenario gets an equal stretch of the run, and a random place in it. */
export function placePatterns(
  system: FttSystem,
  tables: FttTables,
  rounds: number,
  durationUs: number,
  seed: number,
): Patterns {
  const scenarios = scenariosFor(system, rounds);
  const patterns: Patterns = { faults: [], placed: 0, unplaced: [] };
  if (scenarios.length === 0) return patterns;
  const random = new Random(seed);
  const admitted = admit(tables.streams, tables.master);
  const spacing = Math.floor(durationUs / tables.layout.cycleUs / scenarios.length);
  for (const [stretch, scenario] of scenarios.entries()) {
    let hits: Hit[] | undefined;
    for (let tries = 0; tries < MAX_TRIES && !hits; tries++) {
      const start = stretch * spacing + random.integer(0, Math.max(0, spacing - restCycles(system)));
      hits = tryScenario(tables, admitted, scenario, start, random);
    }
    if (hits) patterns.placed++;
    else patterns.unplaced.push(scenario);
    patterns.faults.push(...(hits ?? []).map((hit) => faultFor(hit, tables, random)));
  }
  return patterns;
}
