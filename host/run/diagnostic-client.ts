// A UDS tester on a running bus.
import type { DiagnosticAddress } from '../campaign/expect/expectation.js';
import { dataFrame, fdFrame, type Frame } from '../can/frame.js';
import { isOf } from '../judge/expect/check.js';
import { UdsExchange, type UdsOutcome } from '../protocols/uds/exchange.js';

/** What a tester needs of a bus. */
export interface LiveBus {
  readonly nowUs: number;
  /** Lets time pass. Returns false if the bus no longer runs. */
  advance(timeUs: number): Promise<boolean>;
  /** Hands a frame over for sending. Returns false if it was not taken. */
  send(frame: Frame): Promise<boolean>;
  /** The listener gets every frame on the bus, ours too, with the monitor's stamp. Returns what ends that. */
  onFrame(listener: (frame: Frame, stampUs: number) => void): () => void;
}

interface Heard {
  isOurs: boolean;
  data: Uint8Array;
  stampUs: number;
}

/** How often the tester looks at what has come. */
const STEP_US = 1000;
/** How long it listens beyond P2 and P2*. A late response says more than none. */
const GRACE_US = 250_000;
const ENDED: UdsOutcome = { kind: 'unsent', reason: 'the case ended before the exchange did' };

/** Makes one request at a time. The waits in a response are by the monitor's stamps, so the host's delays are not in them. */
export class DiagnosticClient {
  /** `slackUs` is how much later than its code says the device may answer, since the host schedules it. */
  constructor(
    private readonly bus: LiveBus,
    private readonly address: DiagnosticAddress,
    private readonly slackUs = 0,
  ) {}

  async request(bytes: ArrayLike<number>): Promise<UdsOutcome> {
    const { bus, address } = this;
    const exchange = new UdsExchange(Uint8Array.from(bytes), address.settings, GRACE_US + this.slackUs);
    const heard: Heard[] = [];
    const stopListening = bus.onFrame((frame, stampUs) => {
      const isOurs = isOf(frame, address.request);
      if (isOurs || isOf(frame, address.response)) heard.push({ isOurs, data: frame.data.slice(), stampUs });
    });
    return this.follow(exchange, heard).finally(stopListening);
  }

  private async follow(exchange: UdsExchange, heard: Heard[]): Promise<UdsOutcome> {
    const { bus } = this;
    let stampToBusUs: number | undefined;
    let outgoing: { payload: Uint8Array; isTaken: boolean } | undefined;
    for (;;) {
      for (const { isOurs, data, stampUs } of heard.splice(0)) {
        stampToBusUs ??= bus.nowUs - stampUs;
        if (!isOurs) exchange.receive(data, stampUs + stampToBusUs);
        // The frame before it may come twice, after an error in its last bit.
        else if (outgoing?.isTaken && outgoing.payload.join() === data.join()) exchange.confirm(stampUs + stampToBusUs);
      }
      const payload = exchange.poll(bus.nowUs);
      if (payload) outgoing = { payload, isTaken: false };
      if (outgoing && !outgoing.isTaken) outgoing.isTaken = await bus.send(this.frameOf(outgoing.payload));
      if (exchange.outcome) return exchange.outcome;
      if (!(await bus.advance(STEP_US))) return ENDED;
    }
  }

  private frameOf(payload: Uint8Array): Frame {
    const { request, fd } = this.address;
    return fd ? fdFrame(request, payload, fd.bitRateSwitch) : dataFrame(request, payload);
  }
}
