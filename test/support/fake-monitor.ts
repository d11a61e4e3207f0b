import { TransportMonitor } from '../../host/bench/monitor.js';
import { CanInterface } from '../../host/bench/transport/can-interface.js';

/**
 * A SocketCAN monitor on a virtual bench. Its settings are judged by the real `CanInterface`; `filter` turns each frame
 * into the records that the interface delivers.
 */
export function fakeMonitor(virtual, wiring, settings = {}, allowAck = undefined) {
  const monitor = {
    status: { state: 'active', bitrate: 250e3, listenOnly: true, fd: false, timestamps: 'kernel', ...settings },
    filter: (record) => [record],
    options: undefined,
  };
  const open = async (options) => {
    new CanInterface('can0', undefined).check(monitor.status, options);
    monitor.options = options;
    virtual.onFrame = (frame, timeUs) =>
      monitor.filter({ kind: 'frame', timeUs, frame }).forEach((record) => options.onRecord(record));
    return { name: 'can0', status: async () => monitor.status, close: async () => (virtual.onFrame = undefined) };
  };
  wiring.openMonitor = async () => new TransportMonitor(open, undefined, allowAck);
  return monitor;
}
