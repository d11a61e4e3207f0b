import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { formatBytes } from '../../host/can/frame.js';
import { classicFrameBits } from '../../host/capture/frame-bits.js';
import { CaptureReader } from '../../host/capture/read.js';
import { capture, read, text } from '../capture/captures.js';
import { canrig, scratch } from '../support/cli.js';
import { expectAgreement, pythonCan } from '../support/python-can.js';
import { sample } from '../support/samples.js';

const CAR = 'motec-log-generator/can_sample.log';

/** Named one by one, so that the folder can gain files in formats that canrig does not read. */
const COMPARED = [
  'canboat/candump-fast-cr.txt',
  'ecubus-pro/Logging.blf',
  'motec-log-generator/can_sample.log',
  'python-can/issue_1256.asc',
  'python-can/issue_1299.asc',
  'python-can/logfile.asc',
  'python-can/logfile_errorframes.asc',
  'python-can/single_frame_us_locale.asc',
  'python-can/test_CanErrorFrameExt.blf',
  'python-can/test_CanErrorFrames.asc',
  'python-can/test_CanFdMessage.asc',
  'python-can/test_CanFdMessage64.asc',
  'python-can/test_CanFdRemoteMessage.asc',
  'python-can/test_CanMessage.asc.gz',
  'python-can/test_CanRemoteMessage.asc',
  'savvycan/candump.log',
];

/** python-can 4.1 cannot read these, or reads them wrongly. The counts are those of their lines or objects. */
const COUNTED = {
  'canboat/candumpSample1.txt': 6026,
  'canboat/candumpSample2.txt': 402,
  'canboat/candumpSample3.txt': 2368,
  'python-can/issue_1905.blf': 22,
  'python-can/test_CanMessage_V1_0_BUS1.trc': 11,
  'python-can/test_CanMessage_V1_1.trc': 11,
  'python-can/test_CanMessage_V1_3.trc': 11,
  'python-can/test_CanMessage_V2_0_BUS1.trc': 11,
  'python-can/test_CanMessage_V2_1.trc': 11,
};

/** The BLF files are made-up, with identifiers such as 0x44444444 that no bus can carry. */
const REFUSED = {
  'savvycan/CarBusAnalyzer.trc': 'not a PEAK one',
  'python-can/test_CanMessage.blf': 'does not fit 11 bits',
  'python-can/test_CanMessage2.blf': 'does not fit 11 bits',
  'python-can/test_CanFdMessage.blf': 'does not fit 11 bits',
  'python-can/test_CanFdMessage64.blf': 'does not fit 11 bits',
};

describe('public captures', () => {
  it.each(COMPARED)('%s is read as python-can reads it', async (name) => {
    const path = sample(name);
    await expectAgreement(path, pythonCan(path)[path]);
  });

  it("CSS Electronics' ASC file has 164 frames, with CAN FD on classic lines", async () => {
    expect(await read(readFileSync(sample('css-electronics/multiple_CAN.asc')))).toMatchObject({ frames: 164, bad: 0 });
  });

  it.each(Object.entries(COUNTED))('%s has %i frames', async (name, frames) => {
    expect(await read(readFileSync(sample(name)), { strict: true })).toMatchObject({ frames, errorFrames: 0 });
  });

  it.each(Object.entries(REFUSED))('%s is refused: %s', async (name, cause) => {
    expect(await capture('stats', sample(name))).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  });

  it('fill a short BLF payload with zeros', async () => {
    const { records } = await read(readFileSync(sample('python-can/issue_1905.blf')));
    expect(formatBytes(records[0].frame.data)).toBe('FF'.repeat(48) + '00'.repeat(16));
  });

  it('give no jitter if they are stamped in whole seconds', async () => {
    const { ids, notes } = (await capture('stats', sample('savvycan/candump.log'), '--json')).json();
    expect(new Set(ids.map(({ jitterUs }) => jitterUs))).toEqual(new Set([null]));
    expect(notes[0]).toMatch('clock too coarse');
  });

  it("have the frame lengths that Vector's hardware counted", async () => {
    const path = sample('python-can/issue_1299.asc');
    const bits = [];
    await new CaptureReader(path).scan({ frame: (slot) => bits.push(classicFrameBits(slot)) });
    expect(bits).toEqual(
      [...readFileSync(path, 'utf8').matchAll(/BitCount = (\d+)/g)].map(([, count]) => Number(count)),
    );
  });

  it("take a real car's log through infer, analyze, check and a fault campaign", async () => {
    const faults = 'faults: [{ node: bus, rate: 50/s }, { node: listener, id: 0x140, field: data, bit: 3, repeat: 3 }]';
    const path = scratch({ 'car.csv': (await capture('infer', sample(CAR))).stdout });
    const analysis = (await canrig('analyze', path('car.csv'), '--bitrate', '500k', '--json')).json();
    expect(analysis).toMatchObject({ schedulable: true, messages: { length: 35 } });
    expect((await capture('check', sample(CAR), path('car.csv'), '--bitrate', '500k')).code).toBe(0);
    for (const [index, messages] of ['car.csv', `{ capture: ${sample(CAR)} }`].entries()) {
      writeFileSync(path('car.yaml'), text(`messages: ${messages}`, 'bitrate: 500k', 'duration: 3s', faults));
      const { verdict, cases } = (await canrig('run', path('car.yaml'), '--out', path(`run${index}`), '--json')).json();
      expect(verdict).toBe('pass');
      // The car sent 82 558 frames in 90.28 s.
      expect(cases[0].frames / 3 / (82_558 / 90.28)).toBeCloseTo(1, 1);
      expect(cases[0].messages.find(({ id }) => id === 0x140).retransmissions).toBeGreaterThanOrEqual(3);
    }
  });
});
