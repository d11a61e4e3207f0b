import { describe, expect, it } from 'vitest';
import { parseFilters } from '../../host/replay/filter.js';
import { LatenessHistogram } from '../../host/replay/lateness.js';
import { clockPacer, INSTANT_PACER, PrecisePacer } from '../../host/replay/pacer.js';
import { play } from '../../host/replay/player.js';
import { frame } from '../bench/transport/contract.js';
import { idleClock } from '../bench/transport/fakes.js';

const at = (...timesMs) =>
  timesMs.map((ms) => ({ kind: 'frame', timeUs: 1_700_000_000_000_000 + Math.round(ms * 1000), frame: frame('123#') }));

/** Plays in virtual time. Returns the report, and the time at which each frame was sent. */
async function replay(records, options = {}, clock = idleClock()) {
  const sentMs = [];
  const send = () => void sentMs.push(Math.round(clock.nowMs() * 1000) / 1000);
  return { ...(await play(() => records, send, { pacer: clockPacer(clock), ...options })), sentMs };
}

describe('the pace', () => {
  it('times each frame by its own stamp', async () => {
    expect((await replay(at(0, 10, 500))).sentMs).toEqual([0, 10, 500]);
  });

  it('ends a dense log on time with a timer that sleeps at least 1 ms, and reports the lateness', async () => {
    const clock = idleClock();
    const coarse = { nowMs: () => clock.nowMs(), after: (ms, callback) => clock.after(Math.max(ms, 1), callback) };
    const report = await replay(at(...Array.from({ length: 10_000 }, (_, n) => n * 0.2)), {}, coarse);
    expect(report).toMatchObject({ sent: 10_000, plannedUs: 1_999_800, durationUs: 2_000_000 });
    // Five frames go out at each tick, 800, 600, 400, 200 and 0 µs late.
    expect(report.lateness).toEqual({ medianUs: 400, p99Us: 800, maxUs: 800 });
  });

  it('does not let a slow send delay later frames', async () => {
    const clock = idleClock();
    let sends = 0;
    const send = () => (++sends === 2 ? clock.wait(25) : undefined);
    const report = await play(() => at(0, 10, 20, 100), send, { pacer: clockPacer(clock) });
    expect(report).toMatchObject({ durationUs: 100_000, lateness: { maxUs: 25_000 } });
  });

  it.each([
    [{ speed: 2 }, [0, 10, 500], [0, 5, 250]],
    [{ speed: 0.5 }, [0, 10], [0, 20]],
    [{ skipGapsOverUs: 2e6 }, [0, 30_000], [0, 0]],
    [{ skipGapsOverUs: 2e6 }, [0, 2000, 4001, 4011], [0, 2000, 2000, 2010]],
    [{ passes: 3 }, [5, 15], [0, 10, 10, 20, 20, 30]],
    [{ passes: Infinity, count: 5 }, [0, 10], [0, 10, 10, 20, 20]],
    [{ fromUs: 10_000, untilUs: 30_000 }, [0, 9, 10, 30, 31], [0, 20]],
    [{ fromUs: 10_000, passes: 2 }, [0, 12, 15], [0, 3, 3, 6]],
    [{ ignoreTimes: true }, [0, 60_000], [0, 0]],
  ])('with %o plays %j ms at %j ms', async (options, logged, expected) => {
    expect((await replay(at(...logged), options)).sentMs).toEqual(expected);
  });

  it('keeps the order where time steps back, and goes on from a clock that was set', async () => {
    expect(await replay(at(20_000, 14_000, 14_100))).toMatchObject({ sentMs: [0, 0, 100], stepsBack: 1 });
    expect(await replay(at(0, 3, 1, 4))).toMatchObject({ sentMs: [0, 3, 3, 4], stepsBack: 1 });
  });

  it('ends an endless replay that has nothing to send', async () => {
    expect(await replay(at(0), { passes: Infinity, filter: () => false })).toMatchObject({ sent: 0, passes: 1 });
  });

  it('never sends early in real time', async () => {
    const pacer = new PrecisePacer();
    const startMs = pacer.nowMs();
    for (const offsetMs of [0.05, 0.7, 3, 40]) {
      await pacer.waitUntil(startMs + offsetMs);
      expect(performance.now()).toBeGreaterThanOrEqual(startMs + offsetMs);
    }
  });
});

