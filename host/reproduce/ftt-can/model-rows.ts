// The figures that follow from the analysis alone.
import { automaticRetransmission, staticCopies, staticSchedule } from '../../model/ftt/baselines.js';
import {
  failureProbability,
  maxErrors,
  MISSION_US,
  NO_RECOVERY,
  poisson,
  recoveryFor,
  serverCapacityBits,
  serverErrors,
  toleranceOf,
} from '../../model/ftt/reliability.js';
import { directResponses, indirectResponses, responsesUnder, type Responses } from '../../model/ftt/response.js';
import { directScenarios, indirectScenarios, interferencePattern, type Scenario } from '../../model/ftt/scenarios.js';
import { errorFreeWindowBits } from '../../model/ftt/window.js';
import type { ReproducedRow } from '../../record/reproduction.js';
import type { Estimate } from '../statistics.js';
import { BY_SET, compare, FIGURE_9, TABLE_2, TABLE_3, TABLE_4 } from './published.js';
import { SETTINGS, type PaperSet } from './sets.js';

const { ber, unreliability } = SETTINGS;
const YEAR_US = 365.25 * 86_400e6;

/** For 15 messages of 125 bits and 5 ms, in a window of 1.25 ms. */
function table2(): ReproducedRow[] {
  const { repLevel } = recoveryFor(1250, 125, { ber, tolerance: toleranceOf(unreliability, 5000, 15) })!;
  return TABLE_2.flatMap(([replicas, failure, overhead], index) => {
    const [errors, level] = [index + 1, repLevel[index]!];
    const label = `Table 2, ${errors} in a window`;
    return [
      compare(`${label}: replicas`, replicas, level),
      compare(`${label}: chance of failure`, failure, failureProbability(errors, level, ber * 1250, ber * 125)),
      compare(`${label}: overhead`, overhead, errors * level, 'frames'),
    ];
  });
}

function table3(): ReproducedRow[] {
  return TABLE_3.flatMap(({ windowMs, faultsPerS, ...printed }) => {
    const computed = maxErrors((faultsPerS * windowMs) / 1000, 1e-16);
    const label = `Table 3, ${windowMs} ms at ${faultsPerS}/s`;
    return [
      compare(`${label}: max_cycles`, printed.maxCycles, computed.maxCycles),
      compare(`${label}: max_1cycle`, printed.maxOneCycle, computed.maxOneCycle),
    ];
  });
}

function examples(): ReproducedRow[] {
  const errors = serverErrors(1e-10);
  const tripleYears = 2500 / poisson(1, ber * 2500) ** 3 / YEAR_US;
  return [
    compare('Section 4.3: errors in a server period', '13', errors),
    compare('Section 4.3: server bandwidth', '0.14', 100 * serverCapacityBits(errors, [3], 135) * ber, '%'),
    compare('Section 6.1: time between scenarios 1-1-1', '48.6', tripleYears / 1000, '1000 years'),
  ];
}

/** `digits` has one published response time, in cycles, for each message. */
export function byMessage(label: string, digits: string, responses: readonly (number | Estimate)[]): ReproducedRow[] {
  return [...digits].map((digit, rank) => compare(`${label}: message ${rank + 1}`, digit, responses[rank]!, 'cycles'));
}

function figure9({ workload, design }: PaperSet): ReproducedRow[] {
  const { recovery } = design;
  const column = (kind: string, scenario: Scenario, extraCycles: number): [string, Responses] => {
    const frames = interferencePattern(scenario, recovery.repLevel);
    const name = Array.from({ length: recovery.maxCycles }, (_, cycle) => frames[cycle] ?? 0).join('-');
    return [`${kind} ${name}`, responsesUnder(workload, design, scenario).map((cycles) => cycles + extraCycles)];
  };
  const columns = new Map([
    ...indirectScenarios(recovery).map((scenario) => column('indirect', scenario, 0)),
    ...directScenarios(recovery).map((scenario) => column('direct', scenario, 1)),
    ['IND', indirectResponses(workload, design)],
    ['DIR', directResponses(workload, design)],
    ['WCRT', design.responses],
    ['no error', responsesUnder(workload, { ...design, recovery: NO_RECOVERY }, [])],
  ]);
  return Object.entries(FIGURE_9).flatMap(([name, digits]) =>
    byMessage(`Figure 9, ${name}`, digits, columns.get(name)!),
  );
}

function tables5And6({ name, goal, workload, search, design }: PaperSet): ReproducedRow[] {
  const printed = BY_SET[name];
  const share = (table: number, what: string, figure: string, bits: number): ReproducedRow =>
    compare(`Table ${table}, ${name}: ${what}`, figure, (100 * bits) / goal.cycleUs, '%');
  const serverBits = design.server.capacityBits * ber * goal.cycleUs;
  const plainBits = errorFreeWindowBits(workload, search)!;
  const automatic = automaticRetransmission(workload, design.recovery.repLevel.length, search)!;
  const copies = staticCopies(workload, ber, unreliability, MISSION_US / goal.cycleUs);
  const fixed = staticSchedule(workload, copies, search);
  return [
    ...printed.repLevel.map((level, index) =>
      compare(`Table 5, ${name}: RepLevel ${index + 1}`, level, design.recovery.repLevel[index]!),
    ),
    share(5, 'utilisation', printed.utilization, workload.bitsPerCycle),
    share(5, 'server bandwidth', printed.server, serverBits),
    share(5, 'window without errors', printed.errorFree, plainBits),
    share(5, 'window with errors', printed.window, design.windowBits),
    compare(
      `Section 6.1, ${name}: growth of the window`,
      printed.growth,
      100 * (design.windowBits / plainBits - 1),
      '%',
    ),
    share(6, 'controlled, window', printed.window, design.windowBits),
    share(6, 'controlled, bandwidth', printed.server, serverBits),
    share(6, 'automatic, window', printed.automatic[0], automatic.windowBits),
    share(6, 'automatic, bandwidth', printed.automatic[1], automatic.reservedBits),
    compare(`Section 6.2, ${name}: static copies`, '4', copies),
    ...(printed.static && fixed
      ? [
          share(6, 'static, window', printed.static[0], fixed.windowBits),
          share(6, 'static, bandwidth', printed.static[1], fixed.reservedBits),
        ]
      : [compare(`Table 6, ${name}: static is schedulable`, printed.static ? '1' : '0', fixed ? 1 : 0)]),
  ];
}

export function modelRows(sets: PaperSet[]): ReproducedRow[] {
  const sae = sets.find(({ name }) => name === 'Updated_SAE')!;
  return [
    ...table2(),
    ...table3(),
    ...examples(),
    ...figure9(sae),
    ...byMessage('Table 4, design', TABLE_4.design, sae.design.responses),
    ...sets.flatMap(tables5And6),
  ];
}
