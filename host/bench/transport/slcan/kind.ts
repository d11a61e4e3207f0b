import type { TransportKind } from '../kind.js';
import { SLCAN_DIALECTS, slcanName, type SlcanAddress } from './address.js';

export const slcan = {
  kind: 'slcan',
  withArticle: 'an slcan',
  example: 'slcan:PORT',
  location: 'serial-port',
  setsBitrate: true,
  settings: {
    baud: { help: 'the serial rate of an slcan adapter (default: 115200)', least: 300, most: 12_000_000 },
    dialect: { help: "an slcan adapter's firmware (default: detected)", choices: SLCAN_DIALECTS },
  },
  address: (port, { baud, dialect }) => ({ kind: 'slcan', port, baud, dialect }) as SlcanAddress,
  nameOf: slcanName,
  isInProcess: ({ port }) => typeof port !== 'string',
  open: async (address, options) => (await import('./slcan.js')).openSlcan(address, options),
} satisfies TransportKind<SlcanAddress>;
