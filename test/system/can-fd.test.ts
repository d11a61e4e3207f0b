import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatFrame } from '../../host/can/frame.js';
import { fdFrames, plainFdFrame } from '../can/fd-frames.js';
import { campaignFiles } from '../support/campaigns.js';
import { canrig, scratch } from '../support/cli.js';
import { withoutErrorFrames, asMeasured } from '../support/same-run.js';
import { startVirtualBench } from '../support/virtual-bench.js';

const RATES = { bitrate: '500k', dataBitrate: '2M' };
const csv = 'id,node,size,period,fd,brs\n1,A,64,10,yes,yes\n2,B,12,10,yes,no\n3,C,8,10,no,no';

function sigrokFields(file: string) {
  const decoder = 'can:can_rx=rx:nominal_bitrate=500000:fast_bitrate=2000000:sample_point=55';
  const args = ['-i', file, '-I', 'vcd:downsample=10', '-P', decoder, '-A', 'can=fields'];
  // Where it misreads a CRC field, it goes on to invent a second frame.
  return execFileSync('sigrok-cli', args, { encoding: 'utf8' }).split('Start of frame')[1];
}

it('sigrok reads the fields of our CAN FD waveforms', async () => {
  const file = scratch()('frame.vcd');
  let wholeFrames = 0;
  for (const frame of fc.sample(fdFrames, { seed: 3, numRuns: 24 })) {
    const text = formatFrame(frame);
    await canrig('frame', text, '--vcd', file);
    const fields = sigrokFields(file);
    const numbers = (pattern: RegExp) => [...fields.matchAll(pattern)].map((match) => Number(match[1]));
    const [bitRateSwitch, errorPassive] = ['Bit rate switch: 1', 'state indicator: 1'].map((bit) =>
      fields.includes(bit),
    );
    expect(fields, text).toContain('Flexible data format: 1');
    expect({
      id: numbers(/Identifier: (\d+)/g).at(-1),
      extended: fields.includes('extension bit: extended frame'),
      remote: fields.includes('request: remote frame'),
      dlc: numbers(/Data length code: (\d+)/g)[0],
      data: Uint8Array.from(numbers(/Data byte \d+: (0x\w+)/g)),
      fd: { bitRateSwitch, errorPassive },
    }).toEqual(frame);

    // It expects a CRC-21 after 16 bytes, and takes a fixed stuff bit after five equal bits for a dynamic one.
    const checkBits = frame.data.length > 16 ? 32 : 27;
    const line = plainFdFrame(frame).bits.slice(0, -10);
    if (frame.data.length === 16 || /000001|111110/.test(line.slice(-checkBits - 5))) continue;
    expect(numbers(/CRC-\d+ sequence: (0x\w+)/g), text).toEqual([parseInt(line.slice(-checkBits), 2)]);
    expect(fields, text).toMatch(/CRC delimiter: 1\n.*ACK slot: ACK\n.*ACK delimiter: 1\n.*End of frame\n$/);
    wholeFrames++;
  }
  expect(wholeFrames).toBeGreaterThanOrEqual(6);
});

it('boards and an slcan monitor on pseudo-terminals give the CAN FD results and frames of boards in process', async () => {
  const path = campaignFiles({ ...RATES, csv, duration: '500ms', faults: [{ node: 'B', ber: 2e-5 }] });
  const { stop } = await startVirtualBench(path('ptys.yaml'), path('campaign.yaml'));
  const serial = await canrig('run', path('campaign.yaml'), '--bench', path('ptys.yaml'), '--out', path('a'), '--json');
  await stop();
  const inProcess = await canrig('run', path('campaign.yaml'), '--out', path('b'), '--json');
  expect([serial.code, asMeasured(serial.json())]).toEqual([0, asMeasured(inProcess.json())]);
  const [a, b] = ['a', 'b'].map((run) => readFileSync(path(`${run}/cases/001-standard/frames.log`), 'utf8'));
  expect(a).toMatch(/001##5\w{128}\n/);
  expect(a).toBe(withoutErrorFrames(b));
});
