import { Random } from '../../host/can/random.js';

const FIELD_BITS = {
  id: 12,
  control: 6,
  crc: 15,
  'crc-delimiter': 1,
  ack: 1,
  'ack-delimiter': 1,
  eof: 7,
  intermission: 3,
};

/**
 * The keys of a campaign that follow from a seed. Zero offsets, harmonic periods and payloads full of stuff bits bring
 * responses near their bounds, where a missing term would show.
 */
export function randomCampaign(seed: number) {
  const random = new Random(seed);
  const pick = <T>(items: T[]) => items[random.integer(0, items.length - 1)];
  const chance = (probability: number) => random.fraction() < probability;
  const nodes = ['A', 'B', 'C', 'D'].slice(0, random.integer(2, 4));
  const bitrate = pick([125_000, 250_000, 500_000, 1_000_000, 83_333]);
  const bitUs = 1e6 / bitrate;
  const us = (bits: number) => `${Math.max(1, Math.round(bits * bitUs))}us`;
  const count = random.integer(2, 9);
  const baseBits = Math.round((count * 90) / (0.15 + random.fraction()));
  const ids = Array.from({ length: count }, (_, index) => 200 * index + random.integer(1, 150));
  const commonSize = pick([undefined, undefined, 0, 1, 8]);

  const rows = ids.map((base) => {
    const extended = commonSize === undefined && chance(0.2);
    const size = commonSize ?? random.integer(0, 8);
    const data = chance(0.5) ? '3C'.repeat(size) : '';
    const periodBits = chance(0.7) ? baseBits * pick([1, 1, 2, 4]) : random.integer(baseBits, 3 * baseBits);
    const jitter = chance(0.15) ? us(random.integer(0, periodBits * 1.5)) : '0';
    const offset = chance(0.3) ? us(random.integer(0, 140)) : '';
    const sender = pick(nodes);
    const receptions = nodes.map((name) => (name === sender ? '' : pick(['high', 'none', 'none', 'low:1', 'low:2'])));
    const id = extended ? base * 2 ** 18 + random.integer(0, 2 ** 18 - 1) : base;
    return [id, extended ? 'yes' : 'no', sender, size, us(periodBits), jitter, offset, data, ...receptions];
  });

  const durationBits = baseBits * 24;
  const disturbance = () => ({
    node: pick([...nodes, 'bus']),
    level: pick(['invert', 'dominant', 'recessive']),
    length: pick([1, 1, 1, [1, 4], [1, 14], [1, 40]]),
  });
  const aiming = () => ({
    ...(chance(0.7) && { id: pick(rows)[0] }),
    repeat: random.integer(1, 3),
    ...(chance(0.6) && { holdoff: us(baseBits * 3.5) }),
  });
  const field = () => {
    const [name, bits] = pick(Object.entries(FIELD_BITS));
    return { field: name, bit: random.integer(0, bits - 1) };
  };
  const start = random.integer(0, durationBits / 2);
  const faultKinds = [
    () => ({ ...disturbance(), ...aiming(), ...field() }),
    () => ({ ...disturbance(), ...aiming(), ...field() }),
    () => ({ ...disturbance(), ...aiming(), wireBit: random.integer(1, 60) }),
    () => ({ ...disturbance(), rate: `${bitrate / random.integer(500, 5000)}/s` }),
    () => ({ ...disturbance(), ber: 1 / random.integer(500, 5000) }),
    () => ({ ...disturbance(), every: us(baseBits * 4 + random.integer(-20, 20)), at: us(random.integer(0, 300)) }),
    () => ({
      ...disturbance(),
      at: us(start),
      burst: { count: random.integer(1, 5), gap: us(random.integer(1, 150)) },
    }),
    () => ({
      node: pick(nodes),
      crash: us(start),
      restart: us(Math.min(start + random.integer(2, 2000), durationBits - 1)),
    }),
    () => ({
      node: pick(nodes),
      babble: pick(['flood', us(baseBits)]),
      id: 200 * random.integer(0, 9) + 160 + faults.length,
      at: us(start),
      until: us(start + baseBits * 3),
    }),
  ];
  const faults: object[] = [];
  for (let left = pick([0, 1, 1, 1, 2, 3]); left > 0; left--) faults.push(pick(faultKinds)());

  const traits = () => ({ drift: `${random.integer(-3000, 3000)}ppm`, latency: us(random.integer(0, 60)) });
  return {
    csv: [`id,extended,node,size,period,jitter,offset,data,${nodes.map((name) => `rx:${name}`)}`, ...rows].join('\n'),
    bitrate,
    duration: us(durationBits),
    seed,
    offsets: pick(['zero', 'zero', 'random']),
    policy: ['standard', 'wcter', 'mrmc', 'mrmc+'],
    ...(chance(0.1) && { layout: 'extended' }),
    faults,
    bench: chance(0.2) ? { nodes: Object.fromEntries(nodes.map((name) => [name, traits()])) } : undefined,
  };
}

/** The same campaign with most of its messages as CAN FD. It draws from a generator of its own. */
export function randomFdCampaign(seed: number) {
  const { csv, faults, ...keys } = randomCampaign(seed);
  const random = new Random(~seed);
  const pick = <T>(items: T[]) => items[random.integer(0, items.length - 1)];
  const ratio = pick([1, 1.25, 2, 2.5, 4, 4, 8]);
  const [header, ...rows] = csv.split('\n');
  const fdRows = rows.map((row, index) => {
    const cells = row.split(',');
    if (index > 0 && random.fraction() < 0.25) return [...cells, 'no', 'no'];
    const switches = random.fraction() < 0.8;
    const size = pick(switches && ratio >= 4 ? [0, 8, 12, 16, 20, 32, 64] : [0, 1, 2, 8, 12]);
    const data = cells[7] && '3C'.repeat(size);
    return [...cells.with(3, String(size)).with(7, data), 'yes', switches ? 'yes' : 'no'];
  });
  // These reach FDF, res, BRS, ESI and the stuff count, and with a length the data phase's end.
  const aimed = {
    node: pick([...fdRows.map((cells) => cells[2]), 'bus']),
    id: Number(fdRows[0][0]),
    ...pick([
      { field: 'control', bit: random.integer(0, 7) },
      { field: 'crc', bit: random.integer(0, 20) },
    ]),
    length: pick([1, 1, [1, 8]]),
    repeat: random.integer(1, 3),
  };
  return {
    ...keys,
    csv: [`${header},fd,brs`, ...fdRows].join('\n'),
    dataBitrate: Math.round(keys.bitrate * ratio),
    policy: ['standard', 'wcter'],
    faults: random.fraction() < 0.5 ? [...faults, aimed] : faults,
  };
}
