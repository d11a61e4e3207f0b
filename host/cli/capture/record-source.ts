// The bus that `capture record` listens to.
import type { Clock } from '../../../firmware-protocol/clock.js';
import { realClock } from '../../bench/clock.js';
import { openTransport } from '../../bench/transport/open.js';
import type { Transport, TransportOptions } from '../../bench/transport/transport.js';
import { InputError } from '../../input/input-error.js';
import { requireBitrate } from '../../messages/require-bitrate.js';
import { readAddress, readRates, type TransportFlags } from '../flags/transport.js';
import { readRates as readRatesOfSet } from './flags.js';
import { counted } from '../replay/summary.js';

export interface RecordFlags extends TransportFlags {
  out?: string;
  force?: boolean;
  duration?: string;
  count?: string;
  name?: string;
  listenOnly?: boolean;
  json?: boolean;
}

export type Listeners = Required<Pick<TransportOptions, 'onRecord' | 'onWarning'>> & {
  onFailure(error: unknown): void;
};

export interface RecordSource {
  /** In the log, unless the user gives another. */
  name: string;
  simulated: boolean;
  clock: Clock;
  /** `ended` aborts when the recording is over. */
  open(listeners: Listeners, ended: AbortSignal): Promise<Transport>;
}

export async function readRecordSource(bus: string, flags: RecordFlags): Promise<RecordSource> {
  const [, messagesPath] = /^sim:(.+)$/s.exec(bus) ?? [];
  if (messagesPath !== undefined) return simulatedSource(messagesPath, flags);
  const address = readAddress(bus, flags);
  if (!address) {
    throw new InputError({ file: bus }, 'this is no bus to record', 'write socketcan:can0, slcan:PORT or sim:MESSAGES');
  }
  const settings = { ...readRates(flags), listenOnly: flags.listenOnly };
  return {
    name: address.kind === 'socketcan' ? address.name : 'can0',
    simulated: false,
    clock: realClock,
    open: (listeners) => openTransport(address, { ...settings, ...listeners }),
  };
}

async function simulatedSource(path: string, flags: RecordFlags): Promise<RecordSource> {
  const { loadMessageSet } = await import('../../messages/load.js');
  const { simulateTraffic } = await import('../../virtual-bench/traffic.js');
  if (flags.duration === undefined && flags.count === undefined) {
    throw new InputError({ file: `sim:${path}` }, 'simulated time would run without end', 'add --duration or -n');
  }
  const set = loadMessageSet(path);
  const { bitrate: known, dataBitrate } = readRatesOfSet(flags, set);
  const bitrate = requireBitrate(known, set.file);
  if (set.messages.length === 0) {
    throw new InputError({ file: set.file }, 'no message has a period', 'name a set with periodic messages');
  }
  const { bus, start } = simulateTraffic(set, { bitrate, dataBitrate });
  return {
    name: 'sim0',
    simulated: true,
    clock: bus.clock,
    async open({ onRecord, onWarning, onFailure }, ended) {
      set.warnings.forEach((warning) => onWarning(warning));
      if (set.leftOut.length > 0)
        onWarning(`${set.file}: ${counted(set.leftOut.length, 'message#')} cannot be timed, and will not be sent`);
      if (!ended.aborted) start(ended, onFailure);
      return bus.open({ onRecord, listenOnly: true });
    },
  };
}
