// What the service offers. A request only ever picks from these lists, so it cannot name a path, a device or a command.
import { readdir } from 'node:fs/promises';
import { join, parse } from 'node:path';
import { loadBenchFile } from '../bench/bench-file.js';
import { InputError } from '../input/input-error.js';
import { readTextFile } from '../input/text-file.js';
import { MAX_YAML_BYTES } from '../input/yaml-file.js';

const MAX_DEPTH = 4;

export interface ServedBench {
  name: string;
  kind: 'simulated' | 'serial' | 'adapter';
  nodes: string[];
  /** Absent for the bench that is built from each campaign. */
  path?: string;
}

/** The simulated bench, and one for each file, named after it. */
export function loadBenches(paths: string[]): ServedBench[] {
  const benches: ServedBench[] = [{ name: 'simulated', kind: 'simulated', nodes: [] }];
  for (const path of paths) {
    const file = loadBenchFile(path);
    const { name } = parse(path);
    if (benches.some((other) => other.name === name)) {
      throw new InputError({ file: path }, `there is already a bench named ${name}`, 'rename the file');
    }
    const nodes = file.kind === 'adapter' ? [] : [...file.nodes.keys()];
    benches.push({ name, kind: file.kind, nodes, path });
  }
  return benches;
}

export interface CampaignFolder {
  path: string;
  /** Goes before the ids of its campaigns. */
  prefix: string;
}

function isCampaign(path: string): boolean {
  try {
    return /(^|[{,]\s*)["']?(messages|protocol)["']?\s*:/m.test(readTextFile(path, { maxBytes: MAX_YAML_BYTES }).text);
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** Links are not followed, since they may lead out of the folder. */
async function walk(path: string, prefix: string, depth: number, found: Map<string, string>): Promise<void> {
  const entries = await readdir(path, { withFileTypes: true }).catch(() => []);
  for (const entry of entries.sort((a, b) => a.name.localeCompare(b.name))) {
    const inner = join(path, entry.name);
    if (/^(\..*|node_modules|runs)$/.test(entry.name)) continue;
    if (entry.isDirectory() && depth < MAX_DEPTH) await walk(inner, `${prefix}${entry.name}/`, depth + 1, found);
    if (entry.isFile() && /\.ya?ml$/i.test(entry.name) && isCampaign(inner)) found.set(prefix + entry.name, inner);
  }
}

/** The path of each campaign, by its id. */
export async function listCampaigns(folders: CampaignFolder[]): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  for (const { path, prefix } of folders) await walk(path, prefix, 1, found);
  return found;
}
