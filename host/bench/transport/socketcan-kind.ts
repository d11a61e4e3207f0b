import type { TransportKind } from './kind.js';

/** A CAN interface of Linux. */
export interface SocketCanAddress {
  /** Selects SocketCAN. */
  kind: 'socketcan';
  /** The network interface, such as `can0`. */
  name: string;
}

export const socketCan = {
  kind: 'socketcan',
  withArticle: 'a SocketCAN',
  example: 'socketcan:can0',
  location: 'interface',
  setsBitrate: false,
  settings: {},
  address: (name): SocketCanAddress => ({ kind: 'socketcan', name }),
  nameOf: ({ name }) => name,
  open: async ({ name }, options) => (await import('./socketcan.js')).openSocketCan(name, options),
} satisfies TransportKind<SocketCanAddress>;
