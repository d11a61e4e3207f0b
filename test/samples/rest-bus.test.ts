import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { runCampaignFile } from '../support/campaigns.js';
import { canrig } from '../support/cli.js';
import { sample } from '../support/samples.js';

it("a real car's CAN FD rest bus carries a ramp, a big-endian counter and a sum", async () => {
  const database = sample('opendbc/ford_lincoln_base_pt.dbc');
  const rule = { profile: 'sum', checksum: 'LatCtlCpbltyDStat_No_Cs', counter: 'LatCtlCpbltyDStat_No_Cnt' };
  const { code, stderr, first, path } = await runCampaignFile({
    messages: database,
    bitrate: '500k',
    dataBitrate: '2M',
    offsets: 'zero',
    duration: '300ms',
    allow: 'deadline-miss',
    driverCheck: false,
    protect: { Lane_Assist_Data3_FD1: rule },
    signals: { 'BrakeSysFeatures.Veh_V_ActlBrk': { until: '200ms', from: 0, to: 100 } },
    faults: [{ jumpCounter: 'Lane_Assist_Data3_FD1', at: '100ms', for: '30ms' }],
  });
  expect(code, stderr).toBe(0);
  const log = path(`run/cases/${first.name}/frames.log`);
  const decoded = async (signal) => {
    const { stdout } = await canrig('capture', 'decode', log, database, '--signal', signal, '--format', 'jsonl');
    return stdout.split('\n').flatMap((line) => (line ? Object.values(JSON.parse(line).values) : []));
  };
  expect((await decoded('BrakeSysFeatures.Veh_V_ActlBrk')).slice(0, 12).map(Math.round)).toEqual([
    0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 100,
  ]);
  expect((await decoded(rule.counter)).slice(0, 7)).toEqual([0, 1, 2, 3, 5, 6, 7]);
  for (const [, hex] of readFileSync(log, 'utf8').matchAll(/ 3CC##.(\w+)/g)) {
    const bytes = [...Buffer.from(hex, 'hex')];
    expect(bytes.toSpliced(5, 1).reduce((sum, byte) => sum + byte) % 256).toBe(bytes[5]);
  }
  expect.assertions(13);
});
