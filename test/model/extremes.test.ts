// The tests of the response-time analysis that take long.
import { describe, expect, it } from 'vitest';
import { responseBounds, responseTimesUs } from '../../host/model/response-time.js';
import { errorTerm, expectPlainResults, stream } from './plain-analysis.js';

describe('the analysis', () => {
  it('agrees with the plain equations on 3,000 sets', () => expectPlainResults(3000));

  it.each([0, 1])('falls back on a safe bound, and says so, a hair below full load with %i errors', (count) => {
    const errors = errorTerm(1, count, 50_000);
    const shares = Array.from({ length: 40 }, (_, index) => 1 + Math.sqrt(index));
    const total = shares.reduce((sum, share) => sum + share);
    const lastAt = (load: number) => {
      const streams = shares.map((share) => stream(135, (135 * total) / share / (load - errors.load(135))));
      return responseBounds(streams, 1, errors).at(-1)!;
    };
    const [lighter, full] = [lastAt(0.999), lastAt(1 - 1e-10)];
    expect([lighter.exact, full.exact]).toEqual([true, false]);
    expect(full.wcrtUs).toBeGreaterThan(lighter.wcrtUs!);
    expect(full.wcrtUs).toBeLessThan(3 * lighter.wcrtUs!);
  });

  it('takes 10,000 messages', () => {
    const streams = Array.from({ length: 10_000 }, () => stream(135, 1.5e6));
    const expected = streams.map((_, index) => 135 * Math.min(index + 2, streams.length));
    expect(responseTimesUs(streams, 1)).toEqual(expected);
  });
});
