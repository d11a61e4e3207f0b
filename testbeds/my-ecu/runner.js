// Runs ecu.js as a program, in real time, on the slcan adapter at the URL in CANRIG_SLCAN.
import { Buffer } from 'node:buffer';
import { connect } from 'node:net';
import { setImmediate, setInterval } from 'node:timers';
import { URL } from 'node:url';
import { ecu_init, ecu_tick } from './ecu.js';

const STATES = { a: 0, w: 0, p: 1, b: 2 };

const { hostname, port } = new URL(process.env.CANRIG_SLCAN);
const socket = connect({ host: hostname, port: Number(port), noDelay: true });
const received = [];
let state = 0;
let unfinished = '';

// This ECU has only standard data frames.
const can = {
  canrig_send({ id, data }) {
    socket.write(`t${id.toString(16).padStart(3, '0')}${data.length}${Buffer.from(data).toString('hex')}\r`);
    return 1;
  },
  canrig_receive: () => received.shift(),
  canrig_state: () => state,
  canrig_recover: () => void socket.write('C\rO\r'),
  canrig_now_us: () => Math.floor(process.uptime() * 1e6),
};

function takeLine(line) {
  if (line[0] === 's') state = STATES[line[1]];
  if (line[0] === 't')
    received.push({ id: parseInt(line.slice(1, 4), 16), flags: 0, data: Buffer.from(line.slice(5), 'hex') });
}

socket.on('data', (chunk) => {
  const lines = (unfinished + chunk).replaceAll('\x07', '').split('\r');
  unfinished = lines.pop();
  lines.forEach(takeLine);
});
socket.on('close', () => process.exit());
socket.on('connect', () => {
  socket.write('O\r');
  ecu_init(can);
  // After a stall, the frames that came meanwhile are read before the ECU looks at its timeouts.
  setInterval(() => setImmediate(ecu_tick, can), 1);
});
