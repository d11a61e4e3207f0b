import type { NamedMessage } from '../../campaign/expect/expectation.js';
import { describeProtectionError, ProtectionCheck } from '../../protocols/e2e/protect.js';
import type { Protection } from '../../protocols/e2e/rule.js';
import { Breaches, type Premise } from './breaches.js';
import { counted, isOf, type Check, type Coverage, type Outcome, type SeenFrame } from './check.js';
import type { Scene } from './scene.js';
import { MAX_BACKLOG_FRAMES, type SenderWatch } from './sender-watch.js';

/** The counter and the checksum in each frame of a device's message. */
export class ProtectedMessageCheck implements Check {
  private readonly breaches = new Breaches();
  private readonly rules: ProtectionCheck;
  private readonly sender: SenderWatch;
  private frames = 0;
  private atLastFrame = { faults: 0, hits: 0, busOffs: 0, nearFault: false };
  private mayBeStale = true;
  private backlogEnd = 0;

  constructor(
    private readonly message: NamedMessage,
    rule: Protection,
    private readonly scene: Scene,
  ) {
    this.rules = new ProtectionCheck(rule);
    this.sender = scene.senderOf(message.node);
  }

  frame({ frame, at, nearFault = false }: SeenFrame): void {
    if (!isOf(frame, this.message)) return;
    const before = this.atLastFrame;
    const now = (this.atLastFrame = {
      faults: this.scene.faults,
      hits: this.sender.hits,
      busOffs: this.sender.busOffs,
      nearFault,
    });
    // Destroyed frames may be given up. One that outlasted a bus-off in its mailbox is then followed by a fresh one.
    const wasDisturbed = now.hits > before.hits || now.busOffs > before.busOffs;
    const mayJump = wasDisturbed || (this.mayBeStale && this.frames > 0);
    this.mayBeStale = wasDisturbed;
    if (now.busOffs > before.busOffs) this.backlogEnd = this.frames + 1 + MAX_BACKLOG_FRAMES;
    this.frames++;
    const error = this.rules.check(frame.data);
    if (!error || (error.kind === 'jumped' && mayJump)) return;
    // The frame that found the queue full is missed only after those that were in it.
    if (error.kind === 'jumped' && this.frames <= this.backlogEnd) return void (this.backlogEnd = 0);
    // After an error in a frame's last bit, CAN delivers that frame twice.
    if (error.kind === 'repeated' && (now.faults > before.faults || before.nearFault)) return;
    const isOfCounter = error.kind === 'jumped' || error.kind === 'repeated';
    const premises: Premise[] = isOfCounter ? ['framesMissing', 'faultsMissing'] : [];
    const describe = (): string => describeProtectionError(error);
    if (isOfCounter && this.sender.doubt) this.breaches.suspect(at.us, describe, this.sender.doubt);
    else this.breaches.add(at.us, describe, premises);
  }

  conclude(coverage: Coverage): Outcome {
    const { frames, breaches } = this;
    const judgement = breaches.judge(coverage, counted(frames, 'frame'), frames === 0 ? 'no frame came' : undefined);
    return { ...judgement, measured: frames === 0 ? null : breaches.count, limit: 0, unit: 'frames' };
  }
}
