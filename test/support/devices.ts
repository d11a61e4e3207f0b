// Campaigns on the example's database, with a device in the place of its ECU.
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { stringify } from 'yaml';
import { testbedPath } from '../../host/campaign/testbeds.js';
import { canrig, scratch } from './cli.js';

export const example = (file: string) => testbedPath('my-ecu', file);

/** Every attempt of the ECU fails, until it is bus-off. */
export const BUS_OFF = { node: 'ECU', field: 'data', bit: 3, repeat: 60, at: '300ms' };

/** `bench` has the keys of the bench file, which is a simulated one unless it has an adapter or an injector. */
export function deviceFiles(bench, campaign = {}, files = {}) {
  return scratch({
    'bench.yaml': stringify(bench.adapter || bench.injector ? bench : { simulated: true, ...bench }),
    'campaign.yaml': stringify({ messages: example('car.dbc'), duration: '1s', bench: 'bench.yaml', ...campaign }),
    ...files,
  });
}

export async function runFiles(path, ...flags: string[]) {
  const run = await canrig('run', path('campaign.yaml'), '--out', path('run'), '--json', ...flags);
  const results = run.stdout ? run.json() : undefined;
  const first = results?.cases[0];
  return {
    ...run,
    path,
    results,
    first,
    read: (file, index = 0) => readFileSync(path(`run/cases/${results.cases[index].name}/${file}`), 'utf8'),
    /** The first case's findings that are no notes. */
    problems: first?.findings.filter(({ verdict }) => verdict !== 'pass').map(({ kind, text }) => `${kind}: ${text}`),
  };
}

export function runDevice(ECU, campaign = {}, files = {}, ...flags: string[]) {
  return runFiles(deviceFiles({ devices: { ECU } }, campaign, files), ...flags);
}

/** A copy of the example, in which `make` has run with these arguments. */
export function madeExample(...makeArgs: string[]) {
  const path = scratch();
  cpSync(example(''), path(), { recursive: true });
  execFileSync('make', makeArgs, { cwd: path() });
  return path;
}

/** The first case's verdict, and that of each expectation by its name. */
export function verdictsOf({ cases: [{ verdict, expectations }] }) {
  return { verdict, ...Object.fromEntries(expectations.map((each) => [each.name, each.verdict])) };
}

/** The verdicts of the example's campaign on one of its bench files, in a copy that `madeExample` gave. */
export async function exampleVerdicts(path, bench: string) {
  const run = await canrig('run', path('campaign.yaml'), '--bench', path(bench), '--out', scratch()('run'), '--json');
  return verdictsOf(run.json());
}

/** A zombie has ended, and only waits for its parent. */
export function isAlive(pid: number) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}