describe('stopping', () => {
  it('returns at once from a long gap', async () => {
    const [clock, stop] = [idleClock(), new AbortController()];
    clock.after(1000, () => stop.abort());
    expect(await replay(at(0, 60_000), { signal: stop.signal }, clock)).toMatchObject({ sent: 1, stopped: true });
    expect(clock.nowMs()).toBe(1000);
  });

  const never = new Promise(() => {});
  it.each([
    ['a gap of a month', () => at(0, 31 * 86_400_000), () => {}, 1],
    ['a full queue', () => at(0), () => never, 0],
    ['a silent pipe', () => ({ [Symbol.asyncIterator]: () => ({ next: () => never }) }), () => {}, 0],
    ['an endless log with no gaps', () => at(0), () => {}, expect.any(Number)],
  ])('is heard in real time during %s', async (_, source, send, sent) => {
    const report = await play(source, send, { passes: Infinity, signal: AbortSignal.timeout(20) });
    expect(report).toMatchObject({ stopped: true, sent });
  });

  it('works during an endless dry run', async () => {
    const options = { passes: Infinity, pacer: INSTANT_PACER, signal: AbortSignal.timeout(20) };
    expect((await replay(at(0, 10), options)).stopped).toBe(true);
  });

  it('keeps the figures when a send fails', async () => {
    const error = new Error('no room');
    let sends = 0;
    const report = await play(
      () => at(0, 0, 0),
      async () => (++sends === 3 ? Promise.reject(error) : undefined),
    );
    expect(report).toMatchObject({ sent: 2, error });
  });
});

describe('filters', () => {
  const FRAMES = ['123#', '123#R', '124#', '00000123#', '12345678#', '400#'];
  it.each([
    [['123:7FF'], '123# 123#R 00000123#'],
    [['123:C00007FF'], '123#'],
    [['00000123:DFFFFFFF'], '00000123#'],
    [['92345678:DFFFFFFF'], '12345678#'],
    [['120~7F0'], '12345678# 400#'],
    [['124:7ff,400:700'], '124# 400#'],
    [['123~7FF,124~7FF,j'], '12345678# 400#'],
    [['0~0,#FFFFFFFF'], ''],
    [['#FFFFFFFF'], FRAMES.join(' ')],
    [['can1,123:7FF', 'can0,400:7FF'], '400#'],
    [['can1'], ''],
  ])('%j passes "%s" on can0', (texts, expected) => {
    const passes = parseFilters(texts, { file: '--filter' });
    expect(FRAMES.filter((text) => passes(frame(text), 'can0')).join(' ')).toBe(expected);
  });

  it.each(['123', '123:', '12G:7FF', '123:7FF,', '', '123456789:7FF'])('refuses "%s"', (text) => {
    expect(() => parseFilters([text], { file: '--filter' })).toThrow('is no filter');
  });
});

it('gives percentiles to three digits, rounded up, and the exact maximum', () => {
  const tally = new LatenessHistogram();
  for (let n = 1; n <= 1000; n++) tally.add(n * 101);
  expect(tally.summary()).toEqual({ medianUs: 50_500, p99Us: 100_000, maxUs: 101_000 });
});

it('stops while it skips records', async () => {
  const stop = new AbortController();
  const records = [...at(0), ...at(...Array(9000).fill(1)).map((record) => ({ ...record, interface: 'can1' }))];
  setImmediate(() => stop.abort());
  const options = { passes: 100, interfaces: new Set(['can0']), pacer: INSTANT_PACER, signal: stop.signal };
  expect(
    await play(
      () => records,
      () => {},
      options,
    ),
  ).toMatchObject({ sent: 1, passes: 1, stopped: true });
});
