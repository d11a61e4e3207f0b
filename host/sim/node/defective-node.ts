import type { Frame } from '../../can/frame.js';
import type { BoardServices } from '../boards/node-protocol.js';
import type { Bus } from '../bus.js';
import type { Attempt } from '../controller.js';
import type { Defects } from './defects.js';
import { Node, type NodeSetup } from './node.js';
import { sharedInboxesOn } from './shared-inboxes.js';

/** Whether a defect lies in how the driver handles its controller, and not in its releases or its queue. */
export function mishandlesController(defects: Defects): boolean {
  const { frameGapUs, noRetransmission, sendTwiceEvery, overwrite, slowRecoveryUs } = defects;
  return [frameGapUs, noRetransmission, sendTwiceEvery, overwrite, slowRecoveryUs].some(Boolean);
}

/** A node that mishandles its controller. Its totals say what the firmware believes, which need not be what happened. */
export class DefectiveNode extends Node {
  private readonly gapEnd = { dueUs: Infinity, quietUntilUs: Infinity, ring: () => this.endGap() };
  private readonly recoveryStart = { dueUs: Infinity, quietUntilUs: 0, ring: () => this.startRecovery() };
  private attempting = false;
  private completions = 0;

  constructor(
    setup: NodeSetup,
    board: BoardServices,
    private readonly bus: Bus,
  ) {
    super(setup, board, (values) => board.emit({ name: 'state', values }), sharedInboxesOn(bus));
    this.wholeFrames = { ...this.wholeFrames, ignoresLostArbitration: false };
    if (setup.defects.slowRecoveryUs) this.controller.recovers = false;
  }

  override halt(): void {
    super.halt();
    this.gapEnd.dueUs = this.recoveryStart.dueUs = Infinity;
  }

  override nextFrame(): Frame {
    this.attempting = true;
    return super.nextFrame();
  }

  override attemptEnded(outcome: Attempt): void {
    const { frameGapUs, noRetransmission, sendTwiceEvery } = this.setup.defects;
    this.attempting = false;
    if (outcome === 'sent' && frameGapUs) this.setAlarm(this.gapEnd, frameGapUs);
    const missesCompletion = outcome === 'sent' && sendTwiceEvery && ++this.completions % sendTwiceEvery === 0;
    if (missesCompletion) this.updateRequest();
    else super.attemptEnded(noRetransmission ? 'sent' : outcome);
  }

  override errorStateChanged(): void {
    super.errorStateChanged();
    const { defects, mode } = this.setup;
    if (this.state === 'bus-off' && mode.recover && defects.slowRecoveryUs)
      this.setAlarm(this.recoveryStart, defects.slowRecoveryUs);
  }

  protected override updateRequest(): void {
    if (this.setup.defects.overwrite) this.overwriteOlderInstances();
    super.updateRequest();
    if (this.gapEnd.dueUs < Infinity) this.controller.requested = false;
  }

  protected override changePower(change: 1 | -1): void {
    this.attempting = false;
    this.recoveryStart.dueUs = Infinity;
    super.changePower(change);
  }

  /** A frame that is on the bus is safe until its attempt ends. */
  private overwriteOlderInstances(): void {
    for (const outbox of this.outboxes) {
      if (outbox.backlog < 2 || (this.attempting && outbox === this.sending)) continue;
      while (outbox.backlog > 1) outbox.forget();
      this.waiting.update(outbox);
    }
  }

  private setAlarm(alarm: { dueUs: number; ring(): void }, afterUs: number): void {
    alarm.dueUs = this.time.toBusUs(this.time.nowUs() + afterUs);
    this.bus.addAlarm(alarm);
  }

  private endGap(): void {
    this.gapEnd.dueUs = Infinity;
    this.updateRequest();
  }

  private startRecovery(): void {
    this.recoveryStart.dueUs = Infinity;
    this.controller.startRecovery();
  }
}
