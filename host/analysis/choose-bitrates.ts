import { formatBitrate } from '../can/units.js';
import { InputError } from '../input/input-error.js';
import { checkBitrateOptions } from '../input/option-range.js';
import type { MessageSet } from '../messages/message-set.js';
import { requireBitrate } from '../messages/require-bitrate.js';
import type { Bitrates } from '../model/frame-time.js';

/** The rates that the user gives win over the campaign's, and those over the message set's. */
export function chooseBitrates(given: Partial<Bitrates>, campaign: Partial<Bitrates>, set: MessageSet): Bitrates {
  checkBitrateOptions(given);
  const bitrate = requireBitrate(given.bitrate ?? campaign.bitrate ?? set.bitrate, set.file);
  const dataBitrate = given.dataBitrate ?? campaign.dataBitrate ?? set.dataBitrate;
  const isGiven = given.dataBitrate !== undefined;
  if (dataBitrate !== undefined && dataBitrate < bitrate && (isGiven || switchesBitrate(set))) {
    throw new InputError(
      { file: isGiven ? '--data-bitrate' : set.file },
      `the data bit rate ${formatBitrate(dataBitrate)} is below the nominal ${formatBitrate(bitrate)}`,
      'give a --data-bitrate that is at least as high',
    );
  }
  return { bitrate, dataBitrate };
}

function switchesBitrate(set: MessageSet): boolean {
  return set.messages.some((message) => message.fd && message.bitRateSwitch);
}

export function dataPhaseWarnings(set: MessageSet, { bitrate, dataBitrate }: Bitrates): string[] {
  if (dataBitrate !== undefined || !switchesBitrate(set)) return [];
  return [
    `${set.file}: no data bit rate is known, so the CAN FD messages that switch to it are timed at ` +
      `${formatBitrate(bitrate)} throughout; give --data-bitrate`,
  ];
}
