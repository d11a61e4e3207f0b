import { Duplex } from 'node:stream';
import { MAX_LINE_BYTES } from '../../../firmware-protocol/line.js';

/** A virtual device with a serial line. */
export interface LineDevice {
  send: (line: string) => void;
  receive(line: string): void;
}

/** The host's end of a virtual device's serial line. The device takes CR or LF as the end of a line. */
export function virtualPort(device: LineDevice, lineEnd = '\n'): Duplex {
  let unfinished = '';
  let outgoing = '';
  const port = new Duplex({
    read(): void {},
    write(chunk: Buffer, _encoding, done): void {
      const lines = (unfinished + chunk.toString('latin1')).split(/[\r\n]/);
      unfinished = lines.pop()!.slice(-MAX_LINE_BYTES);
      for (const line of lines) device.receive(line);
      done();
    },
  });
  const flush = (): void => {
    port.push(outgoing, 'latin1');
    outgoing = '';
  };
  // The host hears a line only after the simulation's step, so it never acts in the middle of a bit.
  device.send = (line) => {
    if (outgoing === '') process.nextTick(flush);
    outgoing += line + lineEnd;
  };
  return port;
}
