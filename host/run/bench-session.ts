// Locks and connects a bench for a campaign, runs cases on it, and releases it.
import type { Logger } from 'pino';
import type { Greeting } from '../../firmware-protocol/commands.js';
import { BenchError, orBenchError } from '../bench/bench-error.js';
import { loadBenchFile, type BenchFile } from '../bench/bench-file.js';
import type { Bench, EcuCase, Wiring } from '../bench/bench.js';
import { realClock } from '../bench/clock.js';
import { lockBench } from '../bench/lock.js';
import { pinIdentities, RECOVERY_WAITS_MS, reviveBench } from '../bench/recovery.js';
import { serialWiring } from '../bench/serial-wiring.js';
import { caseWithout } from '../judge/judge.js';
import type { CaseResult, Finding } from '../record/results.js';
import type { Campaign } from '../campaign/campaign.js';
import { watchedDevices, withDevices } from '../campaign/devices.js';
import { adapterKind, withoutVirtualNodes } from './adapter-bench.js';
import type { CaseOptions } from './case-options.js';
import { checkDrivers, type DriverCheckOutcome } from './driver-check/driver-check.js';
import { setupOfCampaign } from './driver-check/subjects.js';
import { checkBenchFile, checkBoards } from './fit.js';
import type { Case } from '../campaign/plan.js';
import { nodeProtocolsOf, ownBenchOf, type OwnBench, type Protocols } from './protocol.js';
import { benchFailure, interrupted, runCase } from './run-case.js';
import { simulatedWiringOf } from '../virtual-bench/devices.js';
import { slotsOf } from '../virtual-bench/ecu/slots.js';

export interface BenchSession {
  readonly kind: Bench['kind'];
  readonly boards: ({ label: string } & Greeting)[];
  readonly hasMonitor: boolean;
  /**
   * After a case that ended in an error, the bench is recovered first. A `variant` stands in for the session's campaign.
   * It must have the same nodes and bit rate, and ask no more of the boards, which are not checked again.
   */
  runCase(testCase: Case, options: CaseOptions, variant?: Campaign): Promise<CaseResult>;
  /** Absent without boards. After a `BenchError`, the bench is recovered before the next case. */
  checkDrivers?(options: Pick<CaseOptions, 'log' | 'signal'>): Promise<DriverCheckOutcome | BenchError>;
  close(): Promise<void>;
}

/** The bench file that a run uses, checked against the campaign as far as that goes without touching a board. */
export function benchFileFor(
  protocols: Protocols,
  campaign: Campaign,
  path: string | undefined,
): BenchFile | undefined {
  const chosen = path ?? campaign.benchPath;
  if (chosen === undefined) return undefined;
  const file = loadBenchFile(chosen, path === undefined ? campaign.placeOf('bench') : undefined);
  checkBenchFile(protocols, campaign, file);
  return file;
}

/**
 * Throws a `BenchError` if the bench cannot be had, and an `InputError` if the campaign asks too much of its boards.
 */
export async function openBenchSession(
  protocols: Protocols,
  campaign: Campaign,
  file: BenchFile | undefined,
  log: Logger,
): Promise<BenchSession> {
  const own = ownBenchOf(protocols, campaign);
  if (own) return sessionOnOwn(own);
  const placed = withDevices(campaign, file);
  const open = async (wiring: Wiring): Promise<BenchSession> => {
    const session = await sessionOn(
      protocols,
      { ...wiring, devices: watchedDevices(placed, wiring.devices) },
      placed,
      log,
    );
    return {
      ...session,
      runCase: (testCase, options, variant) =>
        session.runCase(testCase, options, variant && withDevices(variant, file)),
    };
  };
  if (file?.kind !== 'serial' && file?.kind !== 'adapter') return open(virtualWiringOf(protocols, placed, file));
  const release = await lockBench(file, `the campaign ${campaign.name}`);
  try {
    const kind = file.kind === 'adapter' ? await adapterKind(file, placed) : undefined;
    const session = await open(file.kind === 'serial' ? serialWiring(file) : virtualWiringOf(protocols, placed, file));
    return { ...(kind ? throughAdapter(session, kind) : session), close: () => session.close().finally(release) };
  } catch (error) {
    await release();
    throw error;
  }
}

