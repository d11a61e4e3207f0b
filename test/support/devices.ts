// Campaigns on the example's database, with a device in the place of its ECU.
import { readFileSync } from 'node:fs';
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

/** A zombie has ended, and only waits for its parent. */
export function isAlive(pid: number) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}
