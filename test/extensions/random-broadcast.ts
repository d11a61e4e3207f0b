import { Random } from '../../host/can/random.js';

/** A broadcast campaign within its assumptions: in any 50 ms, two faults and a crash of the sender of a confirmed stream. */
export function randomBroadcast(seed: number) {
  const random = new Random(seed);
  const pick = (items) => items[random.integer(0, items.length - 1)];
  const protocols = ['2m', '2m-gd'];
  const rows = ['A', 'B', 'C', 'D', pick(['A', 'B'])].map((node, index) => {
    const broadcast = pick(node === 'A' ? protocols : [...protocols, 'imd', 'unreliable']);
    return [index + pick([0, 10, seed % 4 ? 20 : 5000]), node, random.integer(1, 8), 60, pick([0, 0, 0.1]), broadcast];
  });
  const fault = () => ({
    node: pick(['A', 'B', 'C', 'D', 'bus']),
    at: `${random.integer(0, 600)}us`,
    holdoff: '55ms',
    ...pick([{ field: 'eof', bit: 5 }, { field: pick(['id', 'ack']), bit: 0 }, { wireBit: random.integer(1, 60) }]),
  });
  const crashes = [0, 1, 2, 3].map((round) => ({
    node: 'A',
    crash: `${60_000 * round + random.integer(50, 900)}us`,
    restart: `${60 * round + 30}ms`,
  }));
  return {
    csv: ['id,node,size,period,jitter,broadcast', ...rows.map((row) => row.join())].join('\n'),
    bitrate: pick(['1M', '500k']),
    duration: '240ms',
    offsets: 'zero',
    seed,
    allow: ['deadline-miss'],
    protocol: { name: 'broadcast', errors: '3/50ms' },
    faults: [fault(), fault(), ...crashes],
  };
}
