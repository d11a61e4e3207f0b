import { MAX_BITRATE, MAX_DATA_BITRATE, MIN_BITRATE } from '../../can/units.js';

/** The bit rates of a bus that is replayed to, recorded or bridged. */
export interface TransportRates {
  /** In bit/s. An slcan adapter needs it and is set to it. A SocketCAN interface at another rate is refused. */
  bitrate?: number;
  /** The same for the data phase of CAN FD. On an slcan adapter or the simulated bus it turns CAN FD on. */
  dataBitrate?: number;
}

export const RATE_RANGES = {
  bitrate: { least: MIN_BITRATE, most: MAX_BITRATE },
  dataBitrate: { least: MIN_BITRATE, most: MAX_DATA_BITRATE },
};
