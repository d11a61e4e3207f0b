// The verdict of a case, with every reason for it.
import { lostReceptions, worstVerdict, type CaseResult, type Finding, type MessageResult } from '../record/results.js';
import type { Bound } from './bounds.js';
import type { Campaign } from '../campaign/campaign.js';
import { about, nameOf, times } from './findings.js';
import { judgeDevices } from './devices.js';
import type { Case } from '../campaign/plan.js';
import type { CaseProgram } from '../campaign/programs.js';
import { playsRestBus } from '../campaign/rest-bus/program.js';
import { orderedNotes } from './ordered.js';
import { reconcile } from './reconcile.js';
import { tally, type Tally } from './tally.js';
import { countFaults, type Totals } from './totals.js';
import { judgeTrace } from './trace/verdict.js';

/** A protocol gives its own `bounds`, one for each flow. */
export function judgeCase(
  campaign: Campaign,
  testCase: Case,
  program: CaseProgram,
  totals: Totals,
  bounds?: Bound[],
): CaseResult {
  return judgeTally(campaign, testCase, program, totals, tally(campaign, program, totals, bounds));
}

/** For a protocol that counts in its own way. Its `own` findings come first. */
export function judgeTally(
  campaign: Campaign,
  testCase: Case,
  program: CaseProgram,
  totals: Totals,
  counted: Tally,
  own: Finding[] = [],
): CaseResult {
  const { observed } = totals;
  const reconciled = observed && reconcile(program, totals, observed);
  const devices =
    observed && (observed.devices.length > 0 || campaign.devices)
      ? judgeDevices(campaign, program, totals, reconciled!.whole)
      : undefined;
  const traced = totals.trace && judgeTrace(totals.trace, totals);
  const findings = [
    ...own,
    ...failures(counted, campaign.allow),
    ...(traced?.findings ?? []),
    // Where only devices send, their frames are what is measured.
    ...(counted.messages.length > 0 || !devices?.results.length ? unjudgeable(counted) : []),
    // The rest bus's payloads are the ECU's to choose, so a user cannot give them an instance counter.
    ...uncounted(counted, playsRestBus(campaign) ? ['lost-reception'] : campaign.allow),
    ...(reconciled?.findings ?? []),
    ...(devices?.findings ?? []),
    ...messageNotes(counted),
    ...benchNotes(counted, totals),
    ...orderedNotes(program),
    ...unfiredFaults(campaign, program, totals),
  ];
  const { frames, messages, nodes } = counted;
  return {
    ...caseWithout(testCase, findings),
    frames,
    faults: countFaults(totals) + (program.restBusFaults?.length ?? 0),
    messages,
    nodes,
    ...(traced && { trace: traced.result }),
    ...(devices && { devices: devices.results }),
  };
}

/** The findings that rest on the messages' results alone, for a bench without boards. */
export function judgeMessages(messages: MessageResult[], allow: readonly string[]): Finding[] {
  const counted = { messages, nodes: [] };
  return [...failures(counted, allow), ...unjudgeable(counted), ...messageNotes(counted)];
}

/** The result of a case that has findings and no totals. */
export function caseWithout({ name, params }: Case, findings: Finding[]): CaseResult {
  const verdict = worstVerdict(findings.map((finding) => finding.verdict));
  return { name, params, verdict, findings, frames: 0, faults: 0, metrics: {}, messages: [], nodes: [] };
}

function failures({ messages, nodes }: Pick<Tally, 'messages' | 'nodes'>, allow: readonly string[]): Finding[] {
  const waivable = <T>(kind: string, lead: string, items: T[], describe: (item: T) => string | false): Finding[] =>
    allow.includes(kind)
      ? about(kind, 'pass', `${lead}, as allowed`, items, describe)
      : about(kind, 'fail', lead, items, describe);
  const lost = messages.flatMap((message) => lostReceptions(message).map((loss) => ({ message, ...loss })));
  return [
    ...about(
      'bound-exceeded',
      'fail',
      'bound exceeded',
      messages,
      ({ measuredUs, boundUs, ...message }) =>
        measuredUs !== null &&
        boundUs !== null &&
        measuredUs > boundUs &&
        `${nameOf(message)} (${measuredUs} > ${boundUs} µs)`,
    ),
    ...waivable('deadline-miss', 'deadline missed', messages, (message) => times(message.missed, nameOf(message))),
    ...waivable(
      'lost-reception',
      'high reception lost',
      lost,
      ({ message, node, level, count }) => level === 'high' && times(count, `${nameOf(message)} at ${node}`),
    ),
    // A node that went bus-off more than once has shown that it recovers.
    ...waivable(
      'no-recovery',
      'the firmware did not recover from bus-off',
      nodes,
      ({ name, state, busOffs }) => state === 'bus-off' && busOffs <= 1 && name,
    ),
  ];
}

