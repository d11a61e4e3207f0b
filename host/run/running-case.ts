// A case between its start pulse and its end, for whoever takes part in it.
import type { Bench } from '../bench/bench.js';
import type { NodeDriver } from '../bench/drivers/node-driver.js';
import type { Campaign } from '../campaign/campaign.js';
import type { Frame } from '../can/frame.js';
import { InputError } from '../input/input-error.js';
import { hostSlackOf } from '../judge/expect/plan.js';
import type { DiagnosticCheck } from '../judge/expect/diagnostic.js';
import type { MonitorWatch } from '../judge/monitor-watch.js';
import type { CaseProgram } from '../campaign/programs.js';
import type { UdsOutcome } from '../protocols/uds/exchange.js';
import type { Finding } from '../record/results.js';
import { DiagnosticClient, type LiveBus } from './diagnostic-client.js';
import type { Heartbeat } from './heartbeat.js';

export interface CaseParts {
  bench: Bench;
  campaign: Campaign;
  program: CaseProgram;
  /** Absent if no monitor listens. */
  observed: MonitorWatch | undefined;
  /** The campaign's own diagnostic requests, in the order of time. */
  requests: DiagnosticCheck[];
  /** Has the case judged by a campaign with a further fault, which has yet to strike. The caller tells the boards. */
  amend(campaign: Campaign, program: CaseProgram): void;
}

/** A script throws it to end its case at once, with that finding. */
export class CaseEnded extends Error {
  constructor(readonly finding: Finding) {
    super(finding.text);
  }
}

/** Await each call before the next. In virtual time, the case stands still between them. */
export class RunningCase implements LiveBus {
  private readonly requests: DiagnosticCheck[];
  private readonly tester: NodeDriver | undefined;

  constructor(
    readonly parts: CaseParts,
    private readonly heartbeat: Heartbeat,
  ) {
    this.requests = parts.requests.filter(({ expected }) => expected.atUs < parts.campaign.durationUs);
    this.tester = testerOf(parts);
  }

  /** From the start pulse. */
  get nowUs(): number {
    return this.heartbeat.nowUs;
  }

  /** Lets at least that time pass, and makes the campaign's requests that fall due. Returns false once the case is over. */
  async advance(timeUs: number): Promise<boolean> {
    const dueUs = this.nowUs + timeUs;
    for (let check = this.requests[0]; check && check.expected.atUs <= dueUs; check = this.requests[0]) {
      const { atUs, device, request } = check.expected;
      this.requests.shift();
      if (!(await this.heartbeat.advance(atUs - this.nowUs))) return false;
      const fromUs = this.nowUs;
      const outcome = await this.request(device, request);
      check.exchange = { fromUs, untilUs: this.nowUs, outcome };
    }
    return this.heartbeat.advance(dueUs - this.nowUs);
  }

  /** Sends one frame through a node of the rest bus. Returns false if there is none, or if its last frame still waits. */
  async send(frame: Frame): Promise<boolean> {
    return (await this.tester?.sendNow(frame)) ?? false;
  }

  /** The listener gets each frame that the monitor sees, with its stamp. Returns what ends that. */
  onFrame(listener: (frame: Frame, stampUs: number) => void): () => void {
    return this.parts.observed?.listen({ frame: listener }) ?? (() => {});
  }

  /** Makes a UDS request to a device that has an address under the campaign's `diagnostics`. Time passes meanwhile. */
  request(device: string, bytes: ArrayLike<number>): Promise<UdsOutcome> {
    const { campaign } = this.parts;
    const address = campaign.diagnostics?.get(device);
    if (!address)
      throw new InputError(campaign.placeOf('diagnostics'), `${device} has no diagnostic address`, 'add one');
    const { heartbeat } = this;
    // The campaign's own requests must not begin in the middle of this one.
    const bus: LiveBus = {
      get nowUs() {
        return heartbeat.nowUs;
      },
      advance: (timeUs) => heartbeat.advance(timeUs),
      send: (frame) => this.send(frame),
      onFrame: (listener) => this.onFrame(listener),
    };
    return new DiagnosticClient(bus, address, hostSlackOf(campaign, device).lateUs).request(bytes);
  }
}

/** A node that the campaign leaves in peace, if there is one. */
function testerOf({ bench, campaign, program }: CaseParts): NodeDriver | undefined {
  const names = program.chains.filter(({ node }) => node.restBus).map(({ name }) => name);
  const isSpared = (name: string): boolean =>
    !campaign.nodes.has(name) && !campaign.faults.some(({ node, kind }) => node === name && kind !== 'rest-bus');
  const tester = names.find(isSpared) ?? names[0];
  return bench.nodes.find(({ name }) => name === tester)?.driver;
}
