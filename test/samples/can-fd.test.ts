import { expect, it } from 'vitest';
import { runCampaignFile } from '../support/campaigns.js';
import { sample } from '../support/samples.js';

it("Ford's powertrain bus keeps its bounds at 500 kbit/s and 2 Mbit/s, also under bit errors", async () => {
  const { code, results } = await runCampaignFile({
    bitrate: '500k',
    dataBitrate: '2M',
    messages: sample('opendbc/ford_lincoln_base_pt.dbc'),
    duration: '1s',
    offsets: 'zero',
    allow: ['deadline-miss'],
    faults: [{ node: 'bus', ber: [0, 4e-5] }],
  });
  const [clean, disturbed] = results.cases;
  expect([code, clean.faults, clean.messages.length]).toEqual([0, 0, 150]);
  expect(disturbed.messages.reduce((sum, { retransmissions }) => sum + retransmissions, 0)).toBeGreaterThan(5);
  for (const { id, released, sent, measuredUs, boundUs } of [...clean.messages, ...disturbed.messages]) {
    expect([sent, measuredUs > 0, measuredUs <= boundUs], `id ${id}`).toEqual([released, true, true]);
  }
  // All are released at once, so the lowest priority waits for nearly all that its bound allows.
  const last = clean.messages.at(-1);
  expect(last.measuredUs).toBeGreaterThan(0.75 * last.boundUs);
});
