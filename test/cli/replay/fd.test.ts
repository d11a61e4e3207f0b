import { expect, it } from 'vitest';
import { canrig, scratch } from '../../support/cli.js';

it('the simulated bus carries CAN FD frames when it has a data bit rate', async () => {
  const frames = ['2A0##50102', `00000123##4${'A5'.repeat(64)}`, '100#01'];
  const path = scratch({ 'fd.log': frames.map((frame) => `(5.000000) can0 ${frame}\n`).join('') });
  const { code, stdout } = await canrig('replay', path('fd.log'), '--to', 'sim', '--data-bitrate', '2M');
  expect([code, stdout.match(/\S+#\S*/g)]).toEqual([0, frames]);
});

it.each([['sim'], ['slcan:absent', '--bitrate', '500k']])(
  'a dry run refuses CAN FD for a classic %s',
  async (...to) => {
    const dryRun = [
      'replay',
      scratch({ 'fd.log': '(5.000000) can0 2A0##50102\n' })('fd.log'),
      '--dry-run',
      '--to',
      ...to,
    ];
    expect(await canrig(...dryRun)).toMatchObject({ code: 2, stderr: expect.stringContaining('add --data-bitrate') });
    expect(await canrig(...dryRun, '--data-bitrate', '2M')).toMatchObject({ code: 0 });
  },
);
