// Trouble codes, and UDS over ISO-TP to read and clear them. Every request that it knows fits a single frame.
export const DIAG_REQUEST_ID = 0x7e0;
const DIAG_RESPONSE_ID = 0x7e8;

/** U0073-00, U0146-87 and U0447-00. */
export const DTC = { busOff: 0xc07300, lostCommand: 0xc14687, invalidCommand: 0xc44700 };

const [SINGLE, FIRST, CONSECUTIVE, FLOW_CONTROL] = [0x00, 0x10, 0x20, 0x30];
const [CONTINUE, WAIT, OVERFLOW] = [0, 1, 2];
const [POSITIVE, NEGATIVE] = [0x40, 0x7f];
const [NO_SUCH_SERVICE, NO_SUCH_SUBFUNCTION, WRONG_LENGTH, OUT_OF_RANGE] = [0x11, 0x12, 0x13, 0x31];
const [TEST_FAILED, CONFIRMED] = [0x01, 0x08];
const BY_STATUS_MASK = 0x02;
const NO_REPLY = 0x80;
const PADDING = 0xcc;
const FLOW_TIMEOUT_MS = 1000;

const statuses = new Map(Object.values(DTC).map((code) => [code, 0]));
let reply = { state: 'idle' };

/** A failure stays stored until a tester clears it. */
export function reportDtc(code, failed) {
  statuses.set(code, failed ? TEST_FAILED | CONFIRMED : statuses.get(code) & CONFIRMED);
}

// Each service returns the bytes of its reply, the code of a negative response, or nothing.
function readDtcs(request) {
  if (request.length > 1 && request[1] !== BY_STATUS_MASK) return NO_SUCH_SUBFUNCTION;
  if (request.length !== 3) return WRONG_LENGTH;
  const stored = [...statuses].filter(([, status]) => status & request[2]);
  const records = stored.flatMap(([code, status]) => [code >> 16, (code >> 8) & 0xff, code & 0xff, status]);
  return [BY_STATUS_MASK, TEST_FAILED | CONFIRMED, ...records];
}

function clearDtcs(request) {
  if (request.length !== 4) return WRONG_LENGTH;
  if ((request[1] & request[2] & request[3]) !== 0xff) return OUT_OF_RANGE;
  for (const code of statuses.keys()) statuses.set(code, 0);
  return [];
}

function testerPresent(request) {
  if (request.length !== 2) return WRONG_LENGTH;
  if (request[1] & ~NO_REPLY) return NO_SUCH_SUBFUNCTION;
  return request[1] & NO_REPLY ? undefined : [0];
}

const SERVICES = { 0x14: clearDtcs, 0x19: readDtcs, 0x3e: testerPresent };

function serve(request) {
  const [service] = request;
  const answer = service in SERVICES ? SERVICES[service](request) : NO_SUCH_SERVICE;
  if (answer === undefined) return { state: 'idle' };
  const bytes = Array.isArray(answer) ? [service | POSITIVE, ...answer] : [NEGATIVE, service, answer];
  return { state: 'starting', bytes, sequence: 1 };
}

function awaitFlow(nowMs) {
  reply.state = 'awaiting-flow';
  reply.dueMs = nowMs + FLOW_TIMEOUT_MS;
}

function takeFlowControl([head, blockSize, stMin], nowMs) {
  const status = head & 0x0f;
  reply.state = status === CONTINUE ? 'continuing' : 'idle';
  reply.blockLeft = blockSize;
  // STmin from 0xF1 to 0xF9 is below a millisecond, and a reserved value stands for the longest.
  reply.gapMs = stMin >= 0xf1 && stMin <= 0xf9 ? 1 : Math.min(stMin, 0x7f);
  reply.dueMs = nowMs;
  if (status === WAIT) awaitFlow(nowMs);
}

export function receiveDiagnostics(data, nowMs) {
  if (data.length < 2) return;
  const [type, size] = [data[0] & 0xf0, data[0] & 0x0f];
  if (type === SINGLE && size > 0 && size < data.length) reply = serve(data.slice(1, 1 + size));
  if (type === FIRST) reply = { state: 'refusing', bytes: [] };
  if (type === FLOW_CONTROL && data.length > 2 && reply.state === 'awaiting-flow') takeFlowControl(data, nowMs);
}

/** Sends the bytes of `head`, and as much of the reply as fits. */
function sendPart(can, ...head) {
  const data = [...head, ...reply.bytes, ...Array(8).fill(PADDING)].slice(0, 8);
  if (!can.canrig_send({ id: DIAG_RESPONSE_ID, data })) return false;
  reply.bytes.splice(0, 8 - head.length);
  if (reply.bytes.length === 0) reply.state = 'idle';
  return true;
}

export function tickDiagnostics(can, nowMs) {
  const { state, bytes, dueMs } = reply;
  if (state === 'refusing') {
    sendPart(can, FLOW_CONTROL | OVERFLOW, 0, 0);
  } else if (state === 'starting') {
    if (bytes.length < 8) sendPart(can, SINGLE | bytes.length);
    else if (sendPart(can, FIRST, bytes.length)) awaitFlow(nowMs);
  } else if (state === 'awaiting-flow' && nowMs >= dueMs) {
    reply.state = 'idle';
  } else if (state === 'continuing' && nowMs >= dueMs && sendPart(can, CONSECUTIVE | reply.sequence)) {
    reply.sequence++;
    // One more, since this frame has yet to get onto the bus.
    reply.dueMs = nowMs + reply.gapMs + 1;
    if (reply.state === 'continuing' && reply.blockLeft > 0 && --reply.blockLeft === 0) awaitFlow(nowMs);
  }
}