function unjudgeable({ messages }: Pick<Tally, 'messages'>): Finding[] {
  const findings = about(
    'totals-lost',
    'inconclusive',
    "a node's totals do not add up",
    messages,
    (message) =>
      message.released !== message.sent + message.dropped + message.wiped + message.waiting && nameOf(message),
  );
  findings.push(
    ...about(
      'undrained',
      'inconclusive',
      'still waiting at the end, before its deadline',
      messages,
      (message) => message.waiting > 0 && message.missed === 0 && nameOf(message),
    ),
  );
  if (messages.every(({ measuredUs }) => measuredUs === null)) {
    findings.push({ kind: 'nothing-measured', verdict: 'inconclusive', text: 'no response time was measured' });
  }
  return findings;
}

/** Where a lost reception would fail the case, one that may be hidden leaves it open. */
function uncounted({ uncertain }: Tally, allow: readonly string[]): Finding[] {
  const matters = ({ message, nodes }: Tally['uncertain'][number]): boolean =>
    !allow.includes('lost-reception') && nodes.some((node) => !Object.hasOwn(message.criticality, node));
  const lead = 'with no instance counter, a duplicate may hide a lost reception';
  return [
    ...about(
      'uncounted',
      'inconclusive',
      `${lead} (give it a payload without fixed data)`,
      uncertain,
      (open) => matters(open) && nameOf(open.message),
    ),
    ...about('uncounted', 'pass', lead, uncertain, (open) => !matters(open) && nameOf(open.message)),
  ];
}

function messageNotes({ messages }: Pick<Tally, 'messages'>): Finding[] {
  const note = (kind: string, lead: string, count: (message: MessageResult) => number): Finding[] =>
    about(kind, 'pass', lead, messages, (message) => times(count(message), nameOf(message)));
  const reasons = new Set(messages.flatMap(({ boundReason }) => boundReason ?? []));
  return [
    ...[...reasons].flatMap((reason) =>
      about(
        'no-bound',
        'pass',
        `no bound, since ${reason}`,
        messages,
        (message) => message.boundReason === reason && nameOf(message),
      ),
    ),
    ...about(
      'never-released',
      'pass',
      'never released in this run',
      messages,
      (message) => message.released === 0 && nameOf(message),
    ),
    ...note('dropped', 'dropped by the sender', ({ dropped }) => dropped),
    ...note('wiped', 'lost in a crash of the sender', ({ wiped }) => wiped),
    ...note('waiting', 'still waiting at the end', ({ waiting }) => waiting),
    ...note('duplicates', 'received twice', ({ duplicates }) => Object.values(duplicates).reduce((a, b) => a + b, 0)),
  ];
}

function benchNotes({ nodes }: Tally, { eventsLost }: Totals): Finding[] {
  return [
    ...about('aliases', 'pass', 'a gate took a high frame for another', nodes, ({ name, aliases }) =>
      times(aliases, name),
    ),
    ...about('corrupt', 'pass', 'a wrong payload passed the CRC', nodes, ({ name, corrupt }) => times(corrupt, name)),
    ...about(
      'end-state',
      'pass',
      'not error-active at the end',
      nodes,
      ({ name, state }) => state !== 'active' && `${name} is ${state}`,
    ),
    ...about(
      'events-lost',
      'pass',
      'the totals are whole, but the lists of faults and states are not',
      [eventsLost],
      (count) => count > 0 && `${count} events were lost on the serial lines`,
    ),
  ];
}

function unfiredFaults(campaign: Campaign, program: CaseProgram, { injector }: Totals): Finding[] {
  const struck = new Set(program.restBusFaults?.map(({ fault }) => fault));
  const unfired = [
    ...program.faultIndexes.filter((_, slot) => injector.slots[slot]!.count === 0),
    ...campaign.faults.flatMap(({ kind }, index) => (kind === 'rest-bus' && !struck.has(index) ? index : [])),
  ];
  return about('fault-unfired', 'pass', 'never struck', unfired, (index) => {
    const { file, line } = campaign.placeOf('faults', index);
    return line === undefined ? file : `the fault on line ${line}`;
  });
}
