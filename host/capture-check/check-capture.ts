import type { MessageProtection } from '../campaign/rest-bus/rest-bus.js';
import { chooseRates } from '../capture/choose-rates.js';
import type { BusRates } from '../capture/frame-bits.js';
import { observeCapture } from '../capture/observe.js';
import type { CaptureReader } from '../capture/read.js';
import type { IdRange } from '../capture/senders.js';
import { InputError } from '../input/input-error.js';
import { checkOptionRange } from '../input/option-range.js';
import type { MessageSet } from '../messages/message-set.js';
import { requireBitrate } from '../messages/require-bitrate.js';
import { WAIVABLE_KINDS, type CaptureCheck } from '../record/capture-results.js';
import { judgeCapture } from './check.js';
import { ProtectionScan } from './protection.js';

/** Options of `checkCapture`. The bit rates default to those of the message set. */
export interface CaptureCheckOptions extends BusRates {
  /** How far a period may differ from the set's, as a fraction. The default is 0.02. */
  drift?: number;
  /** How far the logger's times may be off. The default is 0. */
  toleranceUs?: number;
  /** Ids whose period is only a minimum gap, whatever the set says. */
  sporadic?: IdRange[];
  /** The counters and checksums to check, from `loadProtection` or a campaign. */
  protection?: readonly MessageProtection[];
  /** Kinds of finding that are reported without failing. */
  allow?: (typeof WAIVABLE_KINDS)[number][];
}

/**
 * Judges a capture of one bus against a message set and the model's bounds for it.
 * @param reader The capture.
 * @param set The messages that the bus should carry.
 * @param options The bit rates, tolerances and allowed findings.
 */
export async function checkCapture(
  reader: CaptureReader,
  set: MessageSet,
  options: CaptureCheckOptions = {},
): Promise<CaptureCheck> {
  const { drift = 0.02, toleranceUs = 0, sporadic = [], allow = [] } = options;
  checkOptionRange('drift', drift, 0, 1);
  checkOptionRange('toleranceUs', toleranceUs, 0, Infinity);
  const refused = allow.find((kind) => !WAIVABLE_KINDS.includes(kind));
  if (refused !== undefined) {
    throw new InputError(
      { file: '--allow' },
      `"${refused}" cannot be allowed`,
      `use one of ${WAIVABLE_KINDS.join(', ')}`,
    );
  }
  const { bitrate, dataBitrate } = chooseRates(options, set);
  const rates = { bitrate: requireBitrate(bitrate, set.file), dataBitrate };
  const protection = options.protection && new ProtectionScan(options.protection);
  const observation = await observeCapture(reader, rates, protection);
  return judgeCapture(observation, set, { ...rates, drift, toleranceUs, sporadic, allow, protection });
}
