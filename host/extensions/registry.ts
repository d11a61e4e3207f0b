// The one place where a higher-layer protocol is registered.
import { nodeProtocolsOf, type Protocols } from '../run/protocol.js';
import { bridge } from './bridge/bridge.js';
import { broadcast } from './broadcast/broadcast.js';
import { events } from './events/events.js';
import { ftt } from './ftt/ftt.js';

/** The order is that of `caps` in a virtual node's greeting, which stored runs have in their bench's fingerprint. */
export const PROTOCOLS: Protocols = { ftt, broadcast, events, bridge };

/** What every virtual node can speak besides plain CAN. */
export const NODE_PROTOCOLS = nodeProtocolsOf(PROTOCOLS);
