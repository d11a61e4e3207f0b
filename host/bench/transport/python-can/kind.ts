import type { TransportKind } from '../kind.js';

/** An adapter that python-can drives. */
export interface PythonCanAddress {
  /** Selects python-can. */
  kind: 'python-can';
  /** python-can's interface and channel, as in `pcan:PCAN_USBBUS1` or `kvaser:0`. */
  name: string;
}

export const pythonCan = {
  kind: 'python-can',
  withArticle: 'a python-can',
  example: 'python-can:INTERFACE:CHANNEL',
  location: 'channel',
  setsBitrate: true,
  settings: {},
  address: (name): PythonCanAddress => ({ kind: 'python-can', name }),
  nameOf: ({ name }) => name,
  open: async ({ name }, options) => (await import('./python-can.js')).openPythonCan(name, options),
} satisfies TransportKind<PythonCanAddress>;
