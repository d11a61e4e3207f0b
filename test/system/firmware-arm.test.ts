// The real images, under Unicorn on the simulated bus and under QEMU.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { pino } from 'pino';
import { afterEach, beforeAll, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { ROLES } from '../../firmware-protocol/commands.js';
import { connectBench } from '../../host/bench/bench.js';
import { greet } from '../../host/bench/drivers/board-driver.js';
import { BoardLink } from '../../host/bench/drivers/board-link.js';
import { realClock } from '../../host/bench/clock.js';
import { NodeDriver } from '../../host/bench/drivers/node-driver.js';
import { openSerialPort } from '../../host/bench/port.js';
import { loadCampaign } from '../../host/extensions/campaigns.js';
import { PROTOCOLS } from '../../host/extensions/registry.js';
import { checkBoards } from '../../host/run/fit.js';
import { simulatedWiring } from '../../host/virtual-bench/wiring.js';
import { testbedPath } from '../../host/campaign/testbeds.js';
import { ask, LONE_BOARD } from '../../scripts/firmware/bench-of-one.js';
import { ArmFirmware } from '../../scripts/firmware/emulator/arm-firmware.js';
import { buildImage, NODE_LAG_US, TARGETS, usageOf } from '../../scripts/firmware/images.js';
import { counterFor, MARGIN, timeBitPath } from '../../scripts/firmware/timing.js';
import { conformanceOf } from '../virtual-bench/conformance.js';
import { playLiveRequests, randomRestBus } from '../support/rest-bus.js';
import { trace } from '../virtual-bench/trace.js';
import { campaignFiles } from '../support/campaigns.js';

const CAN_TX_IRQ = 19;

const log = pino({ enabled: false });
const arm = new ArmFirmware();
let images;
beforeAll(() => void (images = Object.fromEntries(ROLES.map((role) => [role, buildImage(role)]))));
afterEach(() => {
  // A handler may come on top of the deepest call, and a more urgent one on top of that.
  for (const { chip } of arm.boards) expect(chip.stack.sizeBytes - chip.stack.usedBytes).toBeGreaterThan(160);
  arm.close();
  arm.onBoard = undefined;
});

it('the gate fits 16 KiB of flash and 4 KiB of RAM', () => {
  const { flashBytes, ramBytes } = usageOf(images.gate);
  expect(readFileSync(images.gate.bin)).toHaveLength(flashBytes);
  expect([flashBytes <= 16_384, ramBytes <= 4096]).toEqual([true, true]);
});

it.each([
  ['node', 168e6],
  ['injector', 72e6],
  ['gate', 48e6],
])('the %s starts at %i Hz and conforms', async (role, coreHz) => {
  const { greeting, failed } = await conformanceOf(arm.bench(['A'], [role]), role);
  expect([arm.boards[0].clocks.coreHz, greeting.caps.slice(0, 2), failed]).toEqual([coreHz, ['sim', 'unicorn'], []]);
  expect(greeting.uid).toMatch(/^[0-9A-F]{24}$/);
});

it.each(ROLES)('the %s with a dead crystal still greets, and refuses to run', (role) => {
  const firmware = new ArmFirmware(false);
  onTestFinished(() => firmware.close());
  const board = firmware[role](LONE_BOARD);
  expect(ask(board, 'hello')).toMatch(/ rate=0 .*no-crystal/);
  expect(() => ask(board, 'arm run=1 rate=125000 duration=1 drain=0 watchdog=0')).toThrow('key=rate');
});

it.each(['injector', 'gate'])('the %s keeps up with the bit rate that it reports', (role) => {
  const { highestBitrate, coverage } = timeBitPath(role);
  expect(highestBitrate).toBeGreaterThanOrEqual(TARGETS[role].maxBitrate);
  expect(coverage).toBeGreaterThan(0.95);
});

it('the host refuses a campaign that is faster than the images', async () => {
  const campaign = loadCampaign(campaignFiles({ bitrate: '250k' })('campaign.yaml'));
  const { nodes } = campaign.set;
  const bench = await connectBench(simulatedWiring(nodes, arm.bench(nodes)), log);
  expect(() => checkBoards(PROTOCOLS, campaign, bench)).toThrow(/cannot follow 250 ?k.*at most 125 ?k/);
  await bench.close();
});

/** What does not depend on the stated lag, or on what bxCAN cannot tell. */
function measured({ frames, results }) {
  const messages = results.map((result) =>
    result.messages.map(({ id, released, sent, retransmissions, missed, measuredUs, received }) => ({
      ...{ id, released, sent, retransmissions, missed, measuredUs, received },
    })),
  );
  const nodes = results.map((result) => result.nodes.map(({ name, tec, state }) => ({ name, tec, state })));
  return { frames, messages, nodes };
}

it.each([
  ['125k', ROLES],
  ['250k', ['node']],
])(
  "at %s on the images of %j, the paper's first case study stays within its bounds and goes as on the twins",
  async (bitrate, roles) => {
    const study = parse(readFileSync(testbedPath('mrmc-plus', 'case-1.yaml'), 'utf8'));
    const keys = {
      ...study,
      bitrate,
      capture: true,
      repeats: 1,
      duration: process.env.CANRIG_STUDY_DURATION ?? '400ms',
    };
    const onImages = await trace(keys, (names) => arm.bench(names, roles));
    expect(measured(onImages)).toEqual(measured(await trace(keys)));
    // At half the paper's rate, id 538 misses its deadline on any board.
    if (bitrate === '250k') expect(new Set(onImages.results.map(({ verdict }) => verdict))).toEqual(new Set(['pass']));
    const bounded = onImages.results.flatMap(({ messages }) => messages).filter(({ boundUs }) => boundUs !== null);
    expect(bounded.length).toBeGreaterThanOrEqual(14);
    expect(bounded.filter(({ measuredUs, boundUs }) => measuredUs > boundUs)).toEqual([]);
  },
  1_800_000,
);

it('aimed faults and bursts on the F103 image fall as on the twin', async () => {
  const faults = [
    { node: 'N2', id: 251, field: 'data', bit: 10, length: [1, 128], repeat: 3, holdoff: '50ms' },
    { node: 'N3', wireBit: 30, level: 'dominant', length: [1, 4], repeat: 5 },
    { node: 'N1', field: 'intermission', bit: 2, length: [1, 30], repeat: 4, at: '90ms' },
    { node: 'bus', every: '33ms', burst: { count: 5, gap: '16us' }, length: [1, 3] },
  ];
  const keys = { faults, bitrate: '125k', duration: '200ms' };
  const [onImage, inTypeScript] = [await trace(keys, (names) => arm.bench(names, ['injector'])), await trace(keys)];
  // The image's send buffer may drop an event of a burst, whose number stays unused.
  const totals = ({ lines }) => lines[0].filter((line) => / (count|us)=/.test(line));
  const events = ({ lines }) => lines[0].filter((line) => line.startsWith('!'));
  expect([totals(onImage), measured(onImage)]).toEqual([totals(inTypeScript), measured(inTypeScript)]);
  expect(events(inTypeScript)).toEqual(expect.arrayContaining(events(onImage)));
  expect(Math.min(events(onImage).length, totals(onImage).length)).toBeGreaterThan(40);
});

it('the F103 image keeps time past the wrap of its cycle counter, and across gaps that its ticks cannot span', async () => {
  const keys = {
    csv: 'id,node,size,period\n1,A,1,1000\n2,B,1,1000',
    bitrate: '10k',
    duration: '62s',
    faults: [{ node: 'B', at: '500ms', every: '30500ms', length: 3 }],
  };
  const { lines } = await trace(keys, (names) => arm.bench(names, ['injector']));
  const timesUs = lines[0].flatMap((line) => /fault t=(\d+)/.exec(line)?.[1] ?? []);
  expect(timesUs).toEqual(['500000', '31000000', '61500000']);
});

it('the F103 image falls back to pass in mid-fault when the host falls silent', () => {
  const bench = arm.bench(['A'], ['injector']);
  const fault = 'timed i=0 ch=0 level=dominant len=60000 maxlen=60000 seed=0 from=0 burst=1 gap=0';
  for (const request of [fault, 'arm run=1 rate=125000 duration=1000000 drain=0 watchdog=20', 'start run=1']) {
    ask(bench.injector, request);
  }
  const views = [19_000, 22_000].map((timeUs) => {
    bench.advanceTo(timeUs);
    return bench.injector.viewOf(0, 1);
  });
  expect([views, ask(bench.injector, 'ping')]).toEqual([[0, 1], expect.stringContaining('state=aborted')]);
});

it('the bxCAN driver gets through bus-off, a crash and extended frames as the twin does', async () => {
  const keys = {
    csv: 'id,extended,node,size,period\n1,,A,8,10\n0x18FF0001,yes,A,3,10\n5,,A,0,10\n6,,A,1,10\n7,,A,2,10\n2,,B,5,7',
    faults: [
      { node: 'A', id: 1, field: 'data', bit: 3, repeat: 40 },
      { node: 'B', crash: '101ms', restart: '150ms' },
    ],
    duration: '300ms',
  };
  const onImages = await trace(keys, (names) => arm.bench(names, ['node']));
  expect(measured(onImages)).toEqual(measured(await trace(keys)));
  const states = (board) => onImages.lines[board].flatMap((line) => /^!.* state=(\S+)/.exec(line)?.[1] ?? []);
  expect(states(1).slice(0, 3)).toEqual(['passive', 'bus-off', 'active']);
  expect(states(3)).toEqual(expect.arrayContaining(['crashed', 'active']));
});

it('the F407 image plays a rest bus as the twin does', async () => {
  for (const seed of [1, 2, 3]) {
    const { faults, ...keys } = randomRestBus(seed);
    const undriven = { ...keys, faults: faults.filter(({ drive }) => !drive) };
    const onImages = await trace(undriven, (names) => arm.bench(names, ['node']));
    expect(measured(onImages)).toEqual(measured(await trace(undriven)));
  }
  expect(playLiveRequests(arm.bench(['A', 'B'], ['node']))).toEqual(playLiveRequests(arm.bench(['A', 'B'], [])));
});

const FULL_TABLE = Array.from({ length: 64 }, (_, index) => 100 - index);

it.each([
  ['seeded payloads', {}],
  [
    'a checksum in every message and faults in 16',
    {
      protect: Object.fromEntries(FULL_TABLE.map((id) => [id, { profile: 5, dataId: id }])),
      faults: FULL_TABLE.slice(0, 16).map((id) => ({ late: id, by: '50ms', at: '50ms', for: '1ms' })),
    },
  ],
])(
  'a full table that is due at once, with %s, keeps the lag and refills a mailbox in the intermission',
  async (_, keys) => {
    const rows = FULL_TABLE.map((id) => `${id},A,8,50,0`);
    const longest = new Map();
    arm.onBoard = (board) => {
      const counter = counterFor(board);
      board.chip.onRun = (irq, blocks) => {
        if (irq === undefined) return;
        longest.set(irq, Math.max(longest.get(irq) ?? 0, counter.costOf(board.chip, blocks).cycles));
      };
    };
    const csv = ['id,node,size,period,offset', ...rows, '200,B,8,50,0'].join('\n');
    const { results } = await trace({ csv, duration: '120ms', ...keys }, (names) => arm.bench(names, ['node']));
    const inUs = (cycles) => (cycles * (1 + MARGIN)) / 168;
    // The release may have to wait for every other handler, and so may the time stamp of the frame's end.
    const lagUs = 2 * inUs([...longest.values()].reduce((sum, cycles) => sum + cycles));
    expect([results[0].verdict, lagUs > 10, lagUs < NODE_LAG_US]).toEqual(['pass', true, true]);
    expect(inUs(longest.get(CAN_TX_IRQ))).toBeLessThan(3e6 / TARGETS.node.maxBitrate);
  },
);

it("the F407 image answers the host's driver over a pseudo-terminal under QEMU", async () => {
  const machine = ['-M', 'netduinoplus2', '-display', 'none', '-monitor', 'none', '-nic', 'none'];
  const qemu = spawn('qemu-system-arm', [...machine, '-serial', 'pty', '-kernel', images.node.elf]);
  onTestFinished(() => void qemu.kill());
  const [banner] = await Promise.race([once(qemu.stdout, 'data'), once(qemu.stderr, 'data')]);
  const port = await openSerialPort(/\/dev\/pts\/\d+/.exec(String(banner))[0], 115_200, 'QEMU');
  const link = new BoardLink('QEMU', port, realClock, log);
  onTestFinished(() => link.close());
  // QEMU looks for the other end once a second, and may be slow to start on a loaded machine.
  await expect.poll(() => link.request('ping', {}), { timeout: 60_000 }).toBeDefined();
  const driver = new NodeDriver(link, await greet(link, 'node'));
  // QEMU has no clock tree, so the image has waited for the crystal in vain, and says so.
  expect(driver.greeting).toMatchObject({ slots: 64, boots: 1, rate: 0, caps: expect.arrayContaining(['no-crystal']) });
  await driver.reset();
  const message = { id: { id: 0x123, extended: false }, size: 8, period: 1000, offset: 0, seed: 1 };
  const tx = Array(64).fill({ ...message, deadline: 1000, jitter: 0 });
  await driver.load({ mode: { single: false, recover: true }, tx, rx: [message], crashes: [] });
  await expect(link.request('tx', { i: 64, ...tx[0] })).rejects.toThrow('full');
  expect(await link.request('ping', {})).toMatchObject({ state: 'idle', boots: 1 });
});
