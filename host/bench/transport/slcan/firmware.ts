// How the firmwares of slcan adapters differ. docs/transports.md names the source of each fact.
import { SLCAN_BITRATES } from '../../../can/slcan.js';
import type { SlcanDialect } from './address.js';

export interface SlcanFirmware {
  /** It answers each command and frame. */
  acknowledges: boolean;
  /** The rates of the commands S0, S1 and so on. Undefined for a command that does not give the rate it should. */
  bitrates: readonly (number | undefined)[];
  /** It has Lawicel's `L` for listen-only, `Z` for stamps and `F` for flags. The others choose their mode with `M`. */
  hasLawicelCommands?: boolean;
  /** A remote frame's line has as many stale bytes as the frame asks for. */
  padsRemoteFrames?: boolean;
  /** It takes a leading CR for the start of a command, and so misses the greeting's `C`. */
  missesFirstClose?: boolean;
  /** It has no CAN FD, and cannot say so. */
  classicOnly?: boolean;
}

const WITH_83K = [...SLCAN_BITRATES, 83_333];

const LAWICEL: SlcanFirmware = { acknowledges: true, bitrates: SLCAN_BITRATES, hasLawicelCommands: true };
const CANABLE_1: SlcanFirmware = {
  acknowledges: false,
  bitrates: SLCAN_BITRATES.with(7, 750e3),
  padsRemoteFrames: true,
  classicOnly: true,
};
/** Its S7, called 750k, divides 170 MHz by 7 and by 17 quanta, which is 1,428,571 bit/s. */
export const CANABLE_2: SlcanFirmware = {
  acknowledges: false,
  bitrates: WITH_83K.map((rate, code) => (code === 7 ? undefined : rate)),
  padsRemoteFrames: true,
};
const WEACT: SlcanFirmware = { acknowledges: true, bitrates: WITH_83K, padsRemoteFrames: true, missesFirstClose: true };
const ELMUE: SlcanFirmware = { acknowledges: true, bitrates: WITH_83K };

/** `version` is the answer to `V`, and `acknowledged` whether a CR or BEL came before it. */
export function identifyFirmware(version: string, acknowledged: boolean, dialect?: SlcanDialect): SlcanFirmware {
  if (version.startsWith('WeAct')) return WEACT;
  if (version.startsWith('+Board')) return ELMUE;
  if (dialect === undefined ? acknowledged : dialect !== 'canable') return LAWICEL;
  return version.includes('canable-fw') ? CANABLE_1 : CANABLE_2;
}
