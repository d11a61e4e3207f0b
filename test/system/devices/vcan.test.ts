import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { expect, it } from 'vitest';
import { GUEST_EXCHANGE, runInGuest } from '../../../scripts/guest/guest.js';
import { ROOT } from '../../support/cli.js';
import { deviceFiles, example } from '../../support/devices.js';

it(
  'the example on vcan gets the rest bus from the host, and is not called physical',
  { timeout: 660_000 },
  async () => {
    const path = deviceFiles({ adapter: { socketcan: 'vcan0' }, devices: { ECU: {} } }, { duration: '3s' });
    cpSync(example(''), path('my-ecu'), { recursive: true });
    execFileSync('make', ['ecu'], { cwd: path('my-ecu') });
    const { code, output, files } = await runInGuest(
      ['sh', 'test/system/guest/adapter.sh', GUEST_EXCHANGE, path('my-ecu/ecu'), path('campaign.yaml')],
      // Under emulation the host would not keep up with real time.
      { cwd: ROOT, timeoutMs: 600_000, instructionClock: true },
    );
    expect(code, output).toBe(0);
    const { bench, cases } = JSON.parse(files['results.json']);
    expect([bench.kind, cases[0].messages]).toEqual(['simulated', []]);
    expect(cases[0].devices[0].frames).toBeGreaterThan(100);
    expect(files['candump.log'].match(/ 100#/g)).toHaveLength(300);
  },
);
