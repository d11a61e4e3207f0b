import { Random } from '../../host/can/random.js';

/** The keys of a short FTT-CAN campaign that mixes every feature with far more faults than it is designed for. */
export function randomFttCampaign(seed: number) {
  const random = new Random(seed);
  const pick = (...items) => items[random.integer(0, items.length - 1)];
  const sometimes = (oneIn: number) => random.integer(1, oneIn) === 1;
  const [bitrate, cycleMs] = pick(['1M', 2.5], ['500k', 5], ['800k', 3.001], ['83333', 30]);
  const ids = Array.from({ length: random.integer(3, 20) }, (_, index) => 3 * index + (seed % 3));
  const rows = ids.map((id) => {
    const period = random.integer(2, 12);
    const deadline = sometimes(3) ? random.integer(2, period) : period;
    const times = [period, deadline].map((cycles) => (cycles * cycleMs).toFixed(3));
    return [id, sometimes(6) ? 'yes' : '', pick('A', 'B', 'C'), random.integer(0, 8), ...times, ''].join();
  });
  const at = (cycles: number) => `${(cycles * cycleMs).toFixed(3)}ms`;
  const rate = `${pick(20, 100, 400) / cycleMs}/s`;
  const crashAt = 20 + 40 * random.fraction();
  const node = rows[0].split(',')[2];
  return {
    csv: ['id,extended,node,size,period,deadline,rx:M', ...rows].join('\n'),
    bitrate,
    seed,
    duration: at(120),
    offsets: pick('zero', 'random'),
    protocol: {
      name: 'ftt',
      cycle: at(1),
      scheduler: pick('fixed', 'rate-monotonic', 'edf'),
      master: pick('M', node),
      server: { period: at(pick(10, 100)) },
      admission: sometimes(3),
      asynchronous: sometimes(3) ? ids.slice(-2) : [],
      ...(sometimes(4) && { window: at(0.42) }),
    },
    faults: [
      {
        node: pick('bus', 'M', node),
        rate,
        level: pick('invert', 'invert', 'dominant', 'recessive'),
        length: [1, pick(1, 1, 30)],
      },
      ...(sometimes(3) ? [{ node: pick('M', node), field: 'eof', bit: pick(5, 6), repeat: 1, holdoff: at(7.3) }] : []),
      ...(sometimes(4) ? [{ node: pick('M', node), crash: at(crashAt), restart: at(crashAt + 9.3) }] : []),
    ],
    bench: { nodes: sometimes(2) ? { [node]: { drift: `${random.integer(-900, 900)}ppm` } } : {} },
  };
}
