// Third-party devices are judged by their period, jitter and absence. Nobody knows their releases, so no response time.
import { formatTime } from '../can/units.js';
import type { Campaign } from '../campaign/campaign.js';
import type { CaseProgram } from '../campaign/programs.js';
import type { DeviceResult, Finding } from '../record/results.js';
import { busDelaysUs, possibleBusOffs } from './device-timing.js';
import type { DeviceWatch } from './device-watch.js';
import { ROUGH_ERROR_US } from './expect/case-clock.js';
import { about, labelOf, nameOf, times } from './findings.js';
import type { MonitorWatch } from './monitor-watch.js';
import { countFaults, type Totals } from './totals.js';

/** A host that stalls for less than this troubles no ECU's timeout. */
const NOTED_LAG_US = 50_000;

export interface DeviceJudgement {
  results: DeviceResult[];
  findings: Finding[];
}

/** One cyclic message, with what may be said against it. */
interface Observation {
  watch: DeviceWatch;
  result: DeviceResult;
  breaches: Partial<Record<keyof typeof BREACHES, string | false>>;
  /** Those that remain if the stamps are as far off as they may be. */
  sureBreaches: Observation['breaches'];
  /** Faults may have put the device bus-off unseen, which would explain the breaches. */
  mayBeProvoked: boolean;
  /** It was overdue when the rest bus ended. */
  silentAtEnd: boolean;
}

const BREACHES = {
  'device-absent': "a device's message was absent",
  'device-period': "a device's period is off",
  'device-jitter': "a device's jitter is too large",
};

/** `whole` is false if the monitor lost frames, which then cannot be held against a device. */
export function judgeDevices(
  campaign: Campaign,
  program: CaseProgram,
  totals: Totals,
  whole: boolean,
): DeviceJudgement {
  const observed = totals.observed!;
  const delaysUs = busDelaysUs(campaign, program, totals);
  const observations = observed.devices
    .filter(({ message }) => !message.fromSet?.sporadic)
    .map((watch): Observation => {
      const slackUs = (delaysUs.get(watch) ?? 0) + (watch.message.fromSet?.hostTimed ? observed.hostLagUs : 0);
      const result = resultOf(watch, observed, campaign.durationUs, slackUs);
      const busOffs = possibleBusOffs(watch.device, campaign, program, totals);
      const breaches = breachesOf(watch, result, observed.resolutionUs + slackUs);
      const sureBreaches = breachesOf(watch, result, stampErrorUs(observed) + slackUs);
      const mayBeProvoked = busOffs > 0 && result.absences <= busOffs;
      const silentAtEnd = watch.frames === 0 || watch.isSilence(observed.lastOwnUs - watch.lastUs - slackUs);
      return { watch, result, breaches, sureBreaches, mayBeProvoked, silentAtEnd };
    });
  const doubt = !whole ? 'it lost frames' : observed.hostStamped && 'it has no time stamps of its own';
  const stamps = describeStamps(observed);
  const lead = `observed${stamps && ` by ${stamps}`}, with no response time`;
  const findings = [
    ...violations(observations, doubt, `it has ${stamps}`),
    ...busOffFindings(observed, observations, countFaults(totals) > 0),
    ...(campaign.allow.includes('no-recovery') ? [] : neverBack(observed, observations)),
    ...about('devices', 'pass', lead, observations, describe),
    ...lagNotes(observed),
  ];
  return { results: observations.map(({ result }) => result), findings };
}

/** How far a physical monitor's stamps may be off, which is often more than their step. */
function stampErrorUs({ stamps, resolutionUs }: MonitorWatch): number {
  if (!stamps?.source) return resolutionUs;
  return Math.max(resolutionUs, stamps.resolutionUs === Infinity ? ROUGH_ERROR_US : stamps.resolutionUs);
}

function describeStamps(observed: MonitorWatch): string {
  const source = observed.stamps?.source;
  return source ? `${source} stamps that may be ${time(stampErrorUs(observed))} off` : '';
}

function breachesOf(watch: DeviceWatch, result: DeviceResult, slackUs: number): Observation['breaches'] {
  const { absences, frames, longestSilenceUs } = result;
  const offPeriod = watch.offPeriod(slackUs);
  return {
    'device-absent':
      absences > 0 && (frames === 0 ? 'never seen' : `${absences}×, for up to ${time(longestSilenceUs)}`),
    'device-period': offPeriod && `${time(watch.periodUs!)}, not ${time(watch.message.periodUs)}`,
    'device-jitter':
      !offPeriod &&
      watch.jitterUs > watch.allowedJitterUs + slackUs &&
      `${time(watch.jitterUs)} > ${time(watch.allowedJitterUs)}`,
  };
}

