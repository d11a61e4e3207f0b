// The worked example: its tutorial, its campaign in real time, and scripts on benches that do not stand still.
import { spawnSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { buildCampaign } from '../../../host/extensions/campaigns.js';
import { NODE_PROTOCOLS } from '../../../host/extensions/registry.js';
import { runScript } from '../../../host/script/run-script.js';
import { servePtyBench } from '../../../host/virtual-bench/pty-bench.js';
import { buildVirtualBench } from '../../../host/virtual-bench/wiring.js';
import { BIN, ROOT, scratch } from '../../support/cli.js';
import { example, exampleVerdicts, madeExample } from '../../support/devices.js';

/** A stall of the machine can time the ECU out, or leave a reaction unjudged. A defect shows in every attempt. */
const REAL_TIME = { retry: 3 };

it('every command of the tutorial prints the lines that it shows', () => {
  const path = scratch({ 'bin/canrig': `#!/bin/sh\nexec '${process.execPath}' '${BIN}' "$@"\n` });
  chmodSync(path('bin/canrig'), 0o755);
  const env = { ...process.env, PATH: `${path('bin')}:${process.env.PATH}`, EXAMPLE: example('') };
  const page = readFileSync(`${ROOT}/docs/tutorial-my-ecu.md`, 'utf8');
  const steps = [...page.matchAll(/^```console\n(.*?)^```/gms)].flatMap(([, block]) => block.split(/^\$ /m).slice(1));
  expect(steps.length).toBeGreaterThan(8);
  for (const step of steps) {
    const [command, ...shown] = step.trimEnd().split('\n');
    const { status, stdout, stderr } = spawnSync('sh', ['-c', command], { cwd: path(), env, encoding: 'utf8' });
    const lines = shown.filter((line) => line !== '…');
    expect(
      stdout.split('\n').filter((line) => lines.includes(line)),
      command + stderr,
    ).toEqual(lines);
    expect(status, command + stderr).toBe(step.includes('Verdict: fail') ? 1 : 0);
  }
});

it.each([
  ['NO_BUG', 'pass'],
  ['STALE_COMMAND', 'fail'],
])('with %s the campaign gives the same verdicts as WebAssembly and over TCP', REAL_TIME, async (BUG, verdict) => {
  const path = madeExample('ecu.wasm', `BUG=${BUG}`);
  vi.stubEnv('BUG', BUG);
  onTestFinished(() => void vi.unstubAllEnvs());
  const virtual = await exampleVerdicts(path, 'bench-wasm.yaml');
  expect([virtual.verdict, Object.keys(virtual).length]).toEqual([verdict, 8]);
  expect(await exampleVerdicts(path, 'bench-tcp.yaml')).toEqual(virtual);
});

const scripted = (keys = {}) =>
  buildCampaign({ messages: example('car.dbc'), duration: '2s', driverCheck: false, ...keys });

it('a script drives a program over TCP', REAL_TIME, async () => {
  async function script(bench) {
    await bench.set({ Speed: 84 });
    await bench.waitForValue('Echo', 84, '500ms');
    await bench.inject({ drop: 'Command' });
    await bench.waitForValue('Timeout', 1, '500ms');
    expect(await bench.readDtcs('ECU')).toEqual(['U0146-87']);
  }
  const protect = { Command: { profile: 1, dataId: 0x123 } };
  const campaign = scripted({ protect, diagnostics: { ECU: { request: 0x7e0, response: 0x7e8 } } });
  await runScript(campaign, script, { bench: example('bench-tcp.yaml'), out: scratch()('run') });
});

it('a script drives boards on serial ports', REAL_TIME, async () => {
  const names = ['ECU', 'Gateway', 'Body', 'Tester'];
  const served = await servePtyBench(names, buildVirtualBench(names, undefined, NODE_PROTOCOLS));
  onTestFinished(served.close);
  const path = scratch({ 'bench.yaml': served.benchFile });
  async function script(bench) {
    await bench.set({ Speed: 84 });
    await bench.waitForValue('Speed', 84, '500ms');
    await bench.inject({ drive: true, id: 'Status', field: 'crc-delimiter', repeat: 2 });
    const fromUs = await bench.inject({ wrongLength: 'Command', size: 2, for: '50ms' });
    let seen;
    do seen = await bench.waitForFrame('Command', '500ms');
    while (seen.frame.data.length === 8);
    expect(Math.abs(seen.timeUs - fromUs)).toBeLessThan(100_000);
  }
  const { results } = await runScript(scripted(), script, { bench: path('bench.yaml'), out: path('run') });
  expect(results.cases[0].faults).toBe(3);
});
