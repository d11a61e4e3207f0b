// The bounds of an FTT-CAN case, and what its master reported.
import { sum } from '../../can/sum.js';
import { countFaults, type Totals } from '../../judge/totals.js';
import { microsecondsFor, responsesOfPart } from '../../model/ftt/design.js';
import { workloadOf } from '../../model/ftt/streams.js';
import { MAX_DRIFT } from '../../protocols/ftt/cycle-clock.js';
import { worstVerdict, type CaseResult, type Finding } from '../../record/results.js';
import { clockGapUs, leftErrorActive, type Bound } from '../../judge/bounds.js';
import type { Campaign } from '../../campaign/campaign.js';
import { about, nameOf, times } from '../../judge/findings.js';
import { judgeCase } from '../../judge/judge.js';
import type { Case } from '../../campaign/plan.js';
import type { CaseProgram } from '../../campaign/programs.js';
import type { Patterns } from './patterns.js';
import type { FttSystem } from './system.js';
import type { FttTables, FttTotals } from './tables.js';

export interface FttCase {
  campaign: Campaign;
  testCase: Case;
  program: CaseProgram;
  system: FttSystem;
  tables: FttTables;
  patterns: Patterns;
  masterName: string;
  reported: FttTotals;
}

/** Only a fault, a crash or a foreign frame can explain an omission or a lost trigger. Without one, those fail the case. */
function wasDisturbed(totals: Totals): boolean {
  const foreign = (totals.observed?.undeclaredIds.size ?? 0) + (totals.observed?.devices.length ?? 0);
  return countFaults(totals) + foreign + sum(totals.chains.map(({ node }) => node.status.crashes)) > 0;
}

export function whyNoBounds({ campaign, masterName, reported }: FttCase, totals: Totals): string | undefined {
  const master = totals.chains.find(({ program }) => program.name === masterName)!;
  if (master.node.status.crashes > 0) return 'the master crashed';
  if (reported.nodes.get(masterName)!.lost && wasDisturbed(totals))
    return 'a trigger or TM_Ret was lost for a whole cycle';
  if (clockGapUs(totals, campaign.durationUs) > campaign.durationUs * MAX_DRIFT)
    return "the slaves' clocks are too far from the master's";
  return leftErrorActive(totals);
}

/**
 * A slave starts no frame that would end after its cycle, so whatever disturbs a window shows as an omission. The bound
 * in cycles therefore holds for every message whose omissions the server recovered.
 */
function boundsFor(ftt: FttCase, totals: Totals): Bound[] {
  const { system, tables, reported } = ftt;
  const slots = new Map(tables.flows.map(({ message }, index) => [message, reported.slots[index]!]));
  const admitted = system.messages.filter((message) => slots.get(message)!.admitted);
  const responses = responsesOfPart(
    workloadOf(admitted, system.goal.cycleUs, system.goal),
    system.design,
    system.goal.edf,
  );
  const general = whyNoBounds(ftt, totals);
  const without = (boundReason: string): Bound => ({ boundUs: null, boundReason });
  return ftt.program.flows.map(({ message }) => {
    const slot = slots.get(message);
    if (!slot) return without('the analysis does not cover the asynchronous window');
    if (general) return without(general);
    if (!slot.admitted) return without('the master did not admit it');
    if (slot.beyond > 0 && wasDisturbed(totals)) return without('errors beyond the analysed scenarios hit it');
    const cycles = responses[admitted.indexOf(message!)]!;
    if (cycles < Infinity) return { boundUs: cycles * system.goal.cycleUs };
    const tooShortForRecovery = system.design.recovery.maxCycles > 0 && message!.periodUs < 2 * system.goal.cycleUs;
    return without(
      tooShortForRecovery ? 'a period of one cycle leaves no time for recovery' : 'the window is too short for it',
    );
  });
}

