// Third-party devices are judged by their period, jitter and absence. Nobody knows their releases, so no response time.
import { formatTime } from '../can/units.js';
import type { DeviceResult, Finding } from '../record/results.js';
import type { DeviceWatch } from './device-watch.js';
import { about, nameOf } from './findings.js';
import type { MonitorWatch } from './monitor-watch.js';

export interface DeviceJudgement {
  results: DeviceResult[];
  findings: Finding[];
}

/** `whole` is false if the monitor lost frames, which then cannot be held against a device. */
export function judgeDevices(observed: MonitorWatch, durationUs: number, whole: boolean): DeviceJudgement {
  const { devices, resolutionUs } = observed;
  const doubt = !whole ? 'it lost frames' : observed.hostStamped && 'it has no time stamps of its own';
  const violation = (kind: string, lead: string, describe: (watch: DeviceWatch) => string | false): Finding[] =>
    about(
      kind,
      doubt ? 'inconclusive' : 'fail',
      doubt ? `${lead}, unless the monitor is to blame, as ${doubt}` : lead,
      devices,
      (watch) => {
        const detail = describe(watch);
        return detail && `${label(watch)} (${detail})`;
      },
    );
  const results = devices.map((watch) => resultOf(watch, observed, durationUs));
  const resultFor = (watch: DeviceWatch): DeviceResult => results[devices.indexOf(watch)]!;
  const findings = [
    ...violation('device-absent', "a device's message was absent", (watch) => {
      const { absences, frames, longestSilenceUs } = resultFor(watch);
      return absences > 0 && (frames === 0 ? 'never seen' : `${absences}×, for up to ${time(longestSilenceUs)}`);
    }),
    ...violation(
      'device-period',
      "a device's period is off",
      (watch) => watch.offPeriod(resolutionUs) && `${time(watch.periodUs!)}, not ${time(watch.message.periodUs)}`,
    ),
    ...violation(
      'device-jitter',
      "a device's jitter is too large",
      (watch) =>
        !watch.offPeriod(resolutionUs) &&
        watch.jitterUs > watch.message.jitterUs + resolutionUs &&
        `${time(watch.jitterUs)} > ${time(watch.message.jitterUs)}`,
    ),
    ...about('devices', 'pass', 'observed, with no response time', devices, (watch) => {
      const { frames, periodUs, jitterUs } = resultFor(watch);
      const untimed = frames > 2 ? 'none a period after the last' : 'too few to time';
      const timing = periodUs === null ? untimed : `period ${time(periodUs)}, jitter ${time(jitterUs!)}`;
      return `${label(watch)} (${frames} ${frames === 1 ? 'frame' : 'frames'}, ${timing})`;
    }),
  ];
  return { results, findings };
}

function label({ device, message }: DeviceWatch): string {
  return `${nameOf(message)} of ${device}`;
}

function time(timeUs: number): string {
  return formatTime(Math.round(timeUs));
}

function resultOf(watch: DeviceWatch, observed: MonitorWatch, durationUs: number): DeviceResult {
  const { device, message, frames, periodUs } = watch;
  const edgesUs = frames === 0 ? [durationUs] : edgeSilencesUs(watch, observed, durationUs);
  return {
    device,
    id: message.id,
    extended: message.extended,
    declared: { periodUs: message.periodUs, jitterUs: message.jitterUs, tolerance: message.tolerance },
    frames,
    periodUs: periodUs && Math.round(periodUs),
    jitterUs: periodUs === null ? null : Math.round(watch.jitterUs),
    absences: watch.absences + edgesUs.filter((gapUs) => watch.isSilence(gapUs - observed.resolutionUs)).length,
    longestSilenceUs: Math.round(Math.max(watch.longestGapUs, ...edgesUs)),
  };
}

/**
 * The least silence before the first frame and after the last. The monitor does not see the sync wire, so it goes by
 * the nodes' frames. Where those are rare, what the device's frames leave of the duration lies at one end or the other.
 */
function edgeSilencesUs({ firstUs, lastUs }: DeviceWatch, observed: MonitorWatch, durationUs: number): number[] {
  const beforeUs = firstUs - observed.firstOwnUs || 0;
  const afterUs = observed.lastOwnUs - lastUs || 0;
  const halfUs = (durationUs - (lastUs - firstUs)) / 2;
  return beforeUs > afterUs ? [Math.max(beforeUs, halfUs), afterUs] : [beforeUs, Math.max(afterUs, halfUs)];
}
