import { formatSlcanFrame } from '../../can/slcan.js';
import type { VirtualBench } from './virtual-bench.js';
import type { LineDevice } from './virtual-port.js';

/** A listen-only slcan adapter on the virtual bus. It follows any bit rate, and always stamps in microseconds. */
export class SlcanAdapter implements LineDevice {
  send: (line: string) => void = () => {};

  constructor(private readonly bench: VirtualBench) {}

  receive(command: string): void {
    if (command === '') return;
    if (command === 'V') return this.send('V0101');
    if (command === 'F') return this.send('F00');
    if (command === 'L') this.bench.onFrame = (frame, timeUs) => this.send(formatSlcanFrame(frame, timeUs));
    if (command === 'C') this.bench.onFrame = undefined;
    if (/^(L|C|S\d|Y\d|Z2)$/.test(command)) this.send('');
    else this.send('\x07');
  }
}
