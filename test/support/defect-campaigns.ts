// Small campaigns in which a defect of node A has the chance to show. A frame of 8 bytes takes about 0.5 ms.
const csvOf = (...rows: string[]) => ['id,node,size,period,offset', ...rows].join('\n');

/** Each of A's messages finds the bus idle. */
export const QUIET = { csv: csvOf('0x10,A,8,10,0.1', '0x20,A,8,10,2.3', '0x30,A,8,10,4.7', '0x40,B,8,10,7') };

/** While B's frame is on the bus, A releases five messages, each more urgent than the one before. */
export const RISING = {
  csv: csvOf('1,B,8,20,0', ...[0x50, 0x40, 0x30, 0x20, 0x10].map((id, index) => `${id},A,8,20,${(1 + index) / 20}`)),
};

/** A releases three messages at once. */
export const BURST = { csv: csvOf('0x10,A,8,10,0', '0x20,A,8,10,0', '0x30,A,8,10,0', '0x40,B,8,10,7') };

/** Every other instance of A's message meets a more urgent one of B's. */
export const CONTESTED = { csv: csvOf('0x10,B,8,20,0', '0x20,A,8,10,0') };

/** B keeps the bus busy for longer than A's period. */
export const STARVED = {
  csv: csvOf(...[1, 2, 3, 4, 5, 6].map((id) => `${id},B,8,20,0`), '0x20,A,8,2,0.1'),
  allow: ['deadline-miss'],
};

/** A's message is destroyed `repeat` times in a row, once. */
export function struck(repeat: number) {
  return {
    csv: `${QUIET.csv}\n0x50,C,8,10,8`,
    faults: [{ node: 'A', id: 0x20, field: 'data', bit: 3, repeat, at: '50ms' }],
    allow: ['deadline-miss'],
  };
}
