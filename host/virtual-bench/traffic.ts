// A simulated bus that carries a message set, for whoever has no bus to record.
import { FD_SIZES, parseBytes, type Frame } from '../can/frame.js';
import { arbitrationKey } from '../can/identifier.js';
import { Random } from '../can/random.js';
import { formatBitrate } from '../can/units.js';
import { InputError } from '../input/input-error.js';
import type { Message, MessageSet } from '../messages/message-set.js';
import { utilization } from '../model/analyze.js';
import type { Bitrates } from '../model/frame-time.js';
import { SimulatedBus } from './transport.js';

export interface SimulatedTraffic {
  bus: SimulatedBus;
  /** Sends until the signal aborts. Time passes from this call on. */
  start(signal: AbortSignal, onFailure: (error: unknown) => void): void;
}

export function simulateTraffic({ file, messages }: MessageSet, rates: Bitrates): SimulatedTraffic {
  const { bitrate, dataBitrate = bitrate } = rates;
  const load = utilization(messages, rates);
  if (load > 1) {
    const problem = `these messages need up to ${Math.ceil(100 * load)} % of a bus of ${formatBitrate(bitrate)}`;
    throw new InputError({ file }, problem, 'give a higher bit rate, or leave some out');
  }
  const bus = new SimulatedBus(bitrate, messages.some(({ fd }) => fd) ? dataBitrate : undefined);
  return {
    bus,
    start(signal, onFailure) {
      // An extra node acknowledges frames, which a set of one message would otherwise lack.
      bus.open();
      const cancels = messages.map((message) => sendPeriodically(bus, message, onFailure));
      signal.addEventListener('abort', () => cancels.forEach((cancel) => cancel()));
    },
  };
}

function frameOf({ id, extended, size, data, fd, bitRateSwitch }: Message, random: Random): Frame {
  const bytes = data ? parseBytes(data)! : Uint8Array.from({ length: size }, () => random.integer(0, 255));
  const frame = { id, extended, remote: false, dlc: FD_SIZES.indexOf(size), data: bytes };
  return fd ? { ...frame, fd: { bitRateSwitch, errorPassive: false } } : frame;
}

/** Each message has an interface of its own, since one that keeps its order would invert their priorities. */
function sendPeriodically(bus: SimulatedBus, message: Message, onFailure: (error: unknown) => void): () => void {
  const { periodUs, jitterUs } = message;
  const transport = bus.open();
  const random = new Random(arbitrationKey(message));
  let releaseUs = message.offsetUs ?? Math.floor(random.fraction() * periodUs);
  let cancel: () => void;
  const wait = (): void => {
    const dueUs = releaseUs + Math.floor(random.fraction() * jitterUs);
    // The clock rounds a delay up, which must not add a microsecond to a whole number of them.
    cancel = bus.clock.after(Math.max((dueUs - 0.5) / 1000 - bus.clock.nowMs(), 0), send);
  };
  const send = (): void => {
    transport.send(frameOf(message, random)).catch(onFailure);
    releaseUs += periodUs;
    wait();
  };
  wait();
  return () => cancel();
}
