// The speed controller of ecu.c, for whoever has no C compiler. Both send the same frames at the same times.
import { DIAG_REQUEST_ID, DTC, receiveDiagnostics, reportDtc, tickDiagnostics } from './diagnostics.js';

// Three bugs to find, each switched on by its name, as in env: { BUG: COUNTER_WRAP }.
const BUGS = ['NO_BUG', 'COUNTER_WRAP', 'STALE_COMMAND', 'HASTY_RECOVERY'];
const { BUG = 'NO_BUG' } = process.env;
if (!BUGS.includes(BUG)) throw new Error(`BUG is ${BUG}; use one of ${BUGS.join(', ')}`);

const COMMAND = { id: 0x100, dataId: 0x123 };
const STATUS = { id: 0x200, dataId: 0x124, periodMs: 10 };
const HEALTH = { id: 0x400, periodMs: 100 };
const TIMEOUT_MS = 100;
// The other nodes get longer for their first Command, since they may start later.
const STARTUP_TIMEOUT_MS = 500;
const FAST_RETRY_MS = 100;
const FAST_RETRIES = 5;
const SLOW_RETRY_MS = 1000;
const STABLE_MS = 500;
// Profile 1 counts from 0 to 14. One lost frame is put up with.
const COUNTER_VALUES = 15;
const MAX_COUNTER_STEP = 2;
const INVALID_IN_A_ROW = 3;
const BUS_OFF = 2;

const command = { deadlineMs: 0, speed: 0, counter: undefined, rejected: 0, rejectedInARow: 0, timedOut: false };
const busOff = { retryMs: 0, backMs: 0, count: 0, retries: 0, active: false };
const dueMs = new Map();
let statusCounter = 0;
let nowMs = 0;

/** AUTOSAR E2E profile 1: over both bytes of the data id, and then all bytes but the CRC's own. */
function profile1Crc(dataId, data) {
  let crc = 0;
  for (const byte of [dataId & 0xff, dataId >> 8, ...data.slice(1)]) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x80 ? 0x1d : 0)) & 0xff;
  }
  return crc;
}

function counterAdvances(counter) {
  const step = command.counter === undefined ? 1 : (counter + COUNTER_VALUES - command.counter) % COUNTER_VALUES;
  command.counter = counter;
  return counter < COUNTER_VALUES && step <= MAX_COUNTER_STEP && (step > 0 || BUG === 'STALE_COMMAND');
}

function takeCommand(data) {
  if (data.length !== 8 || data[0] !== profile1Crc(COMMAND.dataId, data) || !counterAdvances(data[1] & 0x0f)) {
    command.rejected = Math.min(command.rejected + 1, 255);
    command.rejectedInARow++;
    return;
  }
  command.speed = data[2] | (data[3] << 8);
  command.deadlineMs = nowMs + TIMEOUT_MS;
  command.rejectedInARow = 0;
}

function watchCommand() {
  // Off the bus the ECU hears nothing, which is not the gateway's fault.
  if (busOff.active && !command.timedOut) {
    command.deadlineMs = nowMs + TIMEOUT_MS;
    command.counter = undefined;
  }
  command.timedOut = nowMs >= command.deadlineMs;
  const invalid = command.rejectedInARow >= INVALID_IN_A_ROW;
  reportDtc(DTC.invalidCommand, invalid);
  reportDtc(DTC.lostCommand, command.timedOut && !invalid);
}

function pauseMs() {
  return busOff.retries < FAST_RETRIES ? FAST_RETRY_MS : SLOW_RETRY_MS;
}

function watchBusOff(can) {
  const off = can.canrig_state() === BUS_OFF;
  if (off && !busOff.active) {
    if (nowMs - busOff.backMs >= STABLE_MS) busOff.retries = 0;
    busOff.count = Math.min(busOff.count + 1, 255);
    busOff.retryMs = nowMs + (BUG === 'HASTY_RECOVERY' ? 0 : pauseMs());
  }
  if (!off && busOff.active) busOff.backMs = nowMs;
  if (off && nowMs >= busOff.retryMs) {
    can.canrig_recover();
    busOff.retries++;
    // The controller may be back and bus-off again between two ticks, unseen.
    busOff.retryMs = nowMs + pauseMs();
  }
  busOff.active = off;
  reportDtc(DTC.busOff, off);
}

/** A cycle that was missed is not made up for. */
function isDue(message) {
  if (nowMs < dueMs.get(message)) return false;
  while (dueMs.get(message) <= nowMs) dueMs.set(message, dueMs.get(message) + message.periodMs);
  return !busOff.active;
}

function sendStatus(can) {
  const echo = command.timedOut ? 0 : command.speed;
  const data = [0, statusCounter | (command.timedOut ? 0x10 : 0), echo & 0xff, echo >> 8, 0, 0, 0, 0];
  data[0] = profile1Crc(STATUS.dataId, data);
  if (!can.canrig_send({ id: STATUS.id, data })) return;
  statusCounter = (statusCounter + 1) % (BUG === 'COUNTER_WRAP' ? 16 : COUNTER_VALUES);
}

export function ecu_init(can) {
  nowMs = Math.floor(can.canrig_now_us() / 1000);
  dueMs.set(STATUS, nowMs).set(HEALTH, nowMs);
  command.deadlineMs = nowMs + STARTUP_TIMEOUT_MS;
}

export function ecu_tick(can) {
  nowMs = Math.floor(can.canrig_now_us() / 1000);
  for (let frame; (frame = can.canrig_receive());) {
    if (frame.flags !== 0) continue;
    if (frame.id === COMMAND.id) takeCommand(frame.data);
    if (frame.id === DIAG_REQUEST_ID) receiveDiagnostics(frame.data, nowMs);
  }
  watchBusOff(can);
  watchCommand();
  if (isDue(STATUS)) sendStatus(can);
  if (isDue(HEALTH)) can.canrig_send({ id: HEALTH.id, data: [busOff.count, command.rejected] });
  if (!busOff.active) tickDiagnostics(can, nowMs);
}
