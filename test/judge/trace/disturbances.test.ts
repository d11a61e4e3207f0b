import { describe, expect, it } from 'vitest';
import { DisturbanceLog } from '../../../host/judge/trace/disturbances.js';
import { clockWithin } from './written-stretch.js';

/** Three nodes. An error's aftermath is a frame of 392 µs and 54 bits: 500 µs. */
function logOf(changes = []) {
  const log = new DisturbanceLog({
    bitrate: 500_000,
    longestFrameUs: 392,
    faultChannels: [0],
    nodes: [0, 1, 2].map((channel) => ({ channel })),
  });
  for (const [node, t, state] of changes) log.addStateChange(node, { t, state });
  return log;
}
const clocks = (errorUs = 0) => [0, 1, 2].map(() => clockWithin(errorUs));
const at = (intervals, ...timesUs) => timesUs.map((timeUs) => intervals.overlaps(timeUs, timeUs));

it("a fault disturbs from two bits before its frame's SOF to the end of its aftermath", () => {
  const log = logOf();
  log.addFault({ t: 1000, len: 5, wire: 50, i: 0 });
  expect([log.read(clocks(), []).blocked, log.size]).toEqual([[[896, 1510]], 1]);
});

it.each(['passive', 'bus-off', 'crashed'])(
  "a node is blocked while %s, widened by its clock's error and an aftermath",
  (state) => {
    expect(
      logOf([
        [1, 2000, state],
        [1, 5000, 'active'],
      ])
        .read(clocks(7), [])
        .blocked.at(-1),
    ).toEqual([1493, 5507]);
    expect(
      logOf([[1, 2000, state]])
        .read(clocks(0), [])
        .blocked.at(-1),
    ).toEqual([1500, Infinity]);
  },
);

it('nobody may acknowledge while two of three nodes are not error-active', () => {
  const { bus } = logOf([
    [0, 6000, 'passive'],
    [0, 20_000, 'active'],
    [1, 2000, 'bus-off'],
    [1, 9000, 'active'],
  ]).read(clocks(), []);
  expect(at(bus, 5499, 5500, 9500, 9501)).toEqual([false, true, true, false]);
});

describe('what is older than 10 s', () => {
  const afterForgetting = (log, nowUs = 11e6) => (log.forgetOld(nowUs, clocks()), log.read(clocks(), []));

  it('is forgotten, and that time then counts as disturbed', () => {
    const log = logOf();
    for (const t of [1e6 - 502, 1e6 - 501]) log.addFault({ t, len: 1, i: 0 });
    log.addUnknown([5, 6]);
    log.addUnknown([3e6, 4e6]);
    expect(afterForgetting(log).blocked).toEqual([
      [1e6 - 505, 1e6 + 1],
      [3e6, 4e6],
      [-Infinity, 1e6],
    ]);
  });

  it('unless nothing ever happened, or the run is younger', () => {
    const faulty = logOf();
    faulty.addFault({ t: 1000, len: 1, i: 0 });
    expect([afterForgetting(logOf()).blocked, afterForgetting(faulty, 10e6).blocked]).toEqual([[], [[996, 1502]]]);
    expect(afterForgetting(faulty).blocked).toEqual([[-Infinity, 1e6]]);
  });

  it('but for the state that is still in force', () => {
    const log = logOf([
      [0, 1000, 'bus-off'],
      [0, 5000, 'active'],
      [0, 6000, 'bus-off'],
      [0, 1e6, 'active'],
      [0, 2e6, 'bus-off'],
      [1, 9000, 'passive'],
    ]);
    const { nodes, bus } = afterForgetting(log);
    expect([nodes[0].busOff, at(nodes[1].passive, 9e6), at(bus, 10)]).toEqual([[[2e6, Infinity]], [true], [true]]);
  });
});
