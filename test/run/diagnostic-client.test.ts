import { expect, test } from 'vitest';
import { dataFrame, formatFrame } from '../../host/can/frame.js';
import { UDS_DEFAULTS } from '../../host/protocols/uds/exchange.js';
import { DiagnosticClient } from '../../host/run/diagnostic-client.js';

const [request, response] = [0x7e0, 0x7e8].map((id) => ({ id, extended: false }));

/** Each frame that is taken comes back after 1 ms and again after 2 ms, as after an error in its last bit. */
function doublingBus(replies) {
  const due = [];
  const bus = {
    nowUs: 0,
    sent: [],
    onFrame: (listener) => ((bus.listener = listener), () => (bus.listener = undefined)),
    async send(frame) {
      if (due.some((each) => each.frame.id === request.id)) return false;
      due.push({ atUs: bus.nowUs + 1000, frame }, { atUs: bus.nowUs + 2000, frame });
      const reply = replies[bus.sent.push(formatFrame(frame)) - 1];
      if (reply) due.push({ atUs: bus.nowUs + 8000, frame: dataFrame(response, Uint8Array.from(reply)) });
      return true;
    },
    async advance(timeUs) {
      bus.nowUs += timeUs;
      while (due[0]?.atUs <= bus.nowUs) bus.listener(due[0].frame, 77e6 + due.shift().atUs);
      return true;
    },
  };
  return bus;
}

test('the tester waits for a busy node, and takes no repeated frame for the next', async () => {
  const bus = doublingBus([[0x30, 0, 0], undefined, [1, 0x6e]]);
  const client = new DiagnosticClient(bus, { request, response, settings: UDS_DEFAULTS });
  const outcome = await client.request([0x2e, ...Array(14).fill(1)]);
  expect(bus.sent).toEqual(['7E0#100F2E0101010101', '7E0#2101010101010101', '7E0#220101CCCCCCCCCC']);
  expect(outcome).toMatchObject({ kind: 'response', data: Uint8Array.of(0x6e), firstWaitUs: 7000 });
  expect(bus.listener).toBeUndefined();
});

test('a frame that the bus never takes is no fault of the device', async () => {
  const bus = Object.assign(doublingBus([]), { send: async () => false });
  const client = new DiagnosticClient(bus, { request, response, settings: UDS_DEFAULTS });
  expect(await client.request([0x3e, 0])).toMatchObject({ kind: 'unsent', reason: expect.stringContaining('N_As') });
});
