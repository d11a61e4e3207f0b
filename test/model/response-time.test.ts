import { describe, expect, it } from 'vitest';
import { meetsDeadlines, responseBelowUs, responseBounds, responseTimesUs } from '../../host/model/response-time.js';
import { errorTerm, expectPlainResults, stream } from './plain-analysis.js';

describe('responseTimesUs', () => {
  it('finds the late second instance of the counter-example of Davis et al.', () => {
    expect(responseTimesUs([stream(1000, 2500), stream(1000, 3500), stream(1000, 3500)], 8)).toEqual([
      2000, 3000, 3500,
    ]);
  });

  it('agrees with the plain equations on 150 sets', () => expectPlainResults(150));

  it('counts a release at the start of arbitration, but not one a bit later', () => {
    const second = (periodUs: number) => responseTimesUs([stream(100, periodUs), stream(50, 1e4), stream(100, 1e4)], 2);
    expect(second(200)[1]).toBe(100 + 2 * 100 + 50);
    expect(second(202)[1]).toBe(100 + 100 + 50);
  });

  it('gives round results from frame times that are not round in binary', () => {
    expect(responseTimesUs([stream(0.1, 100), stream(0.2, 100)], 0.001)).toEqual([0.3, 0.3]);
  });

  it('gives null from the first overloaded level down, and keeps the levels above', () => {
    expect(responseTimesUs([stream(100, 200), stream(100, 199), stream(100, 1e9)], 1)).toEqual([200, null, null]);
  });

  it('counts the errors in the load', () => {
    expect(responseTimesUs([stream(100, 200)], 1, errorTerm(1, 1, 261))).toEqual([null]);
  });

  it('has no result for no streams', () => {
    expect(responseTimesUs([], 1)).toEqual([]);
  });
});

describe('a load of exactly 100 %', () => {
  const tenths = Array.from({ length: 10 }, () => stream(100, 1000));

  it('is bounded when the busy period ends', () => {
    expect(responseTimesUs(tenths, 1).at(-1)).toBe(1000);
  });

  it('is bounded when periodic errors take the rest', () => {
    expect(responseTimesUs([stream(100, 231)], 1, errorTerm(1, 1, 231))).toEqual([231]);
  });

  it('is overloaded with any blocking, jitter or error to work off', () => {
    expect(responseTimesUs([...tenths, stream(55, 1e9)], 1)[9]).toBeNull();
    expect(responseTimesUs(tenths.with(3, stream(100, 1000, 1)), 1)[9]).toBeNull();
    expect(responseTimesUs(tenths.with(9, stream(100, 1000, 1)), 1)[9]).toBeNull();
    expect(responseTimesUs(tenths, 1, errorTerm(1, 1, 1e6, 1))[9]).toBeNull();
  });
});

describe('extreme sets', () => {
  it('is exact at a load of 99.9999 % with blocking', () => {
    const streams = [stream(500_000, 1e6), stream(499_999, 1e6), stream(1000, 1e15)];
    expect(responseBounds(streams, 1)[1]).toEqual({ wcrtUs: 1000 + 500_000 + 499_999, exact: true });
  });

  it('is exact under a jitter of days', () => {
    // The second frame starts after the least n of the first with 100 n + 10¹² + 1 ≤ 200 n.
    expect(responseTimesUs([stream(100, 200, 1e12), stream(100, 1000)], 1)).toEqual([1e12 + 200, 1e12 + 100 + 100]);
  });
});

describe('with no work allowed, the closed form', () => {
  const closed = (streams, errors?) => responseBounds(streams, 2, errors, -Infinity);

  it('takes x + 1 for each ceiling', () => {
    // w = B + ((w + J + τ) / T + 1) C = 60 + (w + 40 + 2) / 2 + 100, so w = 362.
    expect(closed([stream(100, 200, 40), stream(50, 1000, 7), stream(60, 1e6)])[1]).toEqual({
      wcrtUs: 7 + 362 + 50,
      exact: false,
    });
  });

  it('does the same for periodic errors', () => {
    // An error costs 62 + 188 µs. w = ((w + 188) / 1000 + 1) · 250, so w = 396.
    expect(closed([stream(188, 1000)], errorTerm(2, 1, 1000))[0].wcrtUs).toBe(396 + 188);
  });

  it('is never below the exact result', () => {
    const streams = [stream(100, 450, 30), stream(120, 700), stream(80, 1000, 300), stream(130, 2000)];
    for (const errors of [undefined, errorTerm(2, 1, 1500), errorTerm(2, 2, 100, 3)]) {
      const exact = responseTimesUs(streams, 2, errors);
      closed(streams, errors).forEach(({ wcrtUs }, rank) => expect(wcrtUs).toBeGreaterThanOrEqual(exact[rank]));
    }
  });

  it('gives no bound where errors keep taking more than is spare', () => {
    const endless = { overheadUs: (windowUs) => 0.6 * windowUs, load: () => 0 };
    expect(closed([stream(100, 200)], endless)).toEqual([{ wcrtUs: null, exact: false }]);
  });

  it('is not needed to know an overload', () => {
    expect(closed([stream(100, 99)])).toEqual([{ wcrtUs: null, exact: true }]);
  });
});

it('meets a deadline that equals the response, and none at an overloaded level', () => {
  const due = (periodUs, deadlineUs) => meetsDeadlines([{ ...stream(100, periodUs), deadlineUs }], 1);
  expect([due(1000, 100), due(1000, 99), due(99, 1e9)]).toEqual([true, false, false]);
});

it('charges the errors of one stream with the longest frame above it', () => {
  const above = { higher: [stream(135, 1e4), stream(55, 2e4)], blockingUs: 20 };
  expect(responseBelowUs(stream(65, 1e4), above, 1, errorTerm(1, 1, 1e4))).toBe(20 + 135 + 55 + 166 + 65);
});
