// Proves that a bench is what its file says. It opens the ports that the file names, and no others.
import { pino, type Logger } from 'pino';
import { BenchError } from '../bench/bench-error.js';
import { loadBenchFile } from '../bench/bench-file.js';
import {
  connectBench,
  connectBoard,
  expectedBoardsOf,
  type Bench,
  type ExpectedBoard,
  type Wiring,
} from '../bench/bench.js';
import { NODE_PROTOCOLS, PROTOCOLS } from '../extensions/registry.js';
import { checkConformance } from './conformance/conformance.js';
import { lockBench } from '../bench/lock.js';
import { serialWiring } from '../bench/serial-wiring.js';
import { withListener } from '../campaign/load.js';
import type { Campaign } from '../campaign/campaign.js';
import { watchedDevices, withDevices } from '../campaign/devices.js';
import { checkBitrateOptions } from '../input/option-range.js';
import { checkNodeDrivers } from './check-drivers.js';
import { checkWiring } from './check-wiring.js';
import { Checklist, type BenchCheck } from './checklist.js';
import { checkBenchFile, checkBoards } from '../run/fit.js';
import { Prober } from './prober.js';
import { simulatedWiringOf } from '../virtual-bench/devices.js';
import { slotsOf } from '../virtual-bench/ecu/slots.js';

/** Options of `checkBench`. */
export interface BenchCheckOptions {
  /** The bit rate of the test runs. The default is the campaign's, then the bench file's. */
  bitrate?: number;
  /** Also check that the boards can run this campaign. An `InputError` says if they cannot. */
  campaign?: Campaign;
  /** Stops the checks with a `BenchError`. */
  signal?: AbortSignal;
  /** Told of each check as it ends. */
  onCheck?: (check: BenchCheck) => void;
}

/** What `canrig bench check --json` prints. */
export interface BenchReport {
  passed: boolean;
  /** `unknown` if the boards could not be greeted. */
  bench: { kind: Bench['kind'] | 'unknown' };
  checks: BenchCheck[];
}

/**
 * Proves by short runs that the boards, the monitor and the wires are as a bench file says. It sends frames and causes
 * error frames.
 * @param path The bench file. The default is the campaign's, or else `bench.yaml`.
 * @param options The bit rate, and a campaign to check the boards against.
 */
export async function checkBench(path?: string, options: BenchCheckOptions = {}): Promise<BenchReport> {
  checkBitrateOptions(options);
  const file = loadBenchFile(path ?? options.campaign?.benchPath ?? 'bench.yaml');
  if (file.kind === 'adapter') {
    throw file.source.error(
      ['adapter'],
      'this bench has no boards to check',
      'run a campaign on it, which checks the adapter',
    );
  }
  if (options.campaign) checkBenchFile(PROTOCOLS, options.campaign, file);
  const campaign = options.campaign && withDevices(options.campaign, file);
  const bitrate = options.bitrate ?? campaign?.bitrate;
  if (file.kind === 'simulated') {
    const named = campaign?.set.nodes ?? [...file.nodes.keys()];
    const slots = campaign ? slotsOf(campaign, file) : [];
    const wiring = simulatedWiringOf(withListener(named.length > 0 ? named : ['N1']), file, NODE_PROTOCOLS, slots);
    return checkWired(wiring, { ...options, campaign, bitrate });
  }
  const release = await lockBench(file, 'bench check');
  const wiring = serialWiring(file);
  const devices = campaign ? watchedDevices(campaign, wiring.devices) : wiring.devices;
  return checkWired({ ...wiring, devices }, { ...options, campaign, bitrate: bitrate ?? file.bitrate }).finally(
    release,
  );
}

export async function checkWired(wiring: Wiring, options: BenchCheckOptions = {}): Promise<BenchReport> {
  const log = pino({ enabled: false });
  const list = new Checklist(options);
  const report = (kind: BenchReport['bench']['kind']): BenchReport => ({
    passed: list.passed,
    bench: { kind },
    checks: list.checks,
  });
  const owners = new Map<string, string>();
  for (const expected of expectedBoardsOf(wiring)) {
    await list.check(
      expected.label,
      async () =>
        `${await identify(wiring, expected, owners, log)}, ${await conforms(wiring, expected, options.signal)}`,
    );
  }
  if (!list.passed) {
    list.skip('the monitor and all wires');
    return report('unknown');
  }
  const bench = await connectBench(wiring, log);
  try {
    const { campaign } = options;
    if (campaign) {
      await list.check('campaign', async () => {
        checkBoards(PROTOCOLS, campaign, bench);
        return `the boards can do what ${campaign.name} asks`;
      });
    }
    const prober = new Prober(bench, { ...options, log });
    await checkWiring(bench, prober, list);
    if (list.passed) await checkNodeDrivers(bench, list, { ...options, bitrate: prober.bitrate, log });
    else list.skip("the nodes' drivers");
    return report(bench.kind);
  } finally {
    await bench.close();
  }
}

async function identify(
  wiring: Wiring,
  expected: ExpectedBoard,
  owners: Map<string, string>,
  log: Logger,
): Promise<string> {
  const [link, { role, uid, fw, proto }] = await connectBoard(wiring, expected, log);
  await link.close();
  if (owners.has(uid)) {
    throw new BenchError(
      `it has the id ${uid}, as has ${owners.get(uid)}; give each its own port, or run canrig bench flash`,
    );
  }
  owners.set(uid, expected.label);
  return `${role} ${uid}, firmware ${fw}, protocol ${proto}`;
}

async function conforms({ clock }: Wiring, { label, access }: ExpectedBoard, signal?: AbortSignal): Promise<string> {
  const port = await access.open(label);
  const { checks } = await checkConformance(port, clock, { signal }).finally(() => port.close());
  const failed = checks.filter(({ passed }) => !passed);
  if (failed.length === 0) return `${checks.length} protocol checks`;
  const causes = failed.map(({ name, cause }) => `${name} (${cause})`).join(', ');
  throw new BenchError(
    `its firmware fails ${failed.length} of ${checks.length} protocol checks: ${causes}; run canrig bench flash`,
  );
}
