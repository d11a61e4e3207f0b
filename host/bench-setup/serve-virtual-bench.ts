import { existsSync, readFileSync, statSync } from 'node:fs';
import type { BenchError } from '../bench/bench-error.js';
import { loadBenchFile, type BenchFile } from '../bench/bench-file.js';
import { withListener } from '../campaign/load.js';
import { loadCampaign } from '../extensions/campaigns.js';
import { NODE_PROTOCOLS } from '../extensions/registry.js';
import { servePtyBench } from '../virtual-bench/pty-bench.js';
import { buildVirtualBench } from '../virtual-bench/wiring.js';
import { findCampaign, testbedPath } from '../campaign/testbeds.js';
import { InputError } from '../input/input-error.js';
import { loadMessageSet } from '../messages/load.js';
import { writeBenchFile } from './write-bench-file.js';

/** Options of `serveVirtualBench`. */
export interface VirtualBenchOptions {
  /** A campaign or message set that names the nodes. The default is N1, N2 and N3. */
  nodesFrom?: string;
  /** A simulated bench file that gives the boards limits, drift or defects. The default is the campaign's. */
  bench?: string;
  /** A SocketCAN interface that gets the bus's frames, in place of a virtual slcan adapter. */
  monitor?: string;
  /** The bench file to write. The default is `bench.yaml`. */
  out?: string;
}

/** Virtual boards that run until they are closed. */
export interface ServedVirtualBench {
  /** The bench file that names their ports. */
  path: string;
  nodes: string[];
  /** Resolves, with the cause, if a pseudo-terminal or the monitor's interface fails. */
  broken: Promise<BenchError>;
  close(): Promise<void>;
}

type SimulatedBench = Extract<BenchFile, { kind: 'simulated' }>;

const HEADER = '# Written by canrig bench virtual. These ports exist only while it runs.\n';

/**
 * Puts virtual boards on pseudo-terminals, in real time, and writes their bench file. It needs socat.
 * @param options The nodes, the boards' properties and the file to write.
 */
export async function serveVirtualBench(options: VirtualBenchOptions = {}): Promise<ServedVirtualBench> {
  const { nodesFrom, out = 'bench.yaml' } = options;
  const { names, benchPath } = readNodes(nodesFrom === undefined ? testbedPath('mrmc-plus') : findCampaign(nodesFrom));
  const simulated = readSimulatedBench(options.bench, benchPath);
  refuseDevices(simulated);
  const bench = buildVirtualBench(names, simulated, NODE_PROTOCOLS);
  refuseToOverwrite(out);
  const { benchFile, broken, close } = await servePtyBench(names, bench, options.monitor);
  try {
    writeBenchFile(out, HEADER + benchFile);
  } catch (error) {
    await close();
    throw error;
  }
  return { path: out, nodes: names, broken, close };
}

function readNodes(path: string): { names: string[]; benchPath?: string } {
  if (!/\.ya?ml$/i.test(path)) return { names: withListener(loadMessageSet(path).nodes) };
  const { set, benchPath } = loadCampaign(path);
  return { names: set.nodes, benchPath };
}

/** A campaign's own bench counts only if it is a simulated one: it may well be the file that is about to be written. */
function readSimulatedBench(named: string | undefined, ofCampaign: string | undefined): SimulatedBench | undefined {
  const path = named ?? (ofCampaign !== undefined && existsSync(ofCampaign) ? ofCampaign : undefined);
  const file = path === undefined ? undefined : loadBenchFile(path);
  if (!file || file.kind === 'simulated') return file;
  if (named === undefined) return undefined;
  throw file.source.error([], 'this bench file names ports', 'give one with simulated: true');
}

/** Leaving them out would give a verdict on a bus without their load, and none on them. */
function refuseDevices(simulated: SimulatedBench | undefined): void {
  if (!simulated?.devices?.size && !simulated?.ecus) return;
  throw simulated.source.error(
    ['devices'],
    'bench virtual does not play third-party devices',
    'give this file to canrig run --bench, or give --bench one without devices',
  );
}

function refuseToOverwrite(path: string): void {
  if (!existsSync(path) || (statSync(path).isFile() && readFileSync(path, 'utf8').startsWith(HEADER))) return;
  throw new InputError(
    { file: path },
    'this exists, and bench virtual did not write it',
    'name another file with --out',
  );
}
