import { formatBitrate } from '../../can/units.js';
import { BenchError } from '../bench-error.js';
import type { CanKernel, RawChannel } from './can-kernel.js';
import type { LinkState, TransportOptions, TransportStatus } from './contract.js';
import { HOW_TO_ALLOW_ACK } from './listen-only.js';

export type LinkSettings = Omit<TransportStatus, 'timestamps' | 'counters'>;

/** What iproute2 prints of a link. */
interface IpLink {
  linkinfo?: {
    info_kind?: string;
    info_data?: {
      state?: string;
      ctrlmode?: string[];
      restart_ms?: number;
      berr_counter?: { tx: number; rx: number };
      bittiming?: { bitrate: number };
      bittiming_bitrate?: number;
      data_bittiming?: { bitrate: number };
      data_bittiming_bitrate?: number;
    };
  };
}

const ARPHRD_CAN = 280;
const IFF_UP = 1;
const CANFD_MTU = 72;
/** A controller's clock does not divide into every rate exactly. */
const RATE_TOLERANCE = 0.005;
const STATES: Record<string, LinkState> = {
  'ERROR-ACTIVE': 'active',
  'ERROR-WARNING': 'warning',
  'ERROR-PASSIVE': 'passive',
  'BUS-OFF': 'bus-off',
};

/** Only root may set a rate or a mode, so canrig only reads them, and names the command that sets them. */
export class CanInterface {
  constructor(
    readonly name: string,
    private readonly kernel: CanKernel,
  ) {}

  /** It changes when the adapter is unplugged and comes back. NaN while there is no such interface. */
  get index(): number {
    return this.attribute('ifindex');
  }

  get up(): boolean {
    return (this.attribute('flags') & IFF_UP) !== 0;
  }

  get fd(): boolean {
    return this.attribute('mtu') >= CANFD_MTU;
  }

  /** Frames that the kernel or the driver threw away before any socket saw them. */
  get dropped(): number {
    return this.attribute('statistics/rx_dropped') || 0;
  }

  /** How often the controller had no room. Each time it lost one frame or more. */
  get overruns(): number {
    return (this.attribute('statistics/rx_over_errors') || 0) + (this.attribute('statistics/rx_fifo_errors') || 0);
  }

  /** How often the carrier went off, as it does at each bus-off. */
  get linkLosses(): number {
    return this.attribute('carrier_down_count') || 0;
  }

  openChannel(): RawChannel {
    try {
      const channel = this.kernel.openChannel(this.name);
      // The addon cuts a long name short, and may thus have bound to another interface.
      if (this.attribute('type') === ARPHRD_CAN) return channel;
    } catch (error) {
      if (error instanceof BenchError) throw error;
    }
    throw new BenchError(this.whyNoChannel());
  }

  async settings(): Promise<LinkSettings> {
    const { linkinfo } = parseLink(await this.kernel.ip(['-details', '-json', 'link', 'show', 'dev', this.name]));
    const can = linkinfo?.info_kind === 'can' ? linkinfo.info_data : undefined;
    // The slcan driver reports an unknown rate as the largest number.
    const known = (rate?: number): number | undefined => (rate && rate > 0 && rate < 2 ** 31 ? rate : undefined);
    return {
      state: this.up ? STATES[can?.state ?? ''] : 'down',
      virtual: linkinfo && /^vx?can$/.test(linkinfo.info_kind ?? ''),
      bitrate: known(can?.bittiming?.bitrate ?? can?.bittiming_bitrate),
      dataBitrate: known(can?.data_bittiming?.bitrate ?? can?.data_bittiming_bitrate),
      listenOnly: can && (can.ctrlmode ?? []).includes('LISTEN-ONLY'),
      reportsErrors: can && (can.ctrlmode ?? []).includes('BERR-REPORTING'),
      restartMs: can?.restart_ms,
      transmitErrorCounter: can?.berr_counter?.tx,
      receiveErrorCounter: can?.berr_counter?.rx,
      fd: this.fd,
    };
  }

