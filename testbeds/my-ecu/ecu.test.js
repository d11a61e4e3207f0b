// Scripted tests of the ECU, for Vitest. Each writes a run folder under runs.
import { fileURLToPath, URL } from 'node:url';
import { runScript } from 'canrig';
import { expect, test } from 'vitest';

const campaign = fileURLToPath(new URL('scripted.yaml', import.meta.url));

test('a stale Command stops the drive, and leaves a code that can be cleared', async ({ signal }) => {
  async function script(bench) {
    await bench.set({ 'Command.Speed': 84 });
    await bench.waitForValue('Status.Echo', 84, '50ms');

    const frozenUs = await bench.inject({ freezeCounter: 'Command', for: '200ms' });
    const timeout = await bench.waitForValue('Status.Timeout', 1, '150ms');
    expect(timeout.timeUs - frozenUs).toBeGreaterThan(90_000);
    expect(timeout.signals.Echo).toBe(0);

    await bench.waitForValue('Status.Echo', 84, '150ms');
    expect(await bench.readDtcs('ECU')).toEqual(['U0447-00']);
    expect([...(await bench.request('ECU', '14 FF FF FF'))]).toEqual([0x54]);
    expect(await bench.readDtcs('ECU')).toEqual([]);
  }
  await runScript(campaign, script, { signal });
});

test('a bus-off in the middle of a timeout takes its 100 ms, and does not end the timeout', async ({ signal }) => {
  async function script(bench) {
    await bench.advance('50ms');
    await bench.inject({ drop: 'Command', for: '500ms' });
    await bench.waitForValue('Status.Timeout', 1, '150ms');

    const struckUs = await bench.inject({ drive: true, id: 'Status', field: 'crc-delimiter', repeat: 32 });
    const back = await bench.waitForFrame('Status', '150ms');
    expect(back.timeUs - struckUs).toBeGreaterThan(100_000);
    expect(back.signals.Timeout).toBe(1);
  }
  await runScript(campaign, script, { signal });
});
