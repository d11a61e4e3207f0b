// FTT-CAN with the error recovery of Marques et al. (2018), as a protocol under test.
import { arbitrationKey } from '../../can/identifier.js';
import { deriveSeed } from '../../can/random.js';
import { formatTime } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';
import { listNames, quote } from '../../messages/wording.js';
import type { Campaign } from '../../campaign/campaign.js';
import type { Case } from '../../campaign/plan.js';
import { programCase } from '../../campaign/programs.js';
import { scheduleFlows } from '../../campaign/schedule.js';
import { fttProtocol } from '../../sim/ftt/requests.js';
import { describeAnalysis } from './analysis-text.js';
import { analyzeFtt } from './analysis.js';
import { leastSpacingCycles, placePatterns, scenariosFor } from './patterns.js';
import { fttKeys, type FttSettings } from './settings.js';
import { designSystem, obstaclesTo, type FttSystem } from './system.js';
import { extensionFor, tablesOf, type FttTotals } from './tables.js';
import { tracingOf } from './tracing.js';
import { judgeFtt } from './verdict.js';
import type { Protocol } from '../../run/protocol.js';

function masterOf({ set, placeOf }: Campaign, { master }: FttSettings): string {
  if (master === undefined)
    return set.nodes.find((name) => !set.messages.some(({ node }) => node === name)) ?? set.nodes[0]!;
  if (set.nodes.includes(master)) return master;
  const fix = `use one of ${listNames(set.nodes)}, or give the set a column rx:NAME for it`;
  throw new InputError(placeOf('protocol', 'master'), `there is no node ${quote(master)}`, fix);
}

function checkPatternsFit(
  system: FttSystem,
  { durationUs, placeOf }: Campaign,
  { patterns, cycle }: FttSettings,
): void {
  const count = scenariosFor(system, patterns).length;
  if (patterns > 0 && count === 0) {
    const problem = 'the design allows for no error, so it has no pattern to inject';
    throw new InputError(placeOf('protocol', 'patterns'), problem, 'raise ber, or leave out patterns');
  }
  const neededUs = count && count * leastSpacingCycles(system) * cycle;
  if (neededUs <= durationUs) return;
  throw new InputError(
    placeOf('protocol', 'patterns'),
    `${count} error patterns need ${formatTime(neededUs)}, to lie apart and for the server to pay for them`,
    'lengthen the duration, or shorten the period under server',
  );
}

/** A synchronous message is released with a cycle, so a random offset is rounded down to one. */
function withOffsetsInCycles(campaign: Campaign, { cycle, asynchronous }: FttSettings, testCase: Case): Campaign {
  const offsets = new Map(scheduleFlows(campaign, testCase).map((flow) => [arbitrationKey(flow), flow.offsetUs]));
  const messages = campaign.set.messages.map((message) =>
    asynchronous.includes(message.id)
      ? message
      : { ...message, offsetUs: cycle * Math.floor(offsets.get(arbitrationKey(message))! / cycle) },
  );
  return { ...campaign, set: { ...campaign.set, messages } };
}

export const ftt: Protocol<FttSettings> = {
  keys: fttKeys,
  onVirtualNode: [fttProtocol],

  prepare(campaign, settings) {
    if (campaign.policies.some((policy) => policy !== 'standard') || campaign.layout !== 'standard') {
      const key = campaign.layout === 'standard' ? 'policy' : 'layout';
      throw new InputError(
        campaign.placeOf(key),
        'under FTT-CAN the master alone decides what is sent again',
        `leave out ${key}`,
      );
    }
    masterOf(campaign, settings);
    const system = designSystem(campaign, settings);
    const [obstacle] = obstaclesTo(system, campaign);
    if (obstacle) throw obstacle;
    checkPatternsFit(system, campaign, settings);
    return campaign;
  },

  planCase(given, settings, testCase, channels) {
    const aligned = withOffsetsInCycles(given, settings, testCase);
    const system = designSystem(aligned, settings);
    const tables = tablesOf(system, settings, scheduleFlows(aligned, testCase));
    const patterns = placePatterns(
      system,
      tables,
      settings.patterns,
      given.durationUs,
      deriveSeed(testCase.seed, 'patterns'),
    );
    const campaign = { ...aligned, faults: [...aligned.faults, ...patterns.faults] };
    const program = programCase(campaign, testCase, channels);
    const masterName = masterOf(campaign, settings);
    // The master cannot tell whether asynchronous frames are still queued, so it keeps cycling for most of the drain.
    const untilUs =
      campaign.durationUs + (program.flows.length > tables.flows.length ? program.drainUs - 2 * settings.cycle : 0);
    const reported: FttTotals = { nodes: new Map(), slots: [] };
    for (const { name, node } of program.chains) {
      node.extension = extensionFor(
        name,
        tables,
        reported,
        name === masterName ? Math.max(untilUs, campaign.durationUs) : undefined,
      );
    }
    const run = { campaign, testCase, program, system, tables, patterns, masterName, reported };
    return {
      campaign,
      program,
      otherIds: [tables.layout.triggerId, tables.layout.retryId],
      tracing: tracingOf(run),
      judge: (totals) => judgeFtt(run, totals),
    };
  },

  analyze(traffic, settings, errors) {
    if (errors) throw new InputError({ file: '--errors' }, 'FTT-CAN takes its errors from ber', 'leave it out');
    const json = analyzeFtt(traffic, settings);
    return { json, ...describeAnalysis(json), schedulable: json.schedulable };
  },
};
