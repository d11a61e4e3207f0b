// Adds a fault to a case that is running.
import type { z } from 'zod';
import { LIVE_CAPABILITY } from '../../firmware-protocol/commands.js';
import type { BenchFile } from '../bench/bench-file.js';
import { realClock } from '../bench/clock.js';
import type { BoardDriver } from '../bench/drivers/board-driver.js';
import type { Campaign, Fault } from '../campaign/campaign.js';
import { withDevices } from '../campaign/devices.js';
import type { FaultContext } from '../campaign/fault-context.js';
import { countCases, planCases } from '../campaign/plan.js';
import { programCase } from '../campaign/programs.js';
import { readFault } from '../campaign/read-fault.js';
import { programRestBus } from '../campaign/rest-bus/program.js';
import { REST_BUS_EFFECTS, type RestBusFault } from '../campaign/rest-bus/rest-bus.js';
import { faultKeys, type FaultKeys } from '../campaign/schema.js';
import { byPriority } from '../can/identifier.js';
import { formatTime } from '../can/units.js';
import { PROTOCOLS } from '../extensions/registry.js';
import { InputError } from '../input/input-error.js';
import { ObjectSource, type KeySource } from '../input/key-source.js';
import { checkBoards } from '../run/fit.js';
import { forAll } from '../run/for-all.js';
import type { RunningCase } from '../run/running-case.js';

/** An entry of a campaign's `faults`: a bit fault, or one of the rest bus. */
export type FaultSpec = Omit<z.input<typeof faultKeys>, 'crash' | 'restart' | 'babble'>;

/** What a script works on. */
export interface Subject {
  /** As it was loaded, with the devices' messages still in its set. */
  whole: Campaign;
  benchFile: BenchFile | undefined;
  running: RunningCase;
}

/** On a serial line, the request must reach the board before the fault is due. */
const SERIAL_LEAD_US = 100_000;
const IN_THE_CAMPAIGN = "give it a time under the campaign's faults";

/** Returns the time from which the fault applies. */
export async function inject(subject: Subject, spec: FaultSpec): Promise<number> {
  const { running } = subject;
  const { bench, campaign, program, amend } = running.parts;
  const source = new ObjectSource(`inject(${JSON.stringify(spec)})`, spec, '.');
  const fault = faultOf(await withTimes(source.read(faultKeys), running, source), subject, source);
  const amended = withFault(campaign, fault, source);
  if (countCases(amended) > 1) throw source.error([], 'a list of values needs a case for each', 'give one value');
  const node = fault.kind === 'rest-bus' ? bench.nodes.find(({ name }) => name === fault.node)?.driver : undefined;
  refuseFixedTables(node ?? bench.injector, source);
  checkBoards(PROTOCOLS, amended, bench);

  const before = { ...program };
  amend(amended, programCase(amended, planCases(amended)[0]!, bench.nodes));
  if (fault.kind === 'rest-bus') {
    const chain = before.chains.find(({ name }) => name === fault.node)!;
    const [alteration] = programRestBus(amended, chain.sends, [{ ...fault, index: 0 }]).alterations;
    await node!.alterNow(chain.node.restBus!.alterations.length, alteration!);
  } else {
    // A rate of 0 takes no slot.
    const entry = program.injector[before.injector.length];
    if (entry) await bench.injector.store(before.injector.length, entry);
  }
  return fault.fromUs;
}

/** The fault starts as soon as every board can have it, or at its `at`. Here a bit fault also takes `for`. */
async function withTimes(keys: FaultKeys, running: RunningCase, source: KeySource): Promise<FaultKeys> {
  const { bench } = running.parts;
  const { nowUs } = running;
  const { at: wantedUs = nowUs, for: [forUs, ...otherLengths] = [] } = keys;
  if (keys.crash !== undefined || keys.babble !== undefined)
    throw source.error([], 'a node must know of a crash or of babbling before it starts', IN_THE_CAMPAIGN);
  if (wantedUs < nowUs)
    throw source.error(['at'], `it is already ${formatTime(nowUs)}`, 'at counts from the start; leave it out for now');
  const clocksUs = await forAll(bench.boards, async (board) => (await board.ping()).t);
  const at = Math.max(wantedUs, Math.max(...clocksUs) + (bench.clock === realClock ? SERIAL_LEAD_US : 1));
  const isOfRestBus = REST_BUS_EFFECTS.some((effect) => keys[effect] !== undefined);
  if (isOfRestBus || forUs === undefined || otherLengths.length > 0 || keys.until !== undefined) return { ...keys, at };
  const timed = { ...keys, at, until: at + forUs };
  delete timed.for;
  return timed;
}

function faultOf(keys: FaultKeys, { whole, benchFile }: Subject, source: KeySource): Fault {
  const context: FaultContext = {
    set: whole.set,
    durationUs: whole.durationUs,
    allExtended: whole.layout === 'extended',
    protection: whole.protection,
    placeOf: (key) => source.placeOf([key]),
    error: (key, problem, fix) => source.error([key], problem, fix),
  };
  const fault = readFault(keys, context);
  // Placing the devices refuses a fault that this bench cannot give.
  withDevices(withFault(whole, fault, source), benchFile);
  if (fault.kind === 'rest-bus') refuseBurst(fault, whole, source);
  return fault;
}

function withFault(campaign: Campaign, fault: Fault, source: KeySource): Campaign {
  const { faults, placeOf } = campaign;
  const { length } = faults;
  return {
    ...campaign,
    faults: [...faults, fault],
    placeOf: (...path) => (path[0] === 'faults' && path[1] === length ? source.placeOf([]) : placeOf(...path)),
  };
}

/** Frames that are more than a period late wait for each other, and need a longer deadline than the node was given. */
function refuseBurst({ target, byUs = 0 }: RestBusFault, { set }: Campaign, source: KeySource): void {
  const periodUs = set.messages.find((message) => byPriority(message, target) === 0)?.periodUs ?? Infinity;
  if (byUs <= periodUs) return;
  const problem = `a running message can be late by at most its period, ${formatTime(periodUs)}`;
  throw source.error(['by'], problem, `for more, ${IN_THE_CAMPAIGN}`);
}

function refuseFixedTables({ label, greeting }: BoardDriver, source: KeySource): void {
  if (greeting.caps.includes(LIVE_CAPABILITY)) return;
  const problem = `${label} takes no fault while it runs: its firmware has no ${LIVE_CAPABILITY} in its greeting`;
  throw new InputError(source.placeOf([]), problem, IN_THE_CAMPAIGN);
}
