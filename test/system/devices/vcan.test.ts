import { writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { GUEST_EXCHANGE, runInGuest } from '../../../scripts/guest/guest.js';
import { ROOT } from '../../support/cli.js';
import { exampleVerdicts, madeExample, verdictsOf } from '../../support/devices.js';

it(
  "on vcan the example's campaign gives the verdicts of WebAssembly, and the bench is not called physical",
  { timeout: 660_000 },
  async () => {
    // With this bug, one run has both verdicts.
    const path = madeExample('ecu', 'ecu.wasm', 'BUG=COUNTER_WRAP');
    writeFileSync(path('bench-vcan.yaml'), 'adapter: { socketcan: vcan0 }\ndevices: { ECU: {} }\n');
    const inputs = ['ecu', 'campaign.yaml', 'bench-vcan.yaml'].map((name) => path(name));
    const { code, output, files } = await runInGuest(
      ['sh', 'test/system/guest/adapter.sh', GUEST_EXCHANGE, ...inputs],
      // Under emulation the host would not keep up with real time.
      { cwd: ROOT, timeoutMs: 600_000, instructionClock: true },
    );
    expect(code, output).toBe(1);
    const results = JSON.parse(files['results.json']);
    const [{ messages, findings }] = results.cases;
    expect(verdictsOf(results), output).toEqual(await exampleVerdicts(path, 'bench-wasm.yaml'));
    expect(findings.filter(({ verdict }) => verdict !== 'pass')).toMatchObject([
      { text: expect.stringContaining('counter 15, not 0') },
    ]);
    expect([results.bench.kind, messages]).toEqual(['simulated', []]);
    // 4 s of a frame every 10 ms, of which 500 ms are dropped.
    expect(files['candump.log'].match(/ 100#/g)).toHaveLength(350);
  },
);
