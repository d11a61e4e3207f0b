import { broadcastProtocol } from './broadcast/requests.js';
import { eventsOnBoard, xrOnBoard } from './events/board.js';
import { fttProtocol } from './ftt/requests.js';
import type { NodeProtocolFactory } from './boards/node-protocol.js';

/** What every virtual node can speak besides plain CAN. */
export const NODE_PROTOCOLS: NodeProtocolFactory[] = [fttProtocol, broadcastProtocol, eventsOnBoard, xrOnBoard];
