// The figures of Marques et al. (2018). They are only ever compared with.
import { comparisonFor, type Printed } from '../rule.js';

export const PAPER = 'ftt-can';
export const compare = comparisonFor(PAPER);

/** By the number of errors: replicas, the chance of failure, and the frames that they cost. */
export const TABLE_2: [Printed, Printed, Printed][] = [
  ['3', '1.12e-17', '3'],
  ['3', '3.62e-21', '6'],
  ['2', '1.81e-21', '6'],
  ['1', '6.04e-21', '4'],
];

export const TABLE_3 = [
  { windowMs: 2.5, faultsPerS: 0.026, maxCycles: '3', maxOneCycle: '3' },
  { windowMs: 2.5, faultsPerS: 0.26, maxCycles: '5', maxOneCycle: '4' },
  { windowMs: 25, faultsPerS: 0.026, maxCycles: '5', maxOneCycle: '4' },
  { windowMs: 25, faultsPerS: 0.26, maxCycles: '7', maxOneCycle: '6' },
];

/** Its columns, with one digit for each message of Updated_SAE. */
export const FIGURE_9: Record<string, string> = {
  'indirect 3-3-3-3': '111111111111122222222222333344444555',
  'indirect 3-3-6-0': '111111111111122222222223344444444555',
  'indirect 3-6-3-0': '111111111111222222233333344444444555',
  'indirect 3-6-0-0': '111111111111222222233333333344444444',
  'indirect 6-3-3-0': '111111112222222222233333344444444555',
  'indirect 6-6-0-0': '111111122222222333333333344444444555',
  'indirect 6-3-0-0': '111111112222222222233333333334444444',
  'indirect 4-0-0-0': '111111111112222222222222222333333333',
  'direct 3-3-3-0': '222222222222233333333333444445555555',
  'direct 3-6-0-0': '222222222222333333344444444445555555',
  'direct 6-3-0-0': '222222223333333333344444444445555555',
  'direct 6-0-0-0': '222222223333333333333333444444444455',
  IND: '111111122222222333333333344444444555',
  DIR: '222222223333333333344444444445555555',
  WCRT: '222222223333333333344444444445555555',
  'no error': '111111111111111112222222222222222333',
};

export const TABLE_4 = {
  design: '222222223333333333344444444445555555',
  simulation: '222222222222333333334333343444444444',
};

/** Tables 5 and 6, and the text that goes with them. All but the replica levels are percentages. */
export const BY_SET = {
  VEIL: {
    repLevel: ['3', '2', '2', '1'],
    utilization: '4.4',
    server: '0.105',
    errorFree: '7.1',
    window: '23.8',
    growth: '235',
    simulated: '21.1',
    pessimism: '12.8',
    used: '0.00047',
    automatic: ['19.8', '12.6'],
    static: ['22.3', '15.1'],
  },
  PSA: {
    repLevel: ['3', '3', '2', '1'],
    utilization: '9.1',
    server: '0.105',
    errorFree: '11.9',
    window: '28.0',
    growth: '208',
    simulated: '24.8',
    pessimism: '12.7',
    used: '0.00093',
    automatic: ['24.5', '12.6'],
    static: ['41.4', '29.5'],
  },
  Updated_SAE: {
    repLevel: ['3', '3', '2', '1'],
    utilization: '27.9',
    server: '0.108',
    errorFree: '37.9',
    window: '55.1',
    growth: '45',
    simulated: '48.4',
    pessimism: '13.9',
    used: '0.0025',
    automatic: ['60.0', '25.2'],
    static: undefined,
  },
} as const;

export type SetName = keyof typeof BY_SET;
