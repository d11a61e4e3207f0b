import { expect, it } from 'vitest';
import * as model from '../../host/model/events/formulas.js';
import { canrig, scratch } from '../support/cli.js';

const near = (value, expected) => expect(Math.abs(value / expected - 1)).toBeLessThan(1e-3);
const pmfAt = (rate, bits = 111) => model.eventsPerFramePmf((rate * bits) / 50_000);

it("frames have the paper's lengths", () => {
  expect([0, 4, 8, 64].map((size) => model.eventFrameUs(size, 1e6, false))).toEqual([47, 79, 111, 579]);
  expect(model.xrLatencyBoundUs(model.eventFrameUs(8, 50_000, true))).toBe(5400);
});

it('equation 1 gives the check values, and nothing past the capacity', () => {
  near(model.directMeanLatencyUs(940, 0.47), 1357);
  near(model.directMeanLatencyUs(940, 0.893), 4863);
  expect(model.directMeanLatencyUs(940, 1)).toBeNull();
});

it('equation 12 and its exact form give the check values', () => {
  near(model.falsePositiveRatio({ m: 64, k: 10, sources: 1000 }, pmfAt(500)), 0.02313);
  near(model.falsePositiveRatio({ m: 64, k: 10, sources: 100 }, pmfAt(1000)), 0.01941);
  near(model.falsePositiveRatio({ m: 32, k: 10, sources: 100 }, pmfAt(200, 79)), 0.00539);
  near(model.exactFalsePositiveRatio({ m: 64, k: 10, sources: 1000 }, pmfAt(500)), 0.02968);
});

it.each([0.01, 1.11, 2000])('equations 9 and 10 have the mean of equation 11 at a load of %d', (load) => {
  near(
    model.eventsPerFramePmf(load).reduce((sum, share, n) => sum + share * n, 0),
    model.meanEventsPerFrame(load),
  );
});

function analyze(keys, ...flags) {
  return canrig(
    'analyze',
    scratch({ 'c.yaml': `protocol: { name: events, stuffing: false, ${keys} }` })('c.yaml'),
    ...flags,
  );
}

it('analyze gives the model of a campaign', async () => {
  const { code, json } = await analyze('method: bloom, sources: 1000, nodes: 100, rate: 500/s', '--json');
  expect([code, json().events.boundUs, json().advice.method]).toEqual([0, 4440, 'direct']);
  near(json().events.falsePositiveRatio, 0.02968);
});

it.each([
  ['method: direct, sources: 60, rate: 2000/s', 1, 'Advice: bitmap'],
  ['method: bloom, sources: 1000, rate: 500/s, deadline: 5ms, tolerance: 4%', 0, 'Advice: bloom (m 64'],
  ['method: bloom, sources: 1000, rate: 500/s, deadline: 9ms, tolerance: 2%', 1, 'Advice: bloom (m 128'],
  ['method: bloom, sources: 1000, rate: 500/s, deadline: 1ms', 1, 'Advice: no method'],
])('analyze advises on %s', async (keys, code, advice) => {
  expect(await analyze(keys)).toMatchObject({ code, stdout: expect.stringContaining(advice) });
});
