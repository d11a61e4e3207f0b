import { describe, expect, it } from 'vitest';
import { driverCheck } from '../../support/driver-check.js';

const csv = 'id,node,size,period\n0x100,A,8,10\n0x120,A,1,20\n0x200,B,4,20\n';

const CATALOGUE = [
  [{ fifoQueue: true }, 'priority-inversion', 'fifo'],
  [{ mailboxes: 1 }, 'priority-inversion', 'mailboxes'],
  [{ mailboxes: 3 }, 'priority-inversion', 'mailboxes'],
  [{ lowestMailboxFirst: true }, 'priority-inversion', 'mailbox-order'],
  [{ lateRelease: '200us' }, 'late-start', 'late'],
  [{ rareLateRelease: { by: '200us' } }, 'late-start', 'sometimes-late'],
  [{ queueTick: '1ms' }, 'late-start', 'tick'],
  [{ frameGap: '50us' }, 'late-start', 'gap'],
  [{ noRetransmission: true }, 'instance-skipped', 'no-retransmission'],
  [{ sendTwiceEvery: 1000 }, 'sent-twice', 'duplicate'],
  [{ overwrite: true }, 'instance-skipped', 'overwrite'],
  [{ periodError: '0.1%' }, 'late-start', 'period'],
  [{ periodError: '-0.1%' }, 'early-start', 'period'],
  [{ slowRecovery: '5ms' }, 'slow-recovery', 'slow-recovery'],
] as const;

const named = ({ findings }) => findings.map(({ node, kind, defect }) => [node, kind, defect]);

describe.each([
  ['an exact monitor', undefined, true],
  ['a monitor without stamps', { resolution: 'none', offset: '3s' }, true],
  ['no monitor', undefined, false],
])('with %s', (_, traits, monitor) => {
  it.each(CATALOGUE)('%j convicts its node alone', async (defect, kind, word) => {
    const checked = await driverCheck({ csv, bench: { monitor: traits, nodes: { B: defect } } }, { monitor });
    expect(named(checked)).toEqual([['B', kind, word]]);
  });
});

it.each([{ fifoQueue: true }, { mailboxes: 3 }, { lateRelease: '100us' }, { frameGap: '50us' }, { queueTick: '1ms' }])(
  'convicts %j by the order of the frames alone, where a device makes the totals prove no time',
  async (defect) => {
    const devices = { ECU: [{ id: 0x7f0, period: '1s' }] };
    const bench = { devices, monitor: { resolution: 'none' }, nodes: { B: { drift: '500ppm', ...defect } } };
    const { findings } = await driverCheck({ csv, bench });
    expect(findings.map(({ node, kind }) => [node, kind])).toEqual([['B', 'priority-inversion']]);
  },
);

it('names a FIFO queue of long CAN FD frames', async () => {
  const rows = [1, 2, 3, 4].map((id) => `0x10${id},A,64,10,yes,yes`);
  const keys = { csv: ['id,node,size,period,fd,brs', ...rows].join('\n'), dataBitrate: '2M' };
  const checked = await driverCheck({ ...keys, bench: { nodes: { A: { fifoQueue: true } } } });
  expect(named(checked)).toEqual([['A', 'priority-inversion', 'fifo']]);
});
