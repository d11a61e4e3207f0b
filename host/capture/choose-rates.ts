import { formatBitrate } from '../can/units.js';
import { InputError } from '../input/input-error.js';
import { checkBitrateOptions } from '../input/option-range.js';
import type { BusRates } from './frame-bits.js';

/** The rates that the user gives win over those that a message set states. */
export function chooseRates(given: BusRates, stated: BusRates = {}): BusRates {
  checkBitrateOptions(given);
  const { bitrate = stated.bitrate, dataBitrate } = given;
  if (dataBitrate === undefined) return { bitrate, dataBitrate: stated.dataBitrate };
  if (bitrate !== undefined && dataBitrate >= bitrate) return { bitrate, dataBitrate };
  const problem = `${formatBitrate(dataBitrate)} needs a nominal bit rate that is no higher`;
  throw new InputError({ file: '--data-bitrate' }, problem, 'give one with --bitrate');
}
