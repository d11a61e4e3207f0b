// The driver check: puts each node in the situations that an ordinary run rarely makes. docs/driver-check.md has them.
import type { Bench } from '../../bench/bench.js';
import { realClock } from '../../bench/clock.js';
import type { DriverCheckResult } from '../../record/driver-check.js';
import { chooseProbes } from './choose-probes.js';
import { inSituation, mostTelling, type Conviction } from './convictions.js';
import { Coverage } from './coverage.js';
import { MessagePool } from './message-pool.js';
import { longestUs } from './probe.js';
import { emptyRound, packRounds, withProbe } from './rounds.js';
import { judgeRound, runRound, type RoundOptions } from './run-round.js';
import type { DriverCheckSetup } from './subjects.js';

export type DriverCheckOptions = Pick<RoundOptions, 'log' | 'signal' | 'monitor'>;

export interface DriverCheckOutcome {
  convictions: Conviction[];
  /** Absent if the check did not get to its end. */
  result?: DriverCheckResult;
}

const OWN_FRAMES_ONLY =
  "another device is on the bus, so only the campaign's own frames were sent, with no errors and no long series";
const BESIDE_AN_ECU = 'the probes would give the ECU under test frames with wrong signals, so none was sent';

/** Throws a `BenchError` if the bench fails. */
export async function checkDrivers(
  bench: Bench,
  setup: DriverCheckSetup,
  options: DriverCheckOptions,
): Promise<DriverCheckOutcome> {
  const hasEcu = [...bench.devices.values()].some((messages) => messages.every(({ fromSet }) => fromSet));
  // On the simulated bench, an ECU is on the bus only during a case.
  if (hasEcu && bench.clock === realClock) return { convictions: [], result: { nodes: [], limits: [BESIDE_AN_ECU] } };
  const shared = bench.devices.size > 0 || (await isAcknowledgedAlone(bench, setup, options));
  // A real ECU may act on any identifier, and may store a trouble code for errors on the bus.
  const pool = new MessagePool(
    [...setup.taken, ...[...bench.devices.values()].flat()],
    shared && bench.kind === 'physical',
  );
  const { probes, limits } = chooseProbes(setup, pool);
  const coverage = new Coverage(limits);
  if (pool.ownOnly) coverage.limit(OWN_FRAMES_ONLY);
  const names = setup.subjects.map(({ name }) => name);
  const convictions: Conviction[] = [];
  const clockRates = new Map<string, number>();
  for (const round of packRounds(probes, setup.subjects, bench.injector.greeting.slots)) {
    const outcome = await runRound(bench, setup, round, { ...options, shared, clockRates });
    if (!outcome) return { convictions: mostTelling(convictions, names) };
    const { totals, durationUs, frames } = outcome;
    if (clockRates.size === 0)
      for (const { program, markUs } of totals.chains) clockRates.set(program.name, markUs / durationUs);
    convictions.push(...judgeRound(outcome).map((finding) => ({ finding: inSituation(finding, round), frames })));
    coverage.add(round, outcome);
  }
  return { convictions: mostTelling(convictions, names), result: coverage.result(names) };
}

/** One attempt of one node, with all others off the bus. It finds a device that nobody declared, even a silent one. */
async function isAcknowledgedAlone(
  bench: Bench,
  setup: DriverCheckSetup,
  options: DriverCheckOptions,
): Promise<boolean> {
  // Nothing can join a bus that runs in virtual time.
  if (bench.kind === 'simulated' && bench.clock !== realClock) return false;
  const sender = setup.subjects.find(({ messages }) => messages.length > 0) ?? setup.subjects[0]!;
  const [message] = new MessagePool(setup.taken, sender.messages.length > 0).queueOf(sender);
  const lengthUs = sender.lagUs + longestUs(message!, setup.bitrate);
  const releases = [{ message: message!, atUs: 0 }];
  const round = withProbe(emptyRound(), { name: 'off-tick', node: sender.name, releases, lengthUs });
  const alone = { ...setup, subjects: [{ ...sender, mode: { single: true, recover: true } }] };
  const outcome = await runRound(bench, alone, round, { ...options, shared: false, clockRates: new Map() });
  // A frame that lost its arbitration is dropped too, but without an error.
  const { tx, status } = outcome?.totals.chains[0]!.node ?? {};
  return tx?.[0]!.sent !== 0 || status?.maxtec === 0;
}
