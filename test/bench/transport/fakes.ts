// Stand-ins for a serial adapter and for Linux, written from their descriptions. The guest tests use the real things.
import { Duplex } from 'node:stream';
import { VirtualClock } from '../../../host/sim/boards/virtual-clock.js';

const hex = (value, digits) => value.toString(16).toUpperCase().padStart(digits, '0');
const SIZES = [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64];

export function idleClock() {
  const world = { nowUs: 0, advanceTo: (timeUs) => (world.nowUs = timeUs) };
  const clock = new VirtualClock(world);
  return Object.assign(clock, { wait: (ms) => new Promise((resolve) => clock.after(ms, resolve)) });
}

const VERSIONS = {
  canable: 'b158aa7 github.com/normaldotcom/canable2.git',
  'canable-1': '9fddea4 github.com/normaldotcom/canable-fw.git',
  weact: 'WeAct Studio V1.0.0.6_4fa52575',
  elmue: '+Board: Multiboard\tMCU: STM32G431\tDevID: 1128\tSlcan: 105',
};
const SETTINGS = {
  lawicel: /^(S[0-8]|Z[01]|O|L)$/,
  'lawicel-without-L': /^(S[0-8]|Z[01]|O)$/,
  'canable-extended': /^(S[0-8]|Y[25]|Z[012]|O|L)$/,
  canable: /^(S\d|Y[25]|[MA][01]|O)$/,
  'canable-1': /^(S[0-8]|[MA][01]|O)$/,
  weact: /^(S\d|Y[1-5]|[MA][01]|O)$/,
  elmue: /^(S\d|Y[25]|[MA][01]|L\d+|O|)$/,
};

/** An slcan adapter with one of the firmwares in `SETTINGS`. */
export class FakeAdapter {
  commands = [];
  /** Frames that it has put on the bus, in candump's notation. */
  sent = [];
  open = false;
  /** Its controller neither acknowledges nor flags errors. */
  silent = false;
  /** The last S command that took effect. */
  rate;
  stampDigits = 0;
  flags = 0;
  /** True if the send queue has room. */
  hasRoom = () => true;
  /** True if the adapter takes no notice of a command. */
  ignores = (command) => command === undefined;
  #unfinished = '';

  stream = new Duplex({
    read() {},
    write: (chunk, _encoding, done) => {
      // WeAct's firmware takes any byte for the start of a command, a CR too.
      const lines = (this.#unfinished + chunk).split(this.firmware === 'weact' ? /(?<!^|\r)\r/ : '\r');
      this.#unfinished = lines.pop();
      for (const line of lines) if (!this.ignores(line)) this.#obey(line);
      done();
    },
  });

  constructor(
    readonly firmware,
    readonly clock = idleClock(),
  ) {}

  address(dialect = undefined) {
    return { kind: 'slcan', dialect, port: async () => ({ stream: this.stream, close: async () => {} }) };
  }

  say(text) {
    process.nextTick(() => this.stream.push(text, 'latin1'));
  }

  /** A classic frame arrives from the bus. */
  hear(text) {
    const [id, body] = text.split('#');
    const remote = body.startsWith('R');
    const letter = (remote ? 'rR' : 'tT')[Number(id.length === 8)];
    const nowMs = this.clock.nowMs();
    const stamp = { 0: '', 4: hex(Math.floor(nowMs) % 60000, 4), 8: hex(Math.round(nowMs * 1000), 8) }[
      this.stampDigits
    ];
    const stale = this.#isStock || this.firmware === 'weact' ? '5A'.repeat(body[1]) : '';
    if (this.open) this.say(`${letter}${id}${remote ? (body[1] ?? 0) + stale : body.length / 2 + body}${stamp}\r`);
  }

  get #isStock() {
    return this.firmware === 'canable' || this.firmware === 'canable-1';
  }

  #obey(command) {
    this.commands.push(command);
    if (command === 'V') return this.say(`${VERSIONS[this.firmware] ?? 'V1013'}\r`);
    const answer = /^[trdb]/i.test(command) ? this.#transmit(command) : this.#configure(command);
    if (this.#isStock || (this.firmware === 'elmue' && command === 'C')) return;
    this.say(answer === undefined ? '\x07' : `${answer}\r`);
  }

