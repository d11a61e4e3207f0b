import { describe, expect, it } from 'vitest';
import { advise, optionsFor, queuedOption, shortfallOf, xrOption } from '../../host/model/events/advice.js';

// The paper's bus, on which a frame of no bytes takes 940 µs and one of 8 bytes 2,220 µs.
const NETWORK = { sources: 1000, ratePerS: 500, bitrate: 50_000, stuffing: false };

describe('what a method gives', () => {
  it('a frame for each event: the M/D/1 queue, with no bound', () => {
    expect(queuedOption('direct', 0, NETWORK)).toEqual({
      method: 'direct',
      frameUs: 940,
      utilization: 0.47,
      meanLatencyUs: expect.closeTo(1357, 0),
      boundUs: null,
      falsePositiveRatio: 0,
    });
  });

  it('a Bloom filter: two frame times at most, and the false positives of equation 12', () => {
    // ΛT is 1.11, so a frame holds 1.11 + exp(−1.11) = 1.4396 events.
    expect(xrOption(8, 10, NETWORK)).toEqual({
      method: 'bloom',
      m: 64,
      k: 10,
      frameUs: 2220,
      utilization: expect.closeTo(1.11 / 1.4396, 4),
      meanLatencyUs: expect.closeTo(2220 * (1 + 1.11 / 2 / 1.4396), 0),
      boundUs: 4440,
      falsePositiveRatio: expect.closeTo(0.02968, 4),
      paperFalsePositiveRatio: expect.closeTo(0.02313, 4),
    });
  });

  it('a polled bitmap: a wait of up to one period, and no false positive', () => {
    expect(xrOption(8, undefined, NETWORK, 10_000)).toEqual({
      method: 'bitmap',
      frameUs: 2220,
      utilization: 0.222,
      meanLatencyUs: 5000 + 2220,
      boundUs: 10_000 + 2220,
      falsePositiveRatio: 0,
    });
  });

  it('a polled filter: a Poisson number of events in each frame', () => {
    // With one hash, n events leave a bit clear with (7/8)ⁿ, whose Poisson mean is exp(−x/8). Sources far outnumber n.
    const { falsePositiveRatio } = xrOption(1, 1, { ...NETWORK, sources: 1e9 }, 4000);
    expect(falsePositiveRatio / 1e9).toBeCloseTo((1 - Math.exp(-2 / 8)) / 2, 6);
  });
});

describe('the options', () => {
  it.each([
    [64, ['direct 940', 'bitmap 2220']],
    [65, ['direct 940', `bitmap ${20 * (47 + 96 + 15)}`]],
    [2048, ['direct 940']],
    [2049, []],
  ])('for %i sources are those that can tell them apart', (sources, expected) => {
    const options = optionsFor({ ...NETWORK, sources }, []);
    expect(options.map(({ method, frameUs }) => `${method} ${frameUs}`)).toEqual(expected);
  });

  it('have the number of hashes with the fewest false positives', () => {
    // The best k is about m/n · ln 2: more than is allowed for one event in 32 bits, and 1 for 32 events.
    const best = (ratePerS) => optionsFor({ ...NETWORK, sources: 5000, ratePerS }, [{ m: 32, mostHashes: 4 }]);
    expect([...best(1), ...best(20_000)]).toMatchObject([
      { m: 32, k: 4 },
      { m: 32, k: 1 },
    ]);
  });
});

describe('the advice', () => {
  const option = (rest) => ({ meanLatencyUs: 100, boundUs: 200, falsePositiveRatio: 0.03, ...rest });
  const NEEDS = { tolerance: 0.03, deadlineUs: 200 };

  it.each([
    [{}, undefined],
    [{ meanLatencyUs: null }, 'overloads the bus'],
    [{ falsePositiveRatio: 0.031 }, 'too many false positives'],
    [{ boundUs: null }, 'no bound'],
    [{ boundUs: 201 }, 'misses the deadline'],
  ])('finds with %o the shortfall %s', (rest, expected) => {
    expect(shortfallOf(option(rest), NEEDS)).toBe(expected);
  });

  it('needs no bound without a deadline', () => {
    expect(shortfallOf(option({ boundUs: null }), { tolerance: 0.03 })).toBeUndefined();
  });

  it('is the fastest on average of those that will do', () => {
    const options = [{ meanLatencyUs: 150 }, { meanLatencyUs: 50, boundUs: null }, {}, { meanLatencyUs: 120 }].map(
      option,
    );
    expect(advise(options, NEEDS)).toBe(options[2]);
    expect(advise(options, { tolerance: 0 })).toBeUndefined();
  });
});
