import { describe, expect, test } from 'vitest';
import { loadBenchFile } from '../../../host/bench/bench-file.js';
import { loadCampaign, simulateCampaign } from '../../../host/extensions/campaigns.js';
import { campaignFiles } from '../../support/campaigns.js';
import { BURST, CONTESTED, QUIET, RISING, STARVED, struck } from '../../support/defect-campaigns.js';

async function runWith(keys, defect, monitor = undefined) {
  const path = campaignFiles({ duration: '200ms', ...keys, bench: { monitor, nodes: { A: defect } } });
  const options = { bench: loadBenchFile(path('bench.yaml')), monitor: true };
  const [result] = await simulateCampaign(loadCampaign(path('campaign.yaml')), options);
  return { verdict: result.verdict, named: result.findings.filter(({ node }) => node !== undefined) };
}

/** 0x60 takes the first mailbox when 0x10 has left it, and so passes 0x20 in the second. */
const REFILLED = {
  csv: 'id,node,size,period,offset\n0x10,A,8,20,0\n0x20,A,8,20,0.05\n0x30,A,8,20,0.35\n0x60,A,8,20,0.4\n1,B,8,20,9',
};

const CATALOGUE = [
  [{ fifoQueue: true }, RISING, 'priority-inversion', 'fifo', 'like a FIFO queue'],
  [{ mailboxes: 1 }, RISING, 'priority-inversion', 'mailboxes', 'not to abort a mailbox'],
  [{ mailboxes: 2 }, RISING, 'priority-inversion', 'mailboxes', 'not to abort a mailbox'],
  [{ mailboxes: 3 }, RISING, 'priority-inversion', 'mailboxes', 'not to abort a mailbox'],
  [{ lowestMailboxFirst: true }, REFILLED, 'priority-inversion', 'mailbox-order', 'lowest mailbox number'],
  [{ lateRelease: '60us' }, QUIET, 'late-start', 'late', 'releases 60 µs late'],
  [{ rareLateRelease: { by: '1ms', every: 50 } }, QUIET, 'late-start', 'sometimes-late', 'now and then'],
  [{ queueTick: '1ms' }, QUIET, 'late-start', 'tick', 'on a 1 ms tick'],
  // The intermission takes up 12 µs of the gap.
  [{ frameGap: '52us' }, BURST, 'late-start', 'gap', 'pauses for 40 µs'],
  [{ noRetransmission: true }, CONTESTED, 'instance-skipped', 'no-retransmission', 'after a lost arbitration'],
  [{ noRetransmission: true }, struck(1), 'instance-skipped', 'no-retransmission', 'after an error'],
  [{ sendTwiceEvery: 10 }, QUIET, 'sent-twice', 'duplicate', 'twice'],
  [{ overwrite: true }, STARVED, 'instance-skipped', 'overwrite', 'overwrite'],
  [{ periodError: '0.1%' }, QUIET, 'late-start', 'period', '0.1 % too long'],
  [{ periodError: '-0.1%' }, QUIET, 'early-start', 'period', '0.1 % too short'],
  [{ slowRecovery: '20ms' }, struck(32), 'slow-recovery', 'slow-recovery', 'slow to recover'],
] as const;

describe.each(CATALOGUE)('%j', (defect, campaign, kind, word, sentence) => {
  test(`is convicted of ${kind}, as ${word}, where a sound node is not`, async () => {
    const { verdict, named } = await runWith(campaign, defect);
    expect(named).toMatchObject([{ node: 'A', kind, defect: word, text: expect.stringContaining(sentence) }]);
    expect(verdict).toBe('fail');
    expect((await runWith(campaign, {})).named).toEqual([]);
  });
});

describe('with stamps of 1 ms from a clock of its own', () => {
  const monitor = { offset: '77.7ms', drift: '80ppm', resolution: '1ms' };

  test('the lowest mailbox number is still told from mailboxes that are not aborted', async () => {
    const { named } = await runWith(REFILLED, { lowestMailboxFirst: true }, monitor);
    expect(named).toMatchObject([{ node: 'A', defect: 'mailbox-order' }]);
  });

  test('a wrong period is still told from a constant delay', async () => {
    const others = ['0x41,B,8,10,7.8', '0x50,C,8,10,8.5', '0x51,C,8,10,9.2', '0x60,D,8,10,1.4'];
    const campaign = { csv: [QUIET.csv, ...others].join('\n'), duration: '3s' };
    const wrong = await runWith(campaign, { periodError: '0.1%' }, monitor);
    const late = await runWith(campaign, { lateRelease: '3ms' }, monitor);
    expect([...wrong.named, ...late.named]).toMatchObject([
      { node: 'A', defect: 'period' },
      { node: 'A', defect: 'late' },
    ]);
  });
});
