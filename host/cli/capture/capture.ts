import type { Command } from 'commander';
import { addCaptureCheck } from './check.js';
import { addCaptureConvert } from './convert.js';
import { addCaptureDecode } from './decode.js';
import { addCaptureInfer } from './infer.js';
import { addCaptureRecord } from './record.js';
import { addCaptureStats } from './stats.js';
import type { Session } from '../session.js';

export function addCapture(program: Command, session: Session): void {
  const capture = program.command('capture').description('work with logs from candump, Vector and PEAK tools');
  const commands = [
    addCaptureStats,
    addCaptureConvert,
    addCaptureDecode,
    addCaptureInfer,
    addCaptureCheck,
    addCaptureRecord,
  ];
  for (const add of commands) add(capture, session);
}
