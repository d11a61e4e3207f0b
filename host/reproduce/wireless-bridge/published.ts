// The paper's figures as it prints them. They are only compared with.

export const PAPER = 'wireless-bridge';

/** Tables 4, 5 and 6. */
export const CS1 = [
  { name: 'B', load: '1', collisions: '0.375', delayUs: '135' },
  { name: 'T1', load: '0.88', collisions: '0.358', delayUs: '133' },
  { name: 'T2', load: '0.77', collisions: '0.343', delayUs: '131.7' },
  { name: 'T3', load: '0.7', collisions: '0.335', delayUs: '130.9' },
  { name: 'T4', load: '0.53', collisions: '0.328', delayUs: '129.6' },
];

/** Section 4.1, in per cent. */
export const CS1_GROUPED = [
  { name: 'G1', misses: '0.2' },
  { name: 'G2', misses: '0.5' },
];

/** Tables 10 and 11, from one wireless flow up. A list ends where the paper says that delays diverge. */
export const CS2 = [
  {
    name: 'B',
    load: '4.8',
    collisions: ['0.5', '0.9', '1.4', '2.2'],
    delayUs: ['148', '172', '204', '250'],
    misses: ['0', '0', '0', '1'],
  },
  {
    name: 'T1',
    load: '2.8',
    collisions: ['0.2', '0.4', '0.6', '1.0', '1.6', '2.5'],
    delayUs: ['122', '138', '158', '185', '221', '279'],
    misses: ['0', '0', '0', '0', '0', '97'],
  },
  {
    name: 'T2',
    load: '1.9',
    collisions: ['0.1', '0.3', '0.5', '0.8', '1.3', '2.0'],
    delayUs: ['114', '129', '147', '169', '199', '242'],
    misses: ['0', '0', '0', '0', '0', '21'],
  },
  {
    name: 'T3',
    load: '1.4',
    collisions: ['0.1', '0.3', '0.5', '0.8', '1.2', '1.8', '2.7'],
    delayUs: ['111', '124', '141', '162', '189', '227', '287'],
    misses: ['0', '0', '0', '0', '0', '19', '200'],
  },
  {
    name: 'T4',
    load: '1.2',
    collisions: ['0.1', '0.2', '0.4', '0.7', '1.1', '1.6', '2.5'],
    delayUs: ['109', '122', '138', '158', '184', '220', '274'],
    misses: ['0', '0', '0', '0', '3', '20', '200'],
  },
  {
    name: 'T5',
    load: '1.6',
    collisions: ['0.1', '0.3', '0.5', '0.8', '1.2', '1.8', '2.8'],
    delayUs: ['112', '125', '142', '163', '192', '231', '294'],
    misses: ['0', '0', '0', '0', '2', '22', '257'],
  },
];
