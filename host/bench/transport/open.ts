import { openInChild } from './child.js';
import type { Transport, TransportOptions } from './contract.js';
import { kindOf, type TransportAddress } from './registry.js';

/**
 * Opens a SocketCAN interface, or an slcan or python-can adapter. One that receives gets a process of its own, so that it loses
 * nothing while this one is busy.
 * @param address The interface or adapter.
 * @param options Its bit rates and mode, and the callbacks for what it receives. Without `onRecord` it only sends.
 * @returns The open transport, which the caller closes. Rejects with a `BenchError` that names what is missing or set
 *   wrongly.
 */
export async function openTransport(address: TransportAddress, options: TransportOptions = {}): Promise<Transport> {
  const kind = kindOf(address);
  return options.onRecord && !kind.isInProcess?.(address) ? openInChild(address, options) : kind.open(address, options);
}
