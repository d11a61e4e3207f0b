// The paper's three message sets, with the settings of its section 6.
import { loadMessageSet } from '../../messages/load.js';
import { design, searchFor, type Design, type DesignGoal } from '../../model/ftt/design.js';
import { inSchedulingOrder, workloadOf } from '../../model/ftt/streams.js';
import type { WindowSearch } from '../../model/ftt/window.js';
import type { Workload } from '../../model/ftt/workload.js';
import { testbedPath } from '../../campaign/testbeds.js';
import type { SetName } from './published.js';

/** At this bit rate a bit takes a microsecond. The paper states a server of 12 errors, for Updated_SAE. */
export const SETTINGS = {
  bitrate: 1e6,
  ber: 2.6e-7,
  unreliability: 1e-9,
  errorFrameBits: 23,
  guardUs: 0,
  edf: false,
  serverErrors: 12,
};

const TESTBEDS: [name: SetName, testbed: string, cycleUs: number][] = [
  ['VEIL', 'ftt-veil', 5000],
  ['PSA', 'ftt-psa', 5000],
  ['Updated_SAE', 'ftt-sae', 2500],
];

export interface PaperSet {
  name: SetName;
  testbed: string;
  goal: DesignGoal;
  workload: Workload;
  search: WindowSearch;
  design: Design;
}

export function paperSets(): PaperSet[] {
  return TESTBEDS.map(([name, testbed, cycleUs]) => {
    const goal = { ...SETTINGS, cycleUs };
    const { messages } = loadMessageSet(testbedPath(testbed, 'messages.csv'));
    const workload = workloadOf(inSchedulingOrder(messages, false), cycleUs, goal);
    return { name, testbed, goal, workload, search: searchFor(workload, goal), design: design(workload, goal) };
  });
}