function masterFindings({ system, tables, reported, masterName }: FttCase, totals: Totals): Finding[] {
  const slots = tables.flows.map((flow, index) => ({ name: nameOf(flow), ...reported.slots[index]! }));
  const { hit = 0, lost = 0, cycles } = reported.nodes.get(masterName)!;
  const { schedulable, windowBits } = system.design;
  const undisturbed = !wasDisturbed(totals);
  const when = (holds: boolean, kind: string, verdict: Finding['verdict'], text: string): Finding[] =>
    holds ? [{ kind, verdict, text }] : [];
  return [
    ...when(cycles === undefined, 'totals-lost', 'inconclusive', `${masterName} gave no totals as the master`),
    ...about(
      'omission-unexplained',
      'fail',
      'triggered and not sent, with no fault on the bus',
      undisturbed ? slots : [],
      ({ name, omissions }) => times(omissions, name),
    ),
    ...when(
      lost > 0,
      'trigger-lost',
      undisturbed ? 'fail' : 'pass',
      `a trigger or TM_Ret found no time to go out (${lost}×)`,
    ),
    ...when(hit > 0, 'trigger-hit', 'pass', `an error hit a trigger or TM_Ret (${hit}×)`),
    ...about('not-admitted', 'pass', 'refused by admission control', slots, ({ name, admitted }) => !admitted && name),
    ...when(
      !schedulable && slots.every(({ admitted }) => admitted),
      'not-guaranteed',
      'pass',
      `the analysis does not guarantee every deadline in a window of ${microsecondsFor(windowBits, system.goal.bitrate)} µs`,
    ),
  ];
}

function patternFindings({ campaign, program, patterns }: FttCase, { injector }: Totals): Finding[] {
  const first = campaign.faults.length - patterns.faults.length;
  const struck = sum(program.faultIndexes.map((index, slot) => (index >= first ? injector.slots[slot]!.count : 0)));
  const planned = sum(patterns.faults.map(({ repeat }) => repeat));
  const unplaced = [...new Set(patterns.unplaced.map((scenario) => scenario.join('-')))];
  // The campaign's own faults change the schedule that the patterns were aimed at, so then a miss is expected.
  const verdict = first === 0 ? 'inconclusive' : 'pass';
  return [
    ...about(
      'pattern-unplaced',
      'pass',
      'no cycle was found with enough frames for the errors',
      unplaced,
      (name) => name,
    ),
    ...about(
      'pattern-missed',
      verdict,
      'the error patterns were not injected whole',
      [struck],
      () => struck < planned && `${struck} of ${planned} faults struck`,
    ),
  ];
}

function metricsOf({ campaign, system, reported, masterName, patterns }: FttCase): Record<string, number> {
  const { cycles = 0, hit = 0, lost = 0, server = 0 } = reported.nodes.get(masterName)!;
  return {
    windowUs: microsecondsFor(system.design.windowBits, campaign.bitrate),
    cycles,
    patterns: patterns.placed,
    omissions: sum(reported.slots.map(({ omissions }) => omissions)),
    omissionsBeyondAnalysis: sum(reported.slots.map(({ beyond }) => beyond)),
    serverBandwidth: (server * 1e6) / campaign.bitrate / campaign.durationUs,
    surplusReplicas: sum([...reported.nodes.values()].map(({ surplus }) => surplus)),
    triggersHit: hit,
    triggersLost: lost,
  };
}

export function judgeFtt(ftt: FttCase, totals: Totals): CaseResult {
  const { campaign, testCase, program, patterns, reported, masterName } = ftt;
  const result = judgeCase(campaign, testCase, program, totals, boundsFor(ftt, totals));
  const findings = [
    ...result.findings,
    ...masterFindings(ftt, totals),
    ...(patterns.placed + patterns.unplaced.length > 0 ? patternFindings(ftt, totals) : []),
  ];
  return {
    ...result,
    verdict: worstVerdict(findings.map(({ verdict }) => verdict)),
    findings,
    frames: result.frames + (reported.nodes.get(masterName)!.frames ?? 0),
    metrics: metricsOf(ftt),
    timeTriggered: true,
  };
}
