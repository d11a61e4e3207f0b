import { EOF_BITS, INTERMISSION_BITS, longestFrameBits } from '../can/fields.js';
import { FD_SIZES } from '../can/frame.js';
import type { Message } from '../messages/message-set.js';

export type FrameFormat = Pick<Message, 'extended' | 'size' | 'fd' | 'bitRateSwitch'>;

export interface Bitrates {
  /** The nominal bit rate, in bit/s. */
  bitrate: number;
  /** The bit rate of the CAN FD data phase. Without it, CAN FD frames stay at the nominal one. */
  dataBitrate?: number;
}

const ESI_AND_DLC_BITS = 5;
const STUFF_COUNT_BITS = 4;
const CRC_DELIMITER_BITS = 1;
/** The ACK slot, its delimiter, EOF and the intermission. */
const TAIL_BITS = 2 + EOF_BITS + INTERMISSION_BITS;

/**
 * The longest time that a frame holds the bus, intermission included.
 * @param message The frame's size and format.
 * @param rates The bus's bit rates.
 */
export function frameTimeUs(message: FrameFormat, rates: Bitrates): number {
  const { bitrate, dataBitrate = bitrate } = rates;
  if (!message.fd) return (longestFrameBits(message) * 1e6) / bitrate;
  const { nominalBits, dataBits } = longestFdFrame(message);
  return (nominalBits * 1e6) / bitrate + (dataBits * 1e6) / (message.bitRateSwitch ? dataBitrate : bitrate);
}

/**
 * The two phases of an ISO CAN FD frame. The rate changes at the sample points of BRS and of the CRC delimiter, so these
 * two bits together last one bit of each phase.
 */
function longestFdFrame({ extended, size }: FrameFormat): { nominalBits: number; dataBits: number } {
  const paddedSize = FD_SIZES.find((fdSize) => fdSize >= size) ?? size;
  // SOF, the identifier (with SRR if extended), RRS, IDE, FDF, res and BRS.
  const headerBits = extended ? 36 : 17;
  const bodyBits = ESI_AND_DLC_BITS + 8 * paddedSize;
  // A stuff bit that follows BRS is already in the data phase.
  const headerStuffBits = mostStuffBits(headerBits - 1);
  const bodyStuffBits = mostStuffBits(headerBits + bodyBits) - headerStuffBits;
  const checkBits = STUFF_COUNT_BITS + (paddedSize > 16 ? 21 : 17);
  // A fixed stuff bit leads each group of four bits.
  const fixedStuffBits = Math.ceil(checkBits / 4);
  return {
    nominalBits: headerBits + headerStuffBits + TAIL_BITS,
    dataBits: bodyBits + bodyStuffBits + checkBits + fixedStuffBits + CRC_DELIMITER_BITS,
  };
}

/** The first stuff bit takes five bits. It begins a run itself, so each further one takes four. */
function mostStuffBits(lengthBits: number): number {
  return Math.floor((lengthBits - 1) / 4);
}
