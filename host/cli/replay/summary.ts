import { formatTime } from '../../can/units.js';
import type { ReplaySummary } from '../../replay/options.js';
import { printable } from '../../report/table.js';

/** `counted(2, 'bad line# here')` is `2 bad lines here`. */
export function counted(count: number, words: string): string {
  return `${count} ${words.replace('#', count === 1 ? '' : 's')}`;
}

function headline({ sent, passes, to, durationUs, stopped, dryRun, endless, simulated }: ReplaySummary): string {
  const time = formatTime(Number(durationUs.toPrecision(4)));
  const where = to.length > 0 ? ` to ${printable(to.join(', '))}` : '';
  const often = endless ? ', and again without end' : passes > 1 ? `, in ${passes} passes` : '';
  const what = `${counted(sent, 'frame#')}${where} in ${time}${simulated ? ' of simulated time' : ''}${often}`;
  return `${stopped ? 'Stopped. ' : ''}${dryRun ? 'Would send' : 'Sent'} ${what}.`;
}

export function formatReplaySummary(summary: ReplaySummary): string {
  const { lateness, skipped, sendWaits, gapsSkipped, stepsBack, losses } = summary;
  const left = [
    skipped.errorFrames && counted(skipped.errorFrames, 'error frame#'),
    skipped.filtered && counted(skipped.filtered, 'frame# outside the filters'),
    skipped.unmapped && counted(skipped.unmapped, 'frame# of unmapped interfaces'),
    skipped.unreadable && counted(skipped.unreadable, 'bad or unsupported record#'),
    gapsSkipped && counted(gapsSkipped, 'long gap#'),
  ].filter(Boolean);
  const lines = [
    headline(summary),
    lateness &&
      `Lateness: median ${formatTime(lateness.medianUs)}, p99 ${formatTime(lateness.p99Us)}, ` +
        `maximum ${formatTime(lateness.maxUs)}.`,
    sendWaits && `${counted(sendWaits, 'frame#')} waited for room in the send queue.`,
    left.length && `Skipped: ${left.join(', ')}.`,
    stepsBack && `The capture's time steps back in ${counted(stepsBack, 'place#')}; the order of the file was kept.`,
    losses && `The capture itself lacks frames in ${counted(losses, 'place#')}.`,
  ];
  return `${lines.filter(Boolean).join('\n')}\n`;
}
