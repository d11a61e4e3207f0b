// The bus that a recording listens to.
import type { Clock } from '../../firmware-protocol/clock.js';
import { realClock } from '../bench/clock.js';
import { openTransport } from '../bench/transport/open.js';
import type { TransportRates } from '../bench/transport/rates.js';
import { kindOf } from '../bench/transport/registry.js';
import type { Transport, TransportAddress, TransportOptions } from '../bench/transport/transport.js';
import { formatBitrate } from '../can/units.js';
import { InputError } from '../input/input-error.js';
import type { MessageSet } from '../messages/message-set.js';
import { requireBitrate } from '../messages/require-bitrate.js';

/** A CAN interface, or a simulated bus without faults that carries a message set, given as such or by its path. */
export type RecordedBus = TransportAddress | { kind: 'sim'; messages: MessageSet | string };

export type Listeners = Required<Pick<TransportOptions, 'onRecord' | 'onWarning'>> & {
  onFailure(error: unknown): void;
};

export interface RecordSource {
  /** The interface's name in the log, unless the user gives another. */
  name: string;
  clock: Clock;
  /** `ended` aborts when the recording is over. */
  open(listeners: Listeners, ended: AbortSignal): Promise<Transport>;
}

export async function sourceOf(
  bus: RecordedBus,
  options: TransportRates & Pick<TransportOptions, 'listenOnly' | 'allowAck'>,
): Promise<RecordSource> {
  if (bus.kind === 'sim') return simulatedSource(bus.messages, options);
  const { bitrate, dataBitrate, listenOnly, allowAck } = options;
  const kind = kindOf(bus);
  return {
    name: kind.location === 'interface' ? kind.nameOf(bus) : 'can0',
    clock: realClock,
    open: (listeners) => openTransport(bus, { bitrate, dataBitrate, listenOnly, allowAck, ...listeners }),
  };
}

async function simulatedSource(messages: MessageSet | string, rates: TransportRates): Promise<RecordSource> {
  // Loaded on use, so that the recording of a real bus starts sooner.
  const { loadMessageSet } = await import('../messages/load.js');
  const { simulateTraffic } = await import('../virtual-bench/traffic.js');
  const set = typeof messages === 'string' ? loadMessageSet(messages) : messages;
  const bitrate = requireBitrate(rates.bitrate ?? set.bitrate, set.file);
  if (rates.dataBitrate !== undefined && rates.dataBitrate < bitrate) {
    const problem = `${formatBitrate(rates.dataBitrate)} needs a nominal bit rate that is no higher`;
    throw new InputError({ file: '--data-bitrate' }, problem, 'give one with --bitrate');
  }
  if (set.messages.length === 0) {
    throw new InputError({ file: set.file }, 'no message has a period', 'name a set with periodic messages');
  }
  const { bus, start } = simulateTraffic(set, { bitrate, dataBitrate: rates.dataBitrate ?? set.dataBitrate });
  return {
    name: 'sim0',
    clock: bus.clock,
    async open({ onRecord, onWarning, onFailure }, ended) {
      set.warnings.forEach((warning) => onWarning(warning));
      const { length } = set.leftOut;
      if (length > 0) {
        onWarning(`${set.file}: ${length} message${length === 1 ? '' : 's'} cannot be timed, and will not be sent`);
      }
      if (!ended.aborted) start(ended, onFailure);
      return bus.open({ onRecord, listenOnly: true });
    },
  };
}
