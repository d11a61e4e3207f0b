// The images where a real chip differs from an ideal one: edges at any phase, slow handlers, and a bus that is live.
import { pino } from 'pino';
import { afterEach, beforeAll, expect, it } from 'vitest';
import { ROLES } from '../../firmware-protocol/commands.js';
import { connectBench } from '../../host/bench/bench.js';
import { dataFrame } from '../../host/can/frame.js';
import { encodeFrame } from '../../host/can/wire-frame.js';
import { LAYOUTS, wireIdentifier } from '../../host/protocols/rid.js';
import { driveCase } from '../../host/run/drive.js';
import { Bus } from '../../host/sim/bus.js';
import { Controller } from '../../host/sim/controller.js';
import { simulatedWiring } from '../../host/virtual-bench/wiring.js';
import { ask, LONE_BOARD } from '../../scripts/firmware/bench-of-one.js';
import { ArmFirmware } from '../../scripts/firmware/emulator/arm-firmware.js';
import { RAM } from '../../scripts/firmware/emulator/chip.js';
import { TimedLine } from '../../scripts/firmware/emulator/timed-line.js';
import { buildImage, TARGETS } from '../../scripts/firmware/images.js';
import { counterFor } from '../../scripts/firmware/timing.js';
import { OUTPUT, runTool } from '../../scripts/firmware/toolchain.js';

const arm = new ArmFirmware(true, true);
beforeAll(() => ROLES.forEach(buildImage));
afterEach(() => arm.close());

const armAt = (bitrate) => `arm run=1 rate=${bitrate} duration=1000000000 drain=0 watchdog=0`;

/** An ECU that always has a frame to send. */
function addEcu(bus) {
  const ecu = { sent: 0, error: 0, 'lost-arbitration': 0 };
  const controller = new Controller({
    nextFrame: () => dataFrame({ id: 0x300, extended: false }, Uint8Array.of(1, 2)),
    attemptEnded: (outcome) => ecu[outcome]++,
    received() {},
    errorStateChanged() {},
  });
  controller.requested = true;
  bus.attach({ channel: 1, controller });
  return ecu;
}

function nodeBesideEcu(requests) {
  const [node, bus] = [arm.node(LONE_BOARD), new Bus(250_000)];
  for (const request of requests) ask(node, request);
  node.attachTo(bus);
  return { node, bus, ecu: addEcu(bus) };
}

it.each([2000, 10_000, 10_052, 10_100, 10_152, 10_200, 10_252])(
  'a node that was armed beside a live ECU for %i µs has kept off the bus, and starts with no errors',
  (armedUs) => {
    const { node, bus, ecu } = nodeBesideEcu([armAt(250_000)]);
    bus.runUntil(armedUs);
    expect([ecu.sent, ecu.error > 5]).toEqual([0, true]);
    node.startPulse(bus);
    expect(ask(node, 'nodestat')).toMatch(/^state=active tec=0 rec=0 /);
    bus.runUntil(armedUs + 1000);
    expect(ecu.sent).toBeGreaterThanOrEqual(2);
  },
);

it('a node on standby acknowledges before, between and after runs, until it is told not to', () => {
  const { node, bus, ecu } = nodeBesideEcu([]);
  const isAcknowledgedAfter = (request) => {
    ask(node, request);
    bus.runUntil(bus.nowUs + 1000);
    const before = { ...ecu };
    bus.runUntil(bus.nowUs + 2000);
    return ecu.sent > before.sent && ecu.error === before.error;
  };
  expect(['ping', 'standby rate=250000', armAt(250_000)].map(isAcknowledgedAfter)).toEqual([false, true, true]);
  node.startPulse(bus);
  expect(() => ask(node, 'standby rate=0')).toThrow('code=state');
  expect(['ping', 'stop', 'reset', 'standby rate=0'].map(isAcknowledgedAfter)).toEqual([true, true, true, false]);
  expect(() => ask(node, 'standby rate=500000')).toThrow('key=rate');
});

it('the host puts a node on standby if its wiring says so, and refuses one that cannot stand by', async () => {
  const sent = [];
  const runCase = async (roles, standbyBitrate) => {
    const boards = arm.bench(['A'], roles);
    const { node } = boards.chains[0];
    const receive = node.receive.bind(node);
    node.receive = (line) => (sent.push(...(/standby rate=\d+/.exec(line) ?? [])), receive(line));
    const wiring = simulatedWiring(['A'], boards);
    wiring.nodes[0].standbyBitrate = standbyBitrate;
    const log = pino({ enabled: false });
    const bench = await connectBench(wiring, log);
    const idle = { mode: { single: false, recover: true }, tx: [], rx: [], crashes: [] };
    const gate = { layout: { extended: false, count: 1 }, entries: [] };
    const program = { injector: [], chains: [{ name: 'A', node: idle, gate }], drainUs: 0 };
    await driveCase(bench, program, { bitrate: 125_000, durationUs: 1000, log, onEvent() {} }).finally(bench.close);
  };
  await runCase(['node'], 125_000);
  await runCase(['node'], undefined);
  expect(sent).toEqual(['standby rate=125000', 'standby rate=0']);
  await expect(runCase([], 125_000)).rejects.toThrow('node A cannot stand by');
});

