import type { Port } from '../../port.js';

export const SLCAN_DIALECTS = ['lawicel', 'canable', 'canable-extended'] as const;
/** The firmware of an slcan adapter. docs/transports.md compares them. */
export type SlcanDialect = (typeof SLCAN_DIALECTS)[number];

/** A serial CAN adapter that speaks slcan. */
export interface SlcanAddress {
  /** Selects slcan. */
  kind: 'slcan';
  /** The path of a serial port, or a function that opens a virtual port in this process. */
  port: string | (() => Promise<Port>);
  /** Default 115200. Adapters with native USB ignore it. */
  baud?: number;
  /** Default: detected from the adapter's answers. */
  dialect?: SlcanDialect;
}

export function slcanName({ port }: SlcanAddress): string {
  return typeof port === 'string' ? port : 'the slcan adapter';
}
