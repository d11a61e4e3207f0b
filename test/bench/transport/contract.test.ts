import { describe, expect, it } from 'vitest';
import { sleep } from '../../../host/bench/clock.js';
import { openTransport } from '../../../host/bench/transport/open.js';
import { openSocketCan } from '../../../host/bench/transport/socketcan.js';
import { SimulatedBus } from '../../../host/virtual-bench/transport.js';
import { decodeErrorReport } from '../../../host/can/error-report.js';
import { formatFrame } from '../../../host/can/frame.js';
import { frame, observe, realWait, transportContract } from './contract.js';
import { FakeAdapter, FakeKernel } from './fakes.js';

/** Makes a fake's queue full at two offers out of three, or always. */
function queueOf(fake) {
  let offers = 0;
  return { throttle: () => (fake.hasRoom = () => ++offers % 3 === 0), jam: () => (fake.hasRoom = () => false) };
}

describe('the simulated bus', () => {
  transportContract(() => {
    const bus = new SimulatedBus(500_000);
    const heard = [];
    const peer = bus.open({ onRecord: (record) => heard.push(formatFrame(record.frame)) });
    return {
      open: (options) => bus.open(options),
      send: (texts) => Promise.all(texts.map((text) => peer.send(frame(text)))),
      heard: () => heard,
      wait: (ms) => sleep(bus.clock, ms),
      throttle() {},
      jam: () => peer.close(),
    };
  });

  it('takes a sender that only a listener hears to error-passive, at a count of 128', async () => {
    const bus = new SimulatedBus(500_000);
    const listener = await observe((options) => bus.open(options), { listenOnly: true });
    const { transport, records } = await observe((options) => bus.open(options));
    await transport.send(frame('123#01'));
    await sleep(bus.clock, 20);
    expect(await transport.status()).toMatchObject({ state: 'passive', transmitErrorCounter: 128 });
    expect(records.map(decodeErrorReport)).toMatchObject([{ state: 'passive', transmitErrorCounter: 128 }]);
    await expect(listener.transport.send(frame('123#'))).rejects.toThrow('listen-only');
  });
});

describe.each(['lawicel', 'canable', 'canable-extended', 'weact', 'elmue'])('slcan with %s firmware', (firmware) => {
  transportContract(
    () => {
      const adapter = new FakeAdapter(firmware);
      const rates = { bitrate: 500_000, dataBitrate: firmware === 'lawicel' ? undefined : 2e6 };
      return {
        open: (options) => openTransport(adapter.address(), { ...rates, clock: adapter.clock, ...options }),
        send: (texts) => texts.forEach((text) => adapter.hear(text)),
        heard: () => adapter.sent,
        wait: adapter.clock.wait,
        ...queueOf(adapter),
      };
    },
    { backPressure: firmware !== 'canable' },
  );
});

describe.each([16, 72])('SocketCAN on a fake kernel with an MTU of %i', (mtu) => {
  transportContract(() => {
    const kernel = new FakeKernel();
    kernel.attributes.mtu = mtu;
    return {
      open: (options) => openSocketCan('can0', options, kernel),
      send: (texts) => texts.forEach((text) => kernel.hear(text)),
      heard: () => kernel.sent,
      wait: realWait,
      ...queueOf(kernel),
    };
  });
});