const LISTED = { rid: 5, extended: false };
const FRAME = dataFrame(wireIdentifier(LISTED.rid, LAYOUTS.standard, { id: 0, extended: false }), Uint8Array.of(0x55));
const FRAME_BITS = [...encodeFrame(FRAME).bits].map(Number);

/**
 * Plays the frame once for each cycle of a bit, each time after an idle bus that is a cycle longer. Returns how often
 * each pattern came up, with a digit for what `probe` finds a quarter of the way into each bit.
 */
function sweepSof(board, probe, echoCycles) {
  const line = new TimedLine(board, counterFor(board));
  const { cyclesPerBit } = line;
  const lastEdgeBit = FRAME_BITS.findLastIndex((level, bit) => level < FRAME_BITS[bit - 1]);
  const levelAt = (cycle) => FRAME_BITS[Math.floor(cycle / cyclesPerBit)] ?? 1;
  const [patterns, phases] = [{}, new Set()];
  for (let phase = 0; phase < cyclesPerBit; phase++) {
    let [pattern, sofCycle] = ['', Infinity];
    line.play((FRAME_BITS.length + 8) * cyclesPerBit, (cycle) => {
      if (sofCycle === Infinity && board.timer.registers.cnt.value === phase) sofCycle = cycle + 2 * cyclesPerBit;
      const sinceSof = cycle - sofCycle;
      if (sinceSof === 0) phases.add(phase);
      if (sinceSof % cyclesPerBit === cyclesPerBit >> 2 && pattern.length < lastEdgeBit) pattern += Number(probe());
      return { rx: levelAt(sinceSof), tx: echoCycles ? levelAt(sinceSof + echoCycles) : 1 };
    });
    patterns[pattern] = (patterns[pattern] ?? 0) + 1;
  }
  expect(phases.size).toBe(cyclesPerBit);
  return patterns;
}

function armedGate(bitrate) {
  const board = arm.gate(LONE_BOARD);
  const table = ['layout extended=0 count=127', `gate i=0 rid=${LISTED.rid} extended=0 size=1 allow=0`];
  for (const request of [...table, armAt(bitrate)]) ask(board, request);
  return board;
}

/** At a sixteenth of a bit, the request that a SOF makes can come before a running handler has cleared its own. */
const SAMPLE_DIVISORS = [8, 16];
const sampleAt = ({ timer: { registers } }, divisor) => (registers.ccr3.value = (registers.arr.value + 1) / divisor);

it.each(SAMPLE_DIVISORS)('sampling at 1/%i, the gate closes in the same bit at every phase of the SOF', (divisor) => {
  const bitrate = TARGETS.gate.maxBitrate;
  const board = armedGate(bitrate);
  board.startPulse(new Bus(bitrate));
  sampleAt(board, divisor);
  const patterns = sweepSof(board, () => !board.passesTx);
  expect(Object.entries(patterns)).toEqual([[expect.stringMatching(/^0{12,14}1+0?$/), 48e6 / bitrate]]);
});

it("the gate counts its own node's SOF once at every phase, though the echo takes 500 ns", () => {
  const { maxBitrate } = TARGETS.gate;
  const board = armedGate(maxBitrate);
  board.startPulse(new Bus(maxBitrate));
  const place = symbolAddress('gate') + 4 - RAM; // the follower's, since a gate never steers its own node's frames
  const patterns = sweepSof(board, () => board.chip.ram[place] % 10, 24);
  const ends = new Set(Object.keys(patterns).map((pattern) => pattern.slice(-10)));
  expect([...ends]).toEqual([expect.stringContaining('45678')]);
});

it('the gate follows the bus from the start pulse, before its main loop has had a turn', () => {
  const board = armedGate(TARGETS.gate.maxBitrate);
  board.setPin(0, 1);
  board.chip.serveInterrupts();
  expect(board.timer.running).toBe(true);
});

it.each(SAMPLE_DIVISORS)('sampling at 1/%i, the injector hits the bit after the SOF at every phase', (divisor) => {
  const { maxBitrate } = TARGETS.injector;
  const board = arm.injector(LONE_BOARD, 0, { start: () => board.startPulse(new Bus(maxBitrate)), mark() {} });
  const fault = `aim i=0 ch=0 level=invert len=1 maxlen=1 seed=0 from=0 bit=1 repeat=1 holdoff=0`;
  for (const request of [fault, armAt(maxBitrate), 'start run=1']) ask(board, request);
  sampleAt(board, divisor);
  const patterns = sweepSof(board, () => board.viewOf(0, 1) === 0);
  expect(Object.entries(patterns)).toEqual([[expect.stringMatching(/^010+$/), 72e6 / maxBitrate]]);
});

function symbolAddress(name) {
  const symbols = runTool('arm-none-eabi-nm', [`${OUTPUT}/gate.elf`]);
  return parseInt(new RegExp(`^(\\w+) . ${name}$`, 'm').exec(symbols)[1], 16);
}