  #configure(command) {
    const lawicel = !(this.firmware in VERSIONS);
    if (command === 'F') return this.open && lawicel ? `F${hex([this.flags, (this.flags = 0)][0], 2)}` : undefined;
    if (command === 'C') return this.open || !lawicel ? ((this.open = false), '') : undefined;
    if (this.open && this.firmware === 'weact' && /^(S\d|O)$/.test(command)) return '';
    if (this.open || !SETTINGS[this.firmware].test(command)) return undefined;
    if (command[0] === 'S') this.rate = command;
    if (command[0] === 'M' || command === 'L') this.silent = command !== 'M0';
    if (command === 'O' && (lawicel || this.#isStock)) this.silent = false;
    if (command[0] === 'Z') this.stampDigits = 4 * Number(command[1]);
    this.open = command === 'O' || command === 'L';
    return '';
  }

  #transmit(command) {
    if (!this.open || !this.hasRoom()) return undefined;
    const digits = command[0] < 'a' ? 8 : 3;
    const [id, code, data] = [command.slice(1, 1 + digits), command[1 + digits], command.slice(2 + digits)];
    const start = { t: '', r: `R${Number(code) || ''}`, d: '#4', b: '#5' }[command[0].toLowerCase()];
    if (data.length !== (start[0] === 'R' ? 0 : 2 * SIZES[parseInt(code, 16)])) return undefined;
    this.sent.push(`${id}#${start}${data}`);
    return this.firmware in VERSIONS ? '' : digits === 8 ? 'Z' : 'z';
  }
}

/** Linux with one interface, can0, and the socketcan addon. */
export class FakeKernel {
  sent = [];
  commands = [];
  hasRoom = () => true;
  mayConfigure = false;
  hasRestart = true;
  attributes = {
    type: 280,
    ifindex: 2,
    flags: '0x40081',
    mtu: 16,
    'statistics/rx_dropped': 0,
    'statistics/rx_over_errors': 0,
  };
  link = {
    state: 'ERROR-ACTIVE',
    ctrlmode: ['BERR-REPORTING'],
    restart_ms: 0,
    berr_counter: { tx: 0, rx: 0 },
    bittiming: { bitrate: 500000 },
  };
  socket;

  hasCan = () => true;
  interfaces = () => ['lo', 'can0'];

  openChannel(name) {
    if (name !== 'can0' || !this.hasCan()) throw new Error('Error while creating channel');
    const socket = (this.socket = { listeners: {}, filters: [], matches: 0 });
    const send =
      (isFd) =>
      ({ id, ext, rtr, data, fd_brs }) => {
        if (data.length > (isFd ? 64 : 8)) throw new Error('the stack is overrun');
        if (!this.hasRoom()) return -1;
        const body = rtr ? `R${data.length || ''}` : data.toString('hex').toUpperCase();
        this.sent.push(`${hex(id, ext ? 8 : 3)}#${isFd ? `#${fd_brs ? 5 : 4}` : ''}${body}`);
        socket.matches++;
        return isFd ? 72 : 16;
      };
    return {
      addListener: (event, listener) => (socket.listeners[event] = listener),
      setRxFilters: (filters) => Object.assign(socket, { filters, matches: 0 }),
      start() {},
      stop: () => (socket.listeners = {}),
      send: send(false),
      sendFD: send(true),
    };
  }

  /** A frame or an error report arrives. */
  hear(text, timeUs = Date.now() * 1000) {
    const [idText, body] = text.split('#');
    const id = parseInt(idText, 16);
    const data = body[0] === 'R' ? Buffer.alloc(Number(body.slice(1))) : Buffer.from(body, 'hex');
    const flags = id & 0x20000000 ? { err: true, id: id & 0x7ff } : { id, ...(idText.length === 8 && { ext: true }) };
    if (!flags.err) this.socket.matches++;
    const stamp = { ts_sec: Math.floor(timeUs / 1e6) | 0, ts_usec: timeUs % 1e6 };
    this.socket.listeners.onMessage?.({ ...flags, ...(body[0] === 'R' && { rtr: true }), data, ...stamp });
  }

  read(path) {
    const attribute = path.startsWith('/sys/class/net/can0/') ? this.attributes[path.slice(20)] : undefined;
    if (!path.startsWith('/proc/net/can/rcvlist_')) return attribute === undefined ? undefined : `${attribute}\n`;
    const { filters, matches } = this.socket;
    const row = (id, count) =>
      `   can0     ${id.toString(16).padStart(3, '0')}    1fffffff  0000000000000000  0000000000000000  ${count}  raw\n`;
    return row(0x123, 999) + row(filters[0].id, path.endsWith('inv') ? matches : 0);
  }

  async ip(args) {
    if (args.includes('show')) return JSON.stringify([{ linkinfo: { info_kind: 'can', info_data: this.link } }]);
    if (!this.mayConfigure || (args.includes('restart') && !this.hasRestart)) return undefined;
    this.commands.push(args.join(' '));
    this.link.state = 'ERROR-ACTIVE';
    return '';
  }
}