function virtualWiringOf(protocols: Protocols, campaign: Campaign, file: BenchFile | undefined): Wiring {
  const slots = file ? slotsOf(campaign, file) : [];
  const traits = file?.kind === 'simulated' ? file : undefined;
  return simulatedWiringOf(campaign.set.nodes, traits, nodeProtocolsOf(protocols), slots);
}

function throughAdapter(session: BenchSession, kind: BenchSession['kind']): BenchSession {
  return {
    kind,
    boards: [],
    hasMonitor: true,
    runCase: async (...args) => withoutVirtualNodes(await session.runCase(...args)),
    close: () => session.close(),
  };
}

export function sessionOnOwn(bench: OwnBench): BenchSession {
  return {
    kind: 'simulated',
    boards: [],
    hasMonitor: false,
    runCase: async (testCase, options) => (await bench.runCase(testCase, options)) ?? interrupted(testCase),
    close: () => Promise.resolve(),
  };
}

/** A session on boards that need no lock, or that the caller has locked. */
export async function sessionOn(
  protocols: Protocols,
  wiring: Wiring,
  campaign: Campaign,
  log: Logger,
): Promise<BenchSession> {
  const monitorBitrate =
    campaign.capture || campaign.expectations || wiring.devices?.size ? campaign.bitrate : undefined;
  const first = await reviveBench(wiring, { log, monitorBitrate });
  let { bench } = first;
  try {
    checkBoards(protocols, campaign, bench);
  } catch (error) {
    await bench.close();
    throw error;
  }
  const pinned = pinIdentities(wiring, bench);
  let notes = first.steps.length > 0 ? [recovered(first.steps)] : [];
  let failure: BenchError | undefined;
  let waitsMs = RECOVERY_WAITS_MS;

  const recover = async (options: CaseOptions): Promise<void> => {
    await bench.close();
    const revived = await orBenchError(reviveBench(pinned, { ...options, monitorBitrate, after: failure, waitsMs }));
    // Once a board has failed to come back, later cases do not wait for it again.
    waitsMs = revived instanceof BenchError ? [] : RECOVERY_WAITS_MS;
    if (revived instanceof BenchError) throw new BenchError(`the bench was not recovered: ${revived.message}`);
    bench = revived.bench;
    failure = undefined;
    notes.push(recovered([...revived.steps, 'opened its ports again']));
  };

  return {
    kind: bench.kind,
    boards: bench.boards.map(({ label, greeting }) => ({ label, ...greeting })),
    hasMonitor: bench.monitor !== undefined,
    async runCase(testCase, options, variant = campaign) {
      const unrecovered = failure && (await orBenchError(recover(options)));
      if (unrecovered) return options.signal?.aborted ? interrupted(testCase) : benchFailure(testCase, unrecovered);
      const onFailure = (error: BenchError): void => void (failure = error);
      const run = (): Promise<CaseResult> => runCase(bench, variant, testCase, { ...options, protocols, onFailure });
      const result = await (wiring.ecus?.during(ecuCaseOf(variant, options), run) ?? run());
      if (result instanceof BenchError) {
        // The next case starts the devices afresh, and the boards are sound.
        failure = undefined;
        return deviceFailure(testCase, result);
      }
      const findings = [...result.findings, ...notes];
      notes = [];
      return { ...result, findings };
    },
    async checkDrivers(options) {
      // A monitor that the campaign does not use may be broken, unless it is the simulator's own.
      const monitor = monitorBitrate !== undefined || bench.clock !== realClock;
      const setup = setupOfCampaign(protocols, campaign, bench);
      const outcome = await orBenchError(checkDrivers(bench, setup, { ...options, monitor }));
      if (outcome instanceof BenchError) failure = outcome;
      return outcome;
    },
    async close() {
      await wiring.ecus?.close();
      await bench.close();
    },
  };
}

function ecuCaseOf({ bitrate, dataBitrate }: Campaign, { log, signal, recorder, onWaiting }: CaseOptions): EcuCase {
  return { bitrate, dataBitrate, log, signal, onWaiting, onState: (change) => recorder?.state(change) };
}

function deviceFailure(testCase: Case, { message }: BenchError): CaseResult {
  return caseWithout(testCase, [{ kind: 'device-error', verdict: 'error', text: message }]);
}

function recovered(steps: string[]): Finding {
  return { kind: 'recovered', verdict: 'pass', text: `the bench was recovered before this case: ${steps.join('; ')}` };
}