/** `doubt` is cast on every breach, and `stampDoubt` on those that the error of the stamps could explain. */
function violations(observations: Observation[], doubt: string | false, stampDoubt: string): Finding[] {
  return (Object.keys(BREACHES) as (keyof typeof BREACHES)[]).flatMap((kind) => {
    const breaching = observations.filter(({ breaches, mayBeProvoked }) => breaches[kind] && !mayBeProvoked);
    const sure = breaching.filter(({ sureBreaches }) => !doubt && sureBreaches[kind]);
    const unsure = breaching.filter((each) => !sure.includes(each));
    const name = ({ watch, breaches }: Observation): string => `${label(watch)} (${breaches[kind]})`;
    const unless = `${BREACHES[kind]}, unless the monitor is to blame, as ${doubt || stampDoubt}`;
    return [...about(kind, 'fail', BREACHES[kind], sure, name), ...about(kind, 'inconclusive', unless, unsure, name)];
  });
}

function busOffFindings({ deviceStates }: MonitorWatch, observations: Observation[], provoked: boolean): Finding[] {
  const kind = 'device-bus-off';
  const lead = provoked ? 'the faults put a device bus-off' : 'a device went bus-off with no fault injected';
  return [
    ...about(kind, provoked ? 'pass' : 'fail', lead, [...deviceStates], ([device, { busOffs }]) =>
      times(busOffs, device),
    ),
    ...about(
      kind,
      'pass',
      'not back in its cycle by the end',
      observations,
      ({ watch }) => watch.interrupted && label(watch),
    ),
    ...about(
      kind,
      'pass',
      'out of its cycle, as the faults may have put it bus-off',
      observations,
      ({ watch, result, breaches, mayBeProvoked }) =>
        mayBeProvoked &&
        Object.values(breaches).some(Boolean) &&
        `${label(watch)} (silent for up to ${time(result.longestSilenceUs)})`,
    ),
  ];
}

/**
 * Only an expectation says how long a device may pause, so this is no failure. Nor is it a pass: the device may be dead.
 * One that went bus-off more than once has shown that it recovers.
 */
function neverBack({ deviceStates }: MonitorWatch, observations: Observation[]): Finding[] {
  const lead = 'not seen to recover from bus-off; lengthen the duration, or allow no-recovery';
  const isAway = ({ watch, mayBeProvoked, silentAtEnd }: Observation): boolean =>
    silentAtEnd && (mayBeProvoked || (watch.interrupted && deviceStates.get(watch.device)?.busOffs === 1));
  return about('device-bus-off', 'inconclusive', lead, observations.filter(isAway), ({ watch }) => label(watch));
}

function lagNotes({ hostLagUs }: MonitorWatch): Finding[] {
  const text = `the host stalled, so the devices got the rest bus up to ${time(hostLagUs)} late`;
  return hostLagUs > NOTED_LAG_US ? [{ kind: 'host-lag', verdict: 'pass', text }] : [];
}

function describe({ watch, result: { frames, periodUs, jitterUs } }: Observation): string {
  const untimed = frames > 2 ? 'none a period after the last' : 'too few to time';
  const timing = periodUs === null ? untimed : `period ${time(periodUs)}, jitter ${time(jitterUs!)}`;
  return `${label(watch)} (${frames} ${frames === 1 ? 'frame' : 'frames'}, ${timing})`;
}

function label({ device, message }: DeviceWatch): string {
  return `${message.fromSet ? labelOf({ ...message, name: message.fromSet.name }) : nameOf(message)} of ${device}`;
}

function time(timeUs: number): string {
  return formatTime(Math.round(timeUs));
}

function resultOf(watch: DeviceWatch, observed: MonitorWatch, durationUs: number, slackUs: number): DeviceResult {
  const { device, message, frames, periodUs, longestGapUs } = watch;
  const edgesUs = edgeSilencesUs(watch, observed, durationUs);
  const atEdges = edgesUs.filter((gapUs) => watch.isSilence(gapUs - observed.resolutionUs - slackUs)).length;
  return {
    device,
    id: message.id,
    extended: message.extended,
    declared: { periodUs: message.periodUs, jitterUs: watch.allowedJitterUs, tolerance: message.tolerance },
    frames,
    periodUs: periodUs && Math.round(periodUs),
    jitterUs: periodUs === null ? null : Math.round(watch.jitterUs),
    absences: atEdges + (watch.isSilence(longestGapUs - slackUs) ? watch.absences : 0),
    longestSilenceUs: Math.round(Math.max(longestGapUs, ...edgesUs)),
  };
}

/**
 * The least silence before the first frame and after the last. The monitor does not see the sync wire, so it goes by
 * the nodes' frames. Where those are rare, what the device's frames leave of the duration lies at one end or the other.
 */
function edgeSilencesUs(watch: DeviceWatch, observed: MonitorWatch, durationUs: number): number[] {
  const { frames, firstUs, lastUs, interrupted, startedInBusOff } = watch;
  if (frames === 0) return interrupted ? [] : [durationUs];
  const beforeUs = firstUs - observed.firstOwnUs || 0;
  const afterUs = observed.lastOwnUs - lastUs || 0;
  if (interrupted || startedInBusOff) return [startedInBusOff ? 0 : beforeUs, interrupted ? 0 : afterUs];
  const halfUs = (durationUs - (lastUs - firstUs)) / 2;
  return beforeUs > afterUs ? [Math.max(beforeUs, halfUs), afterUs] : [beforeUs, Math.max(afterUs, halfUs)];
}
