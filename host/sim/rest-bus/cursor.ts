import type { Args } from '../../../firmware-protocol/commands.js';
import { covers } from './payload.js';

/** Walks through the instances of a message that are not dropped. REST-BUS.md, "Alterations". */
export class InstanceCursor {
  /** Infinity once all further ones are dropped. */
  instance = -1;
  /** The nominal release with the lateness that was ordered, and never before that of the instance before. */
  releaseUs = 0;

  constructor(
    private readonly alterations: readonly Args<'alter'>[],
    private readonly nominalUs: (instance: number) => number,
  ) {
    this.advance();
  }

  advance(): void {
    this.instance++;
    for (const drop of this.alterations) {
      if (drop.kind === 'drop' && covers(drop, this.instance)) this.instance = drop.end ?? Infinity;
    }
    const delaysUs = this.alterations.map((late) =>
      late.kind === 'late' && covers(late, this.instance) ? (late.value ?? 0) : 0,
    );
    this.releaseUs = Math.max(this.releaseUs, this.nominalUs(this.instance) + Math.max(0, ...delaysUs));
  }
}
