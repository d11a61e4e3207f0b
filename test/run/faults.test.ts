import { describe, expect, it } from 'vitest';
import { FIELDS } from '../../host/can/fields.js';
import { kinds, message, node, runCampaignFile, simulate } from '../support/campaigns.js';

const POLICIES = ['standard', 'wcter', 'mrmc', 'mrmc+'];

describe('policies', () => {
  const hit = (node, id) => simulate({ policy: POLICIES, faults: [{ node, id, field: 'data', bit: 10, repeat: 3 }] });
  const outcome = (id, receiver) => (result) => {
    const { retransmissions, dropped, lost } = message(result, id);
    return [retransmissions, dropped, lost[receiver], result.verdict];
  };

  it('a gate spares the bus the errors of a receiver that does not care', async () => {
    expect((await hit('N3', 251)).map(outcome(251, 'N3'))).toEqual([
      [3, 0, 0, 'pass'],
      [3, 0, 0, 'pass'],
      [0, 0, 3, 'pass'],
      [0, 0, 3, 'pass'],
    ]);
  });

  it('low:1 gets one more try under wcter and mrmc+, and any number under mrmc', async () => {
    const results = await hit('N2', 538);
    expect(results.map(outcome(538, 'N2'))).toEqual([
      [3, 0, 0, 'pass'],
      [2, 1, 1, 'pass'],
      [3, 0, 0, 'pass'],
      [2, 0, 1, 'pass'],
    ]);
    // wcter drops the instance for everybody.
    expect(results.map((result) => message(result, 538).lost.N3)).toEqual([0, 1, 0, 0]);
  });

  it('a high reception is retransmitted under every policy', async () => {
    expect((await hit('N2', 251)).map(outcome(251, 'N2'))).toEqual(Array(4).fill([3, 0, 0, 'pass']));
  });

  it('a frame that nobody needs is still acknowledged', async () => {
    for (const result of await simulate({ policy: POLICIES })) {
      expect(message(result, 715)).toMatchObject({ sent: 20, retransmissions: 0, received: { N1: 20, N2: 20 } });
    }
  });

  it('a set too large for the standard layout goes extended under every policy', async () => {
    const rows = Array.from({ length: 130 }, (_, index) => `${index + 1},A,0,500,none`);
    const { results, lines } = await runCampaignFile({
      csv: ['id,node,size,period,rx:B', ...rows].join('\n'),
      policy: ['standard', 'mrmc'],
    });
    expect(lines('frames.log', 0)).toEqual(lines('frames.log', 1));
    expect(lines('frames.log')[0]).toMatch(/ [0-9A-F]{8}#$/);
    expect([results.verdict, kinds(results)]).toEqual(['pass', expect.arrayContaining(['layout'])]);
  });

  it('an identifier that one flip turns into a gated one is warned of, counted and fails', async () => {
    const rows = Array.from({ length: 40 }, (_, id) => `${id},A,1,100,${id % 2 ? 'none' : 'high'},high`);
    const keys = { csv: ['id,node,size,period,rx:B,rx:C', ...rows].join('\n'), policy: 'mrmc+', duration: '1400ms' };
    const { stderr } = await runCampaignFile(keys);
    const id = Number(/for gated ones: (\d+).*layout: extended/.exec(stderr)[1]);
    const faults = Array.from({ length: 14 }, (_, index) => ({
      node: 'B',
      id,
      wireBit: index,
      at: `${100 * index}ms`,
    }));
    // Only the one message is left on the bus, so that a fault early in the identifier finds no other.
    const alone = keys.csv
      .replace(
        /^(\d+),A,1,100,(.*)$/gm,
        (_, other, rest) => `${other},A,1,100,${rest},${Number(other) === id ? 0 : 5000}`,
      )
      .replace('rx:C', 'rx:C,offset');
    const [standard] = await simulate({ ...keys, csv: alone, faults });
    expect(node(standard, 'B').aliases).toBe(message(standard, id).lost.B);
    expect([standard.verdict, kinds(standard)]).toEqual([
      'fail',
      expect.arrayContaining(['lost-reception', 'aliases']),
    ]);
    expect((await simulate({ ...keys, csv: alone, faults, layout: 'extended' }))[0].verdict).toBe('pass');
  });
});

describe('aimed faults', () => {
  it.each(FIELDS.filter((field) => field !== 'sof'))(
    'hit the %s field of standard and extended frames',
    async (field) => {
      const csv = 'id,extended,node,size,period,offset\n0x155,no,A,2,10,0\n0x18FF0001,yes,A,3,10,5\n0x7F0,no,B,0,10,8';
      const bit = { id: 7, control: 5, data: 9, crc: 14, eof: 6, intermission: 1 }[field] ?? 0;
      const { faults } = await runCampaignFile({
        csv,
        duration: '20ms',
        faults: [0x155, 0x18ff0001].map((id) => ({ node: 'B', id, field, bit })),
      });
      expect(faults()).toMatchObject([
        { fault: 0, node: 'B', id: 0x155, extended: false, field, bit },
        { fault: 1, id: 0x18ff0001, extended: true, field, bit },
      ]);
    },
  );

  it('match on the bits seen so far, and the record names the frame really hit', async () => {
    const csv = 'id,node,size,period,offset\n0x550,A,1,10,0\n0x555,A,1,10,5\n0x700,B,1,10,8';
    const early = await runCampaignFile({ csv, faults: [{ node: 'B', id: 0x555, field: 'id', bit: 4 }] });
    const late = await runCampaignFile({ csv, faults: [{ node: 'B', id: 0x555, field: 'id', bit: 10 }] });
    expect([early.faults()[0].id, late.faults()[0].id]).toEqual([0x550, 0x555]);
  });

  it('at SOF wait for the first frame from their time', async () => {
    const csv = 'id,node,size,period,offset\n0x550,A,1,10,2\n0x700,B,1,10,8';
    const { faults } = await runCampaignFile({ csv, faults: [{ node: 'B', field: 'sof', at: '11ms' }] });
    expect(faults()).toMatchObject([{ timeUs: 12_000, id: 0x550, field: 'sof', wireBit: 0 }]);
  });

  it('rest for the hold-off, and then strike again', async () => {
    const { faults } = await runCampaignFile({
      faults: [{ node: 'N3', id: 251, field: 'crc', repeat: 2, holdoff: '290ms' }],
    });
    const gapsMs = faults().map(
      ({ timeUs }, index, all) => Math.round((timeUs - all[index - 1]?.timeUs) / 10_000) * 10,
    );
    expect(gapsMs.slice(1)).toEqual([0, 300, 0, 300, 0, 300, 0]);
  });

  it('that never strike are reported', async () => {
    const [result] = await simulate({
      duration: '50ms',
      faults: [{ node: 'N3', id: 251, field: 'data', at: '49.9ms' }],
    });
    expect(result.findings).toContainEqual({
      kind: 'fault-unfired',
      verdict: 'pass',
      text: 'never struck: the fault on line 5',
    });
  });
});

describe('timed faults', () => {
  const harmless = { node: 'N3', level: 'recessive' };
  const sparse = 'id,node,size,period,offset,rx:N3\n1,N1,0,100000,0,';

  it('come periodically, in bursts and within their window', async () => {
    const fault = {
      ...harmless,
      every: '10ms',
      at: '5ms',
      until: '26ms',
      burst: { count: 2, gap: '100us' },
      length: 3,
    };
    const { faults } = await runCampaignFile({ csv: sparse, faults: [fault] });
    expect(faults().map(({ timeUs }) => timeUs)).toEqual([5000, 5100, 15_000, 15_100, 25_000, 25_100]);
    expect(faults()[0]).toMatchObject({ id: null, lengthBits: 3 });
  });

  it('at a rate are a Poisson process with lengths over the whole range', async () => {
    const { faults } = await runCampaignFile({
      csv: sparse,
      duration: '20s',
      faults: [{ ...harmless, rate: '200/s', length: [2, 4] }],
    });
    const gaps = faults().map(({ timeUs }, index, all) => timeUs - (all[index - 1]?.timeUs ?? 0));
    expect(Math.abs(gaps.length - 4000)).toBeLessThan(4 * Math.sqrt(4000));
    expect(gaps.filter((gap) => gap > 5000).length / gaps.length).toBeCloseTo(Math.exp(-1), 1);
    expect(new Set(faults().map(({ lengthBits }) => lengthBits))).toEqual(new Set([2, 3, 4]));
  });

  it('in bursts keep their rate', async () => {
    const fault = { ...harmless, rate: '20/s', burst: { count: 5, gap: '10ms' } };
    const [{ faults }] = await simulate({ csv: sparse, duration: '100s', faults: [fault] });
    expect(Math.abs(faults / 5 - 2000)).toBeLessThan(4 * Math.sqrt(2000));
  });

  it.each([0.001, 0.4])('at a bit error rate of %d hit that share of the bits', async (ber) => {
    const [{ faults }] = await simulate({ csv: sparse, faults: [{ ...harmless, ber }] });
    expect(Math.abs(faults - 250_000 * ber)).toBeLessThan(4 * Math.sqrt(250_000 * ber * (1 - ber)));
  });
});

describe('receptions', () => {
  it.each(['', 'C0FFEE'])('a duplicate cannot hide a loss, with the data "%s"', async (data) => {
    const csv = `id,node,size,period,offset,data,rx:B,rx:C\n5,A,3,10,0,${data},high,high`;
    const faults = [
      { node: 'B', id: 5, field: 'eof', bit: 5 },
      { node: 'C', crash: '15ms', restart: '25ms' },
    ];
    const [result] = await simulate({ csv, duration: '100ms', faults });
    expect(message(result, 5)).toMatchObject({
      sent: 10,
      received: { B: 10, C: 9 },
      duplicates: { B: 0, C: 1 },
      lost: { B: 0, C: 1 },
    });
    expect(result.verdict).toBe('fail');
  });

  it('a lone node gets a listener to acknowledge it', async () => {
    const [result] = await simulate({ csv: 'id,size,period\n5,8,10' });
    expect([result.verdict, message(result, 5).received]).toEqual(['pass', { listener: 100 }]);
  });
});

describe('nodes', () => {
  it('a crashed sender misses the instances that fall due, and goes on after its restart', async () => {
    const [result] = await simulate({ offsets: 'zero', faults: [{ node: 'N3', crash: '110ms', restart: '310ms' }] });
    expect(message(result, 715)).toMatchObject({ released: 20, sent: 16, wiped: 4, missed: 4 });
    expect(node(result, 'N3')).toMatchObject({ state: 'active', crashes: 1 });
    expect(result.messages.every(({ boundUs }) => boundUs !== null)).toBe(true);
  });

  it('in single-shot mode an error or a lost arbitration drops the instance', async () => {
    const csv = 'id,node,size,period,offset\n1,A,1,20,0\n2,B,1,10,0';
    const [result] = await simulate({
      csv,
      nodes: { B: { singleShot: true } },
      faults: [{ node: 'A', id: 2, field: 'data' }],
    });
    expect(message(result, 2)).toMatchObject({ released: 100, sent: 49, dropped: 51, retransmissions: 0 });
    expect(kinds(result)).toContain('lost-reception');
  });

  it('a node without recovery stays bus-off, and its waiting instances count with their age', async () => {
    const keys = { offsets: 'zero', faults: [{ node: 'N3', id: 715, field: 'data', repeat: 32 }] };
    const [stuck] = await simulate({ ...keys, nodes: { N3: { recover: false } } });
    expect(message(stuck, 715)).toMatchObject({ sent: 0, waiting: 20, missed: 20, measuredUs: 2_030_000 });
    expect([stuck.verdict, node(stuck, 'N3').state]).toEqual(['fail', 'bus-off']);
    const { first, lines } = await runCampaignFile(keys);
    expect([message(first, 715).sent, node(first, 'N3').busOffs]).toEqual([20, 1]);
    const states = lines('states.jsonl')
      .map((line) => JSON.parse(line))
      .filter(({ node }) => node === 'N3');
    expect(states.map(({ state, tec }) => [state, tec])).toEqual([
      ['passive', 128],
      ['bus-off', 256],
      ['active', 0],
    ]);
  });
});
