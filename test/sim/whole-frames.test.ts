import { afterEach, describe, expect, test, vi } from 'vitest';
import { FIELDS } from '../../host/can/fields.js';
import { Follower, STARTED } from '../../host/can/follower.js';
import { formatFrame } from '../../host/can/frame.js';
import { exactFrameBits } from '../../host/can/frame-length.js';
import { Random } from '../../host/can/random.js';
import { encodeFrame } from '../../host/can/wire-frame.js';
import { ErrorFlagCounter } from '../../host/protocols/critical-id-list.js';
import { MrmcGate } from '../../host/protocols/mrmc-gate.js';
import { LAYOUTS } from '../../host/protocols/rid.js';
import { Bus } from '../../host/sim/bus.js';
import { Controller } from '../../host/sim/controller.js';
import { AimedSource } from '../../host/sim/fault-sources.js';
import { randomCampaign } from '../support/random-campaign.js';
import { campaignFiles } from '../support/campaigns.js';
import { frameOf, lengthOf } from '../support/rig.js';
import { traceCampaign } from './traced-campaign.js';

/** `CANRIG_SEEDS=5000` makes a long search of this file. */
const SEEDS = Number(process.env.CANRIG_SEEDS ?? 40);
const seeds = Array.from({ length: SEEDS }, (_, index) => index + 1);
const HANG_GUARD_MS = 60_000 + 2000 * SEEDS;

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

function randomFrame(random: Random, ids = 2 ** 11) {
  const pick = (items) => items[random.integer(0, items.length - 1)];
  const extended = random.fraction() < 0.4;
  const base = random.integer(0, ids - 1);
  const id = extended ? base * 2 ** 18 + pick([0, 1, 2 ** 18 - 1, random.integer(0, 2 ** 18 - 1)]) : base;
  const remote = random.fraction() < 0.15;
  const dlc = random.integer(0, 10);
  const byte = () => pick([0x00, 0xff, 0x3c, 0x0f, random.integer(0, 255)]);
  return { id, extended, remote, dlc, data: Uint8Array.from({ length: remote ? 0 : Math.min(dlc, 8) }, byte) };
}

test('the length of a whole frame is that of its bits and the intermission', () => {
  const random = new Random(1);
  const frames = Array.from({ length: 500 * SEEDS }, () => randomFrame(random));
  expect(frames.filter((frame) => exactFrameBits(frame) !== lengthOf(frame) + 3).map(formatFrame)).toEqual([]);
});

test('an aimed fault spares only frames that it would not hit', () => {
  function hits(source: AimedSource, bits: string) {
    const follower = new Follower();
    return [...`${bits}111`].map(Number).some((level, index) => {
      const { position } = follower;
      if (source.triggers(follower, index === 0, index)) return true;
      if (follower.push(level) === STARTED) source.frameStarted();
      else if (position > 0) source.see(position, level);
      return false;
    });
  }
  const targets = [...FIELDS, undefined].flatMap((field) =>
    Array.from({ length: field === 'id' || !field ? 44 : 2 }, (_, bit) => ({ field, bit })),
  );
  // Identifiers full of stuff bits, which differ from 0 at each bit in turn.
  const frames = [false, true].flatMap((extended) =>
    Array.from({ length: extended ? 30 : 12 }, (_, shift) => frameOf((2 ** shift) >> 1, '00', extended)),
  );
  const spared = frames.flatMap((frame) =>
    [false, true].flatMap((extended) =>
      targets
        .map((target) => ({ i: 0, ch: 0, level: 'invert' as const, len: 1, maxlen: 1, seed: 0, from: 0, ...target }))
        .map((config) => new AimedSource({ ...config, id: { id: 0, extended }, repeat: 1 }))
        .filter((source) => source.spares(frame, 0, 200))
        .map((source) => ({ source, bits: encodeFrame(frame).bits })),
    ),
  );
  expect(spared.length).toBeGreaterThan(frames.length * targets.length);
  expect(spared.filter(({ source, bits }) => hits(source, bits))).toEqual([]);
});

describe('a campaign', () => {
  const DEFECTS = [
    {},
    { fifoQueue: true },
    { mailboxes: 1, frameGap: '30us' },
    { lowestMailboxFirst: true, sendTwiceEvery: 7 },
    { noRetransmission: true, periodError: '0.1%' },
    { overwrite: true, rareLateRelease: { by: '20ms', every: 9 } },
    { slowRecovery: '3ms', queueTick: '1ms' },
  ];

  /** A random campaign, in one of four with up to 30 more nodes, and with nodes that behave in the rarer ways. */
  function widerCampaign(seed: number) {
    const campaign = randomCampaign(seed);
    const random = new Random(-seed);
    const [head, ...rows] = campaign.csv.split('\n');
    const more = Array.from({ length: seed % 4 === 0 ? random.integer(1, 30) : 0 }, (_, index) => `X${index}`);
    const widen = (row: string) => {
      const cells = row.split(',');
      if (more.length > 0 && random.fraction() < 0.6) cells[2] = more[random.integer(0, more.length - 1)];
      const reception = (name) => (name === cells[2] ? '' : ['high', 'none', 'low:1'][random.integer(0, 2)]);
      return [...cells, ...more.map(reception)].join();
    };
    return {
      ...campaign,
      csv: [[head, ...more.map((name) => `rx:${name}`)].join(), ...rows.map(widen)].join('\n'),
      nodes: { A: { singleShot: random.fraction() < 0.2 }, B: { recover: random.fraction() < 0.7 } },
      bench: campaign.bench ?? { nodes: { B: DEFECTS[seed % DEFECTS.length] } },
    };
  }

  async function traceOn(path: string, bitLevel: boolean) {
    vi.stubEnv('CANRIG_BIT_LEVEL', bitLevel ? '1' : '0');
    const attach = vi.spyOn(Bus.prototype, 'attach');
    const seen = await traceCampaign(path);
    const whole = [...new Set(attach.mock.contexts as Bus[])].map((bus) => bus.framesTakenWhole);
    attach.mockRestore();
    return { seen, whole };
  }

  test(
    'gives the same frames, times, events, counters and verdicts as on the bit-level bus',
    async () => {
      const wholeByPolicy = [0, 0, 0, 0];
      let frames = 0;
      for (const seed of seeds) {
        const path = campaignFiles(widerCampaign(seed))('campaign.yaml');
        const bits = await traceOn(path, true);
        const fast = await traceOn(path, false);
        expect(fast.seen, `seed ${seed}`).toEqual(bits.seen);
        expect(bits.whole).toEqual([0, 0, 0, 0]);
        fast.whole.forEach((count, policy) => (wholeByPolicy[policy] += count));
        frames += fast.seen.frames;
      }
      // Both ways must have had a good share, or the comparison shows nothing.
      for (const whole of wholeByPolicy) {
        expect(whole / (frames / 4)).toBeGreaterThan(0.5);
        expect(whole / (frames / 4)).toBeLessThan(0.98);
      }
    },
    HANG_GUARD_MS,
  );
});

