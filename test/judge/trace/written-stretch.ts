// One stretch of a trace with its times given outright, for the parts that work on a stretch. A bit takes 2 µs.
import { Intervals } from '../../../host/judge/trace/intervals.js';
import { SYNCHRONISED } from '../../../host/judge/trace/monitor-clock.js';

/** A clock that is right, and says that it may be `errorUs` off. */
export const clockWithin = (errorUs = 0, rateError = 0) => ({
  toBenchUs: (timeUs) => timeUs,
  toNodeUs: (timeUs) => timeUs,
  errorUs: () => errorUs,
  rateError,
});

/** Each frame is `{ startUs, releaseUs, node, lengthUs, priority, counter }`. Node n has one message, whose index is n too. */
export function writtenStretch(frames, options = {}) {
  const {
    lagUs = 0,
    wander = 0,
    disturbed = [],
    passive = [],
    busOff = [],
    clock = clockWithin(),
    ...others
  } = options;
  const { message = {}, sender = {}, mayVanish = [], ...rest } = others;
  const column = (key, fallback) => Float64Array.from(frames, (frame) => frame[key] ?? fallback);
  const nodes = [0, 1, 2, 3];
  const bus = new Intervals(disturbed);
  const stretch = {
    plan: {
      bitrate: 500_000,
      wander,
      longestFrameUs: 320,
      nodes: nodes.map(() => ({ lagUs, recovers: true, ...sender })),
    },
    messages: nodes.map((node) => ({
      node,
      size: 8,
      periodUs: 1000,
      offsetUs: 0,
      jitterUs: 0,
      endUs: 1e9,
      ...message,
    })),
    frames: {
      count: frames.length,
      lengthUs: column('lengthUs', 200),
      message: column('node', 0),
      priority: column('priority', 1),
      counter: column('counter', 0),
      startUs: column('startUs', 0),
    },
    startUs: column('startUs', 0),
    stampErrorUs: 0,
    monitorClock: SYNCHRONISED,
    nodeClocks: nodes.map(() => clock),
    disturbances: {
      bus,
      nodes: nodes.map((node) => ({
        excused: bus,
        mayVanish: new Intervals(mayVanish),
        passive: new Intervals(passive),
        busOff: node === 0 ? busOff : [],
      })),
    },
    isFirst: true,
    ...rest,
  };
  const earliestUs = Float64Array.from(frames, (frame) => frame.earliestUs ?? frame.releaseUs ?? NaN);
  return [stretch, { earliestUs, latestUs: column('releaseUs', NaN) }];
}
