// Driver defects as edits to a copy of the C firmware, which runs as WebAssembly.
import { beforeAll, expect, test } from 'vitest';
import { buildWasm } from '../../scripts/firmware/toolchain.js';
import { runCampaignFile } from '../support/campaigns.js';
import { changedNode } from '../support/changed-firmware.js';
import { BURST, CONTESTED, QUIET, RISING, STARVED } from '../support/defect-campaigns.js';

const JITTER = 'random_integer(&outbox->random, 0, outbox->config.jitter_us)';
const DUE = `outbox->due_us = nominal_us + ${JITTER};`;

const EDITS = [
  {
    name: 'mailboxes that are never aborted',
    edit: ['node/queue.c', 'hal_can_withdraw(mailbox);', ''],
    campaign: RISING,
    finding: { kind: 'priority-inversion', defect: 'mailboxes' },
  },
  {
    name: 'a constant late release',
    edit: ['node/outbox.c', DUE, `outbox->due_us = nominal_us + 60 + ${JITTER};`],
    campaign: QUIET,
    finding: { kind: 'late-start', defect: 'late' },
  },
  {
    name: 'a rare late release',
    edit: ['node/outbox.c', DUE, `${DUE}\n  if (outbox->totals.released == 70) outbox->due_us += 1000;`],
    campaign: QUIET,
    finding: { kind: 'late-start', defect: 'sometimes-late' },
  },
  {
    name: 'a queue served on a 1 ms tick',
    edit: ['node/outbox.c', DUE, `outbox->due_us = (nominal_us + ${JITTER} + 999) / 1000 * 1000;`],
    campaign: QUIET,
    finding: { kind: 'late-start', defect: 'tick' },
  },
  {
    name: 'periods 0.1 % long',
    edit: ['node/outbox.c', 'released * message->period_us;', 'released * message->period_us * 1001 / 1000;'],
    campaign: QUIET,
    finding: { kind: 'late-start', defect: 'period' },
  },
  {
    name: 'no retransmission',
    edit: ['node/queue.c', 'if (attempt == ATTEMPT_SENT)', 'if (attempt != ATTEMPT_PENDING)'],
    campaign: CONTESTED,
    finding: { kind: 'instance-skipped', defect: 'no-retransmission' },
  },
  {
    name: 'a frame sent twice',
    edit: [
      'node/queue.c',
      '  if (attempt == ATTEMPT_SENT)',
      '  static unsigned completions;\n  if (attempt == ATTEMPT_SENT && ++completions % 100 == 0) return;\n  if (attempt == ATTEMPT_SENT)',
    ],
    campaign: BURST,
    finding: { kind: 'sent-twice', defect: 'duplicate' },
  },
  {
    name: 'an overwritten instance',
    edit: [
      'node/outbox.c',
      '    outbox->totals.released++;\n',
      '    if (outbox_has_waiting(outbox)) outbox->finished++;\n    outbox->totals.released++;\n',
    ],
    campaign: STARVED,
    finding: { kind: 'instance-skipped', defect: 'overwrite' },
  },
] as const;

beforeAll(() => void buildWasm('node'));

test.each(EDITS)('$name is convicted, where the unedited firmware passes', async ({ edit, campaign, finding }) => {
  const runOn = (firmware) => runCampaignFile({ ...campaign, bench: { nodes: { A: { firmware } } } });
  const [sound, edited] = [await runOn('c'), await runOn(changedNode(...edit))];
  expect(edited.first.findings.filter(({ node }) => node !== undefined)).toMatchObject([{ node: 'A', ...finding }]);
  expect([sound.code, edited.code]).toEqual([0, 1]);
});