  /** Throws if the interface is not as asked. Returns what was asked and cannot be known. */
  check(settings: LinkSettings, asked: TransportOptions): string[] {
    const problem = mismatch(settings, asked);
    if (problem) throw new BenchError(`${this.name} ${problem}; run ${this.setUpCommand(settings, asked)}`);
    if (settings.virtual) return [];
    return [
      ...(asked.bitrate !== undefined && settings.bitrate === undefined ? ['bit rate'] : []),
      ...(asked.listenOnly && settings.listenOnly === undefined ? ['listen-only mode'] : []),
    ];
  }

  /** Tries to end a bus-off state, which works only for a user who may configure the network. */
  async restart(): Promise<boolean> {
    const set = async (...args: string[]): Promise<boolean> =>
      (await this.kernel.ip(['link', 'set', 'dev', this.name, ...args])) !== undefined;
    // A restart disturbs no other program's socket, but the drivers gs_usb and slcan have none.
    return (await set('type', 'can', 'restart')) || ((await set('down')) && set('up'));
  }

  get busOffFix(): string {
    return `check the wiring and the bit rate, then run ${restartCommand(this.name)}`;
  }

  private setUpCommand(settings: LinkSettings, asked: TransportOptions): string {
    const set = `sudo ip link set ${this.name}`;
    const down = settings.state === 'down' ? '' : `${set} down && `;
    if (settings.virtual) return `${down}${set} ${asked.dataBitrate ? `mtu ${CANFD_MTU} ` : ''}up`;
    const fd = asked.dataBitrate ? ` dbitrate ${asked.dataBitrate} fd on` : '';
    const mode = asked.listenOnly === undefined ? '' : ` listen-only ${asked.listenOnly ? 'on' : 'off'}`;
    return `${down}${set} up type can bitrate ${asked.bitrate ?? settings.bitrate ?? 'RATE'}${fd}${mode}`;
  }

  /** The addon gives the same error whatever the cause, so this finds the cause. */
  private whyNoChannel(): string {
    if (!this.kernel.hasCan())
      return 'this kernel has no CAN support; run sudo modprobe can_raw, or use an slcan adapter';
    const found = this.kernel
      .interfaces()
      .filter((name) => new CanInterface(name, this.kernel).attribute('type') === ARPHRD_CAN);
    if (found.includes(this.name)) return `cannot open a raw socket on ${this.name}; run sudo modprobe can_raw`;
    const fix = found.length > 0 ? `use one of ${found.join(', ')}` : 'plug in the adapter, or add a vcan interface';
    return `there is no CAN interface ${this.name}; ${fix}`;
  }

  private attribute(path: string): number {
    return this.name.includes('/') ? NaN : Number(this.kernel.read(`/sys/class/net/${this.name}/${path}`));
  }
}

/** Ends a bus-off state with every driver, which `type can restart` does not. */
export function restartCommand(name: string): string {
  return `sudo ip link set ${name} down && sudo ip link set ${name} up`;
}

function parseLink(json: string | undefined): IpLink {
  try {
    return (JSON.parse(json ?? '') as IpLink[])[0] ?? {};
  } catch {
    return {};
  }
}

function mismatch(settings: LinkSettings, asked: TransportOptions): string | undefined {
  if (settings.state === 'down') return 'is down';
  for (const [key, what] of [
    ['bitrate', 'runs at'],
    ['dataBitrate', 'has a data phase of'],
  ] as const) {
    const [is, wanted] = [settings[key], asked[key]];
    if (is === undefined || wanted === undefined || Math.abs(is - wanted) <= wanted * RATE_TOLERANCE) continue;
    return `${what} ${formatBitrate(is)}, not ${formatBitrate(wanted)}`;
  }
  if (asked.dataBitrate !== undefined && !settings.fd) return 'is not set up for CAN FD';
  if (asked.listenOnly && settings.listenOnly === false && !asked.allowAck) {
    return `is not in listen-only mode, so it would ACK frames (if it has no such mode, ${HOW_TO_ALLOW_ACK})`;
  }
  return asked.listenOnly === false && settings.listenOnly ? 'is in listen-only mode' : undefined;
}