describe('software above a controller', () => {
  /** Stations that queue frames from alarms and in answer to frames, and log every call with its time. */
  function converse(seed: number, bitLevel: boolean) {
    const random = new Random(seed);
    const bus = new Bus([1e6, 83_333][seed % 2], { bitLevel });
    const bitUs = 1e6 / bus.bitrate;
    const calls: string[] = [];
    bus.onFrame = (frame, timeUs) => calls.push(`${timeUs} monitor ${formatFrame(frame)}`);
    const count = random.integer(2, 6);
    for (let channel = 0; channel < count; channel++) {
      const queue = [];
      const log = (text) => {
        const { transmit, receive } = controller.counters;
        calls.push(`${bus.nowUs} ${channel} ${text} ${transmit} ${receive}`);
      };
      const send = () => (controller.requested = queue.push(randomFrame(random, 80)) > 0);
      const answer = { dueUs: Infinity, quietUntilUs: Infinity, ring: () => (send(), (answer.dueUs = Infinity)) };
      const controller = new Controller({
        wholeFrames: {},
        nextFrame: () => (log('asked'), queue[0]),
        errorStateChanged: () => log(controller.counters.state),
        attemptEnded(outcome) {
          log(outcome);
          if (outcome !== 'lost-arbitration') queue.shift();
          controller.requested = queue.length > 0;
        },
        received(decoder) {
          log(formatFrame(decoder.frame()));
          if (random.fraction() < 0.2 / count) send();
          if (random.fraction() > 0.2 / count) return;
          answer.dueUs = bus.nowUs + random.integer(0, 6) * bitUs;
          bus.addAlarm(answer);
        },
      });
      controller.counters.add(channel % 2 === 0, [0, 5, 131][random.integer(0, 2)]);
      // RID 4 has four recessive check bits, so this gate closes even when its own node sends that identifier.
      const list = new Map([[4, new ErrorFlagCounter(0, { extended: false, size: 2 })]]);
      bus.attach({ channel, controller, gate: channel === 2 ? new MrmcGate(LAYOUTS.standard, 5, list) : undefined });
      const release = {
        dueUs: 0,
        quietUntilUs: Infinity,
        ring() {
          log('rung');
          send();
          release.dueUs += random.fraction() * 400 * count * bitUs;
        },
      };
      bus.addAlarm(release);
    }
    for (let bit = 0; bit < 20_000; bit += random.integer(1, 3000)) bus.runUntil(bit * bitUs);
    return { calls, whole: bus.framesTakenWhole };
  }

  test(
    'gets the same calls in the same order at the same times',
    () => {
      for (const seed of seeds) {
        const fast = converse(seed, false);
        expect(fast.calls, `seed ${seed}`).toEqual(converse(seed, true).calls);
        expect(fast.whole).toBeGreaterThan(30);
      }
    },
    HANG_GUARD_MS,
  );
});

describe('a part that has not opted in', () => {
  function framesTakenWhole({ client = {}, gate = undefined, add = undefined }) {
    const bus = new Bus(1e6, { bitLevel: false });
    const quiet = { nextFrame: () => frameOf(1), attemptEnded() {}, received() {}, errorStateChanged() {} };
    const sender = new Controller({ ...quiet, wholeFrames: {} });
    sender.requested = true;
    bus.attach({ channel: 0, controller: sender, gate: undefined });
    bus.attach({ channel: 1, controller: new Controller({ ...quiet, wholeFrames: {}, ...client }), gate });
    add?.(bus);
    bus.runUntil(10 * (lengthOf(frameOf(1)) + 3));
    return bus.framesTakenWhole;
  }
  const disturber = { watching: true, active: false, beforeBit() {}, afterBit() {}, viewOf: (_, line) => line };

  test.each([
    ['a client', { client: { wholeFrames: undefined } }],
    ['a gate', { gate: { passesTx: true, muted: false, hold: false, atRest: true, sample() {} } }],
    ['an alarm', { add: (bus) => bus.addAlarm({ dueUs: Infinity, ring() {} }) }],
    ['a disturber', { add: (bus) => (bus.disturber = disturber) }],
    ['a logic analyser', { add: (bus) => (bus.onBit = () => {}) }],
  ])('keeps the bus in bits: %s', (_, parts) => {
    expect(framesTakenWhole({})).toBe(10);
    expect(framesTakenWhole(parts)).toBe(0);
  });
});
