import { CandumpFormatter } from './log.js';
import type { CaptureEvent, FrameSlot } from '../../record.js';
import { CaptureWriter } from '../writer.js';

export class CandumpWriter extends CaptureWriter {
  private readonly formatter = new CandumpFormatter();

  frame(slot: FrameSlot): void {
    this.line(this.formatter.line(slot.toRecord(), slot.interface));
  }

  event(event: CaptureEvent): void {
    if (event.kind === 'error' && event.statusOnly) {
      this.notes.add('reports of the controller state became error frames, as Linux logs them');
    }
    this.line(this.formatter.line(event, event.interface));
  }
}
