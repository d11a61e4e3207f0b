import { chooseRates } from './choose-rates.js';
import type { BusRates } from './frame-bits.js';
import { inferMessages, type Inference } from './infer.js';
import { observeCapture } from './observe.js';
import type { CaptureReader } from './read.js';
import { assignSenders, type IdRange } from './senders.js';

/** Options of `inferCapture`. With a bit rate, the time that frames waited for the bus is kept out of the jitter. */
export interface InferCaptureOptions extends BusRates {
  /** The ids that each node sends. The node `unnamed` sends the rest. */
  senders?: Record<string, readonly IdRange[]>;
  /** Give a sporadic message its mean gap as the period, not its shortest. */
  meanGap?: boolean;
}

/**
 * Finds the messages that describe a capture of one bus: their periods, jitter, phases, sizes and payloads.
 * @param reader The capture.
 * @param options The bit rates, the senders and how to treat sporadic messages.
 */
export async function inferCapture(reader: CaptureReader, options: InferCaptureOptions = {}): Promise<Inference> {
  const observation = await observeCapture(reader, chooseRates(options));
  const senders = new Map(Object.entries(options.senders ?? {}));
  const senderOf = assignSenders(senders, observation.ids, () => ({ file: '--sender' }));
  return inferMessages(observation, { sporadic: options.meanGap ? 'mean' : 'shortest', senderOf });
}
