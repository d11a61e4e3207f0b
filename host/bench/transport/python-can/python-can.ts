import type { BusRecord } from '../../../can/bus-record.js';
import { makeErrorReport } from '../../../can/error-report.js';
import { FD_SIZES, formatBytes, MAX_CLASSIC_SIZE, type Frame } from '../../../can/frame.js';
import { BenchError } from '../../bench-error.js';
import { realClock } from '../../clock.js';
import type { Transport, TransportOptions, TransportStatus } from '../contract.js';
import { CHANNEL_NAME } from '../kind.js';
import { refuseUnlessAckAllowed } from '../listen-only.js';
import { epochUs, Reporter } from '../reporter.js';
import { SendQueue, STALL_CHECKS } from '../send-queue.js';
import { startRelay, type Relay, type RelayMessage, type Reply } from './relay.js';

export async function openPythonCan(name: string, options: TransportOptions): Promise<Transport> {
  const [, backend, channel] = CHANNEL_NAME.exec(name) ?? [];
  if (!backend || !channel) {
    throw new BenchError(`"${name}" is no interface and channel of python-can; write it like pcan:PCAN_USBBUS1`);
  }
  const { bitrate, dataBitrate, listenOnly = false, allowAck = false } = options;
  if (bitrate === undefined) throw new BenchError(`the python-can adapter ${name} needs a bit rate`);
  const reporter = new Reporter(options);
  const request = { interface: backend, channel, bitrate, dataBitrate, listenOnly, allowAck };
  const [relay, opened] = await startRelay(
    name,
    { ...request, receives: options.onRecord !== undefined },
    {
      onMessage: (message) => reporter.record(recordOf(message)),
      onWarning: (text) => reporter.warnOnce(`${name}: ${text}`),
      onFailure(error) {
        reporter.record({ kind: 'loss', timeUs: epochUs(), cause: 'python-can failed' });
        reporter.fail(error);
      },
    },
  );
  try {
    if (opened.whyAcks) refuseUnlessAckAllowed(name, opened.whyAcks, options);
  } catch (error) {
    await relay.close();
    throw error;
  }
  return new PythonCanTransport(name, relay, opened, reporter, options);
}

function recordOf({ timeUs, error, id, extended, remote, length, data, fd, ...flags }: RelayMessage): BusRecord {
  // Each driver has its own layout of an error frame's bytes.
  if (error) return { kind: 'error', timeUs, ...makeErrorReport(['bus-error']) };
  const dlc = fd ? FD_SIZES.indexOf(length) : length;
  const bytes = Uint8Array.from(Buffer.from(remote ? '' : data, 'hex'));
  const frame: Frame = { id, extended, remote, dlc, data: fd ? bytes : bytes.slice(0, MAX_CLASSIC_SIZE) };
  if (fd) frame.fd = { bitRateSwitch: flags.bitRateSwitch, errorPassive: flags.errorPassive };
  return { kind: 'frame', timeUs, frame };
}

class PythonCanTransport implements Transport {
  private readonly queue: SendQueue;
  private lastRefusal: string | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    readonly name: string,
    private readonly relay: Relay,
    private readonly opened: Reply,
    private readonly reporter: Reporter,
    private readonly options: TransportOptions,
  ) {
    const target = {
      name,
      fd: options.dataBitrate !== undefined,
      offer: this.offer.bind(this),
      explainStall: async () => `python-can says "${this.lastRefusal}"; ${STALL_CHECKS}`,
    };
    this.queue = new SendQueue(target, reporter, realClock, options);
  }

  send(frame: Frame): Promise<void> {
    return this.queue.send(frame);
  }

  async status(): Promise<TransportStatus> {
    if (!this.closing) await this.relay.call();
    const { bitrate, dataBitrate, listenOnly = false } = this.options;
    return {
      bitrate,
      dataBitrate,
      listenOnly: listenOnly && !this.opened.whyAcks,
      fd: dataBitrate !== undefined,
      timestamps: this.opened.ownStamps ? 'adapter' : 'host',
      counters: { ...this.reporter.counters },
    };
  }

  close(): Promise<void> {
    this.queue.end();
    return (this.closing ??= this.relay.close());
  }

  private async offer({ id, extended, remote, dlc, data, fd }: Frame): Promise<boolean> {
    if (!fd && dlc > MAX_CLASSIC_SIZE) this.reporter.warnOnce('python-can sends a length code above 8 as 8');
    const { refusal } = await this.relay.call({
      id,
      extended,
      remote,
      length: remote ? Math.min(dlc, MAX_CLASSIC_SIZE) : data.length,
      data: formatBytes(data),
      fd: fd !== undefined,
      bitRateSwitch: fd?.bitRateSwitch ?? false,
    });
    this.lastRefusal = refusal;
    return refusal === undefined;
  }
}
