// What the trace has shown of each node so far, in constant memory.
import { hasCounter } from './plan.js';
import type { SentMessage } from './stretch.js';
import type { Violation } from './violation.js';
import type { WaitObserver } from './waits.js';

/** Enough to tell one kind of defect from another. */
const KEPT_OF_EACH_KIND = 500;

export type ViolationOf<Kind extends Violation['kind']> = Violation & { kind: Kind };

export class NodeEvidence {
  instances = 0;
  /** Instances that started on an undisturbed, idle bus. */
  startsFromIdle = 0;
  /** By message, the shortest frame of those, with its intermission. */
  readonly shortestFromIdleUs = new Map<SentMessage, number>();
  /** It has let an urgent frame pass an older one of its own. */
  reorders = false;

  private readonly counts = new Map<Violation['kind'], number>();
  private readonly kept = new Map<Violation['kind'], Violation[]>();

  add(violation: Violation): void {
    const count = this.count(violation.kind);
    this.counts.set(violation.kind, count + 1);
    if (count === 0) this.kept.set(violation.kind, []);
    if (count < KEPT_OF_EACH_KIND) this.kept.get(violation.kind)!.push(violation);
  }

  count(kind: Violation['kind']): number {
    return this.counts.get(kind) ?? 0;
  }

  /** Only what stands however many frames the monitor lacks: of two counted frames of its own, it sent the lower. */
  byOwnOrder(): NodeEvidence {
    const evidence = new NodeEvidence();
    evidence.reorders = this.reorders;
    for (const inversion of this.first('inversion')) {
      const { message, overtaker } = inversion;
      // A counter of one byte may have gone round among the missing frames.
      if (overtaker?.message.node === message.node && hasCounter(message) && message.size > 1) evidence.add(inversion);
    }
    return evidence;
  }

  /** The first ones, in the order of their frames. */
  first<Kind extends Violation['kind']>(kind: Kind): ViolationOf<Kind>[] {
    return (this.kept.get(kind) ?? []) as ViolationOf<Kind>[];
  }
}

export class Evidence implements WaitObserver {
  readonly nodes: NodeEvidence[];

  constructor(nodeCount: number) {
    this.nodes = Array.from({ length: nodeCount }, () => new NodeEvidence());
  }

  readonly violation = (violation: Violation): void => {
    this.nodes[violation.kind === 'recovery' ? violation.node : violation.message.node]!.add(violation);
  };

  judged(message: SentMessage, fromIdle: boolean, lengthUs: number): void {
    const evidence = this.nodes[message.node]!;
    evidence.instances++;
    if (!fromIdle) return;
    evidence.startsFromIdle++;
    const { shortestFromIdleUs } = evidence;
    if (lengthUs < (shortestFromIdleUs.get(message) ?? Infinity)) shortestFromIdleUs.set(message, lengthUs);
  }

  reordered(node: number): void {
    this.nodes[node]!.reorders = true;
  }
}
