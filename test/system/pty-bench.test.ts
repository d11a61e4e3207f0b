import { spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { campaignFiles } from '../support/campaigns.js';
import { BIN, canrig, scratch } from '../support/cli.js';
import { byNode, withoutErrorFrames, asMeasured } from '../support/same-run.js';
import { startVirtualBench } from '../support/virtual-bench.js';

it('boards on pseudo-terminals give the results, frames and faults of boards in process', async () => {
  const path = campaignFiles({
    policy: ['standard', 'wcter', 'mrmc', 'mrmc+'],
    bench: { nodes: { N1: { drift: '200ppm', latency: '30us' } } },
    faults: [
      { node: 'N3', rate: '100/s', level: 'recessive', length: [1, 6] },
      { node: 'N2', id: 538, field: 'data', bit: 10, repeat: 3 },
      { node: 'N3', crash: '400ms', restart: '401ms' },
    ],
  });
  const { stop } = await startVirtualBench(path('ptys.yaml'), path('campaign.yaml'));
  const serial = await canrig('run', path('campaign.yaml'), '--bench', path('ptys.yaml'), '--out', path('a'), '--json');
  const inProcess = await canrig('run', path('campaign.yaml'), '--out', path('b'), '--json');

  expect(asMeasured(serial.json())).toEqual(asMeasured(inProcess.json()));
  expect(serial.json()).toMatchObject({ verdict: 'pass', bench: { kind: 'simulated' } });
  for (const { name } of serial.json().cases) {
    for (const file of ['frames.log', 'faults.jsonl', 'states.jsonl']) {
      const [a, b] = ['a', 'b'].map((run) => readFileSync(path(`${run}/cases/${name}/${file}`), 'utf8'));
      expect(a).not.toBe('');
      if (file === 'states.jsonl') expect(byNode(a)).toEqual(byNode(b));
      else expect(a).toBe(withoutErrorFrames(b));
    }
  }

  appendFileSync(path('ptys.yaml'), 'devices: { ABS: [{ id: 0x700, period: 10ms }] }\n');
  const resumed = await canrig(
    'run',
    path('campaign.yaml'),
    '--bench',
    path('ptys.yaml'),
    '--out',
    path('a'),
    '--resume',
  );
  expect([resumed.code, resumed.stderr]).toEqual([2, expect.stringContaining('another bench')]);

  const { port } = parse(readFileSync(path('ptys.yaml'), 'utf8')).injector;
  expect([existsSync(port), await stop(), existsSync(port)]).toEqual([true, 0, false]);
});

it('bench virtual says so when socat is missing', () => {
  const path = scratch();
  const { status, stderr } = spawnSync(process.execPath, [BIN, 'bench', 'virtual'], {
    cwd: path(),
    env: { PATH: path() },
    encoding: 'utf8',
  });
  expect([status, stderr]).toEqual([3, expect.stringContaining('socat is not installed')]);
});

it('bench virtual refuses third-party devices, which it would leave off the bus', async () => {
  const path = scratch({ 'sim.yaml': 'simulated: true\ndevices:\n  ABS: [{ id: 0x20, period: 10ms }]\n' });
  const { code, stderr } = await canrig('bench', 'virtual', '--bench', path('sim.yaml'), '--out', path('bench.yaml'));
  expect([code, stderr]).toEqual([2, expect.stringContaining('does not play third-party devices')]);
});

it('bench virtual refuses a folder that cannot be made', async () => {
  const { code, stderr } = await canrig('bench', 'virtual', '--out', '/proc/canrig/bench.yaml');
  expect([code, stderr]).toEqual([2, expect.stringContaining('/proc/canrig/bench.yaml')]);
});

it('bench virtual leaves a bench file that somebody wrote', async () => {
  const path = scratch({ 'bench.yaml': 'simulated: true' });
  expect((await canrig('bench', 'virtual', '--out', path('bench.yaml'))).code).toBe(2);
  expect(readFileSync(path('bench.yaml'), 'utf8')).toBe('simulated: true');
});
