// The types that the users of a transport need.
export type * from './contract.js';
export type { TransportAddress } from './registry.js';
