import { Random } from '../../host/can/random.js';

const pickerOf =
  (random) =>
  (...items) =>
    items[random.integer(0, items.length - 1)];

function xrMethod(pick) {
  const poll = pick(undefined, undefined, '4ms');
  return pick(
    { method: 'bloom', m: pick(32, 64, 128), poll },
    { method: 'bitmap', slots: pick('shared', 'exclusive'), poll },
  );
}

/** Any method, under faults that often turn a node error-passive. */
export const harsh = (pick) => ({
  method: pick(xrMethod(pick), xrMethod(pick), { method: pick('direct', 'node-list', 'node-bitmap', 'bitmap') }),
  fault: { rate: pick(10, 30, 100), length: [1, pick(1, 12)] },
});

/** Events have a bound only under XR, and while every node is error-active. Each bit of a burst can count 8. */
export const mild = (pick) => ({
  method: xrMethod(pick),
  fault: pick({ rate: 30, length: 1 }, { rate: 15, length: [1, 6] }, { rate: 8, length: [1, 12] }),
});

export function randomEvents(seed: number, kind) {
  const random = new Random(seed);
  const pick = pickerOf(random);
  const { method, fault } = kind(pick);
  const sources = random.integer(3, 100);
  return {
    seed,
    csv: 'id,node,size,period\n200,N1,8,10\n300,N2,3,7\n1500,N3,8,30\n',
    bitrate: '125k',
    duration: '300ms',
    protocol: { name: 'events', sources, nodes: 3, rate: pick(200, 800), stuffing: pick(true, false), ...method },
    bench: { nodes: { N1: { drift: pick('0ppm', '900ppm') }, sink: { drift: pick('0ppm', '-900ppm') } } },
    faults: [{ node: pick('N1', 'N2', 'sink'), ...fault }],
  };
}
