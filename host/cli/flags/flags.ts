import { formatBitrate, MAX_BITRATE, MAX_DATA_BITRATE, MIN_BITRATE, parseBitrate } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';

/** The value of a flag such as `--bitrate 500k`, in bit/s. */
export function readBitrateFlag(flag: string, text: string, maxBitrate = MAX_BITRATE): number {
  const bitrate = parseBitrate(text);
  if (bitrate !== undefined && bitrate >= MIN_BITRATE && bitrate <= maxBitrate) return bitrate;
  throw new InputError(
    { file: flag },
    `"${text}" is no bit rate from ${formatBitrate(MIN_BITRATE)} to ${formatBitrate(maxBitrate)}`,
    'write it like 500k, 1M or 83333',
  );
}

/** `--bitrate` and `--data-bitrate`, where they are given. */
export function readRateFlags(flags: { bitrate?: string; dataBitrate?: string }): {
  bitrate?: number;
  dataBitrate?: number;
} {
  const { bitrate, dataBitrate } = flags;
  return {
    bitrate: bitrate === undefined ? undefined : readBitrateFlag('--bitrate', bitrate),
    dataBitrate:
      dataBitrate === undefined ? undefined : readBitrateFlag('--data-bitrate', dataBitrate, MAX_DATA_BITRATE),
  };
}

export function readWholeNumberFlag(flag: string, text: string, least: number, most: number): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new InputError({ file: flag }, `"${text}" is not allowed`, `give a whole number from ${least} to ${most}`);
}
