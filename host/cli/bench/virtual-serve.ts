import { once } from 'node:events';
import { existsSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { loadBenchFile, type BenchFile } from '../../bench/bench-file.js';
import { withListener } from '../../campaign/load.js';
import { loadCampaign } from '../../extensions/campaigns.js';
import { NODE_PROTOCOLS } from '../../extensions/registry.js';
import { servePtyBench } from '../../virtual-bench/pty-bench.js';
import { buildVirtualBench } from '../../virtual-bench/wiring.js';
import { findCampaign, testbedPath } from '../../campaign/testbeds.js';
import { InputError } from '../../input/input-error.js';
import { loadMessageSet } from '../../messages/load.js';
import { makeFolder } from '../../record/make-folder.js';
import { printable } from '../../report/table.js';
import type { Session } from '../session.js';

export interface VirtualFlags {
  bench?: string;
  monitor?: string;
  out: string;
}

type Traits = Extract<BenchFile, { kind: 'simulated' }>;

const HEADER = '# Written by canrig bench virtual. These ports exist only while it runs.\n';

export async function serveVirtualBench(
  file: string | undefined,
  flags: VirtualFlags,
  session: Session,
): Promise<void> {
  const { names, benchPath } = readNodes(file === undefined ? testbedPath('mrmc-plus') : findCampaign(file));
  const traits = readTraits(flags.bench, benchPath);
  refuseDevices(traits);
  const bench = buildVirtualBench(names, traits, NODE_PROTOCOLS);
  const monitorInterface = readMonitor(flags.monitor);
  refuseToOverwrite(flags.out);
  const interrupt = session.catchInterrupt();
  const served = await servePtyBench(names, bench, monitorInterface);
  try {
    writeWhole(flags.out, HEADER + served.benchFile);
    session.stdout.write(`${printable(flags.out)}\n`);
    session.stderr.write(
      printable(
        `Virtual boards for ${names.join(', ')} are up. Run a campaign with --bench ${flags.out}; Ctrl-C ends them.`,
      ) + '\n',
    );
    if (!interrupt.aborted) await Promise.race([once(interrupt, 'abort'), served.broken]);
    if (!interrupt.aborted) throw await served.broken;
  } finally {
    await served.close();
  }
}

function readMonitor(text: string | undefined): string | undefined {
  const name = text?.replace(/^socketcan:/, '');
  if (name === undefined || /^[^\s:/]+$/.test(name)) return name;
  throw new InputError({ file: '--monitor' }, `"${text}" is no SocketCAN interface`, 'write it like socketcan:vcan0');
}

function readNodes(path: string): { names: string[]; benchPath?: string } {
  if (!/\.ya?ml$/i.test(path)) return { names: withListener(loadMessageSet(path).nodes) };
  const { set, benchPath } = loadCampaign(path);
  return { names: set.nodes, benchPath };
}

/** A campaign's own bench counts only if it is a simulated one: it may well be the file that is about to be written. */
function readTraits(flag: string | undefined, ofCampaign: string | undefined): Traits | undefined {
  const path = flag ?? (ofCampaign !== undefined && existsSync(ofCampaign) ? ofCampaign : undefined);
  const file = path === undefined ? undefined : loadBenchFile(path);
  if (file?.kind !== 'serial') return file;
  if (flag === undefined) return undefined;
  throw file.source.error([], 'this bench file names ports', 'give one with simulated: true');
}

/** Leaving them out would give a verdict on a bus without their load, and none on them. */
function refuseDevices(traits: Traits | undefined): void {
  if (!traits?.devices?.size) return;
  throw traits.source.error(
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

/** A script that waits for the file to appear must find all of it. */
function writeWhole(path: string, text: string): void {
  try {
    makeFolder(dirname(path));
    writeFileSync(`${path}.part`, text);
    renameSync(`${path}.part`, path);
  } catch (error) {
    throw new InputError(
      { file: path },
      `cannot write this (${(error as NodeJS.ErrnoException).code})`,
      'name another file with --out',
    );
  }
}
