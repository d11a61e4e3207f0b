import type { Transport, TransportOptions } from './contract.js';

/** A setting of one kind of transport. Under its name it is a flag, and a key of a bench file's monitor. */
export type TransportSetting = { help: string } & ({ choices: readonly string[] } | { least: number; most: number });

/** The values that a user gave, by the setting's name. Each has been checked against its `TransportSetting`. */
export type SettingValues = Record<string, string | number | undefined>;

/** A location of the sort `channel`: a driver and one of its channels, as in `pcan:PCAN_USBBUS1`. */
export const CHANNEL_NAME = /^([\w-]+):(.+)$/;

/** Describes one kind of transport to the registry. Every command loads it, so `open` imports the driver on use. */
export interface TransportKind<Address extends { kind: string }> {
  /** The prefix of an address, and the monitor's key in a bench file. */
  kind: Address['kind'];
  /** For messages: `an slcan`, as in "an slcan adapter". */
  withArticle: string;
  /** An address, for help texts. */
  example: string;
  /** What follows the prefix. In a bench file, a serial port is relative to the file or named by USB serial number. */
  location: 'interface' | 'serial-port' | 'channel';
  /** Whether canrig sets the bit rates, and so must be told them. Otherwise it only checks them. */
  setsBitrate: boolean;
  settings: Record<string, TransportSetting>;
  address(location: string, settings: SettingValues): Address;
  /** For messages: `can0`, `/dev/ttyACM0`. */
  nameOf(address: Address): string;
  /** Whether the address is an object of this process, which no child process could open. */
  isInProcess?(address: Address): boolean;
  open(address: Address, options: TransportOptions): Promise<Transport>;
}
