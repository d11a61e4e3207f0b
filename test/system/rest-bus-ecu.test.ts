// The example ECU has a profile 1 receiver of its own, so it is a second opinion on what the rest bus sends.
import { expect, it } from 'vitest';
import { search } from '../search/searching.js';
import { kinds, runCampaignFile } from '../support/campaigns.js';
import { ROOT } from '../support/cli.js';

const onEcu = (keys, BUG = 'NO_BUG') => ({
  messages: `${ROOT}/testbeds/my-ecu/car.dbc`,
  bitrate: '500k',
  offsets: 'zero',
  driverCheck: false,
  bench: { devices: { ECU: { firmware: `${ROOT}/testbeds/my-ecu/ecu.js`, env: { BUG } } } },
  protect: { Command: { profile: 1, dataId: 0x123 } },
  signals: { 'Command.Speed': 84 },
  ...keys,
});

it.each([
  [{ drop: 'Command' }, 1],
  [{ late: 'Command', by: '5ms' }, 0],
  [{ wrongLength: 'Command', size: 7 }, 1],
  [{ wrongChecksum: 'Command' }, 1],
  [{ freezeCounter: 'Command' }, 1],
  [{ jumpCounter: 'Command', step: 3 }, 1],
  [{ jumpCounter: 'Command', step: 2 }, 0],
])('under %j the ECU has Timeout %i, and takes the rest bus before and after', async (fault, timeout) => {
  const { first } = await runCampaignFile(
    onEcu({
      faults: [{ ...fault, at: '300ms', until: '600ms' }],
      expect: [
        { signal: 'Status.Echo', equals: 84, at: '50ms', until: '300ms' },
        { signal: 'Status.Timeout', equals: timeout, at: '450ms', until: '600ms' },
        { signal: 'Status.Timeout', equals: 0, at: '700ms' },
      ],
    }),
  );
  expect(first.findings.filter(({ verdict }) => verdict !== 'pass')).toEqual([]);
  expect(first.expectations).toHaveLength(3);
});

it('drive puts a device bus-off, which is no failure, and the record names its frames', async () => {
  const faults = [{ node: 'bus', drive: true, id: 'Status', field: 'crc-delimiter', repeat: 32, at: '300ms' }];
  const run = await runCampaignFile(onEcu({ faults, expect: [{ device: 'ECU', busOffRecovery: ['90ms', '130ms'] }] }));
  expect([run.code, run.faults().map(({ id }) => id)]).toEqual([0, Array(32).fill(0x200)]);
});

it("a signal or a rest-bus fault in the device's own message is refused", async () => {
  for (const keys of [{ signals: { Echo: 1 } }, { faults: [{ drop: 'Status' }] }]) {
    const { code, stderr } = await runCampaignFile(onEcu(keys));
    expect([code, stderr]).toEqual([2, expect.stringMatching(/campaign.yaml:\d+: .*device/)]);
  }
});

it('shrink finds the shortest drop that times the ECU out', async () => {
  const faults = [
    { wrongChecksum: 'Command', at: '100ms', for: '20ms' },
    { drop: 'Command', at: '300ms', until: '800ms' },
  ];
  const { result, replay } = await search('shrink', onEcu({ faults, expect: [{ signal: 'Timeout', equals: 0 }] }));
  const [{ drop, until }, ...others] = result.shrunk.faultEntries;
  // The last Command is due at 290 ms, and the ECU waits 100 ms.
  expect([drop, others, Math.round(parseInt(until) / 1000)]).toEqual([0x100, [], expect.closeTo(390, -1.5)]);
  expect(kinds(await replay())).toContain('expectation-broken');
});

it('shrink keeps the fault whose answer is missing', async () => {
  const faults = [{ freezeCounter: 'Command', at: '300ms', until: '600ms' }];
  const expected = [{ signal: 'Timeout', equals: 1, at: '300ms', within: '150ms' }];
  const { result } = await search('shrink', onEcu({ faults, expect: expected }, 'STALE_COMMAND'));
  expect(result.shrunk.faultEntries).toMatchObject([{ freezeCounter: 0x100, at: '300ms', until: '600ms' }]);
  expect(result.shrunk.after.durationUs).toBeLessThan(500_000);
});
