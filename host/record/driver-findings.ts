// The driver check's findings among those of a run, and the frames that are kept for each.
import { join } from 'node:path';
import type { FrameRecord } from '../can/bus-record.js';
import { CandumpFormatter } from '../capture/formats/candump/log.js';
import type { Finding } from './results.js';
import { folderName, writeWhole } from './run-folder.js';

/** Of the findings about a run as a whole, only the driver check's name a node. */
export function isDriverFinding({ node }: Finding): boolean {
  return node !== undefined;
}

/** Another attempt or shard finds the same defect with other numbers. */
export function isSameDefect(a: Finding, b: Finding): boolean {
  return isDriverFinding(a) && a.node === b.node && a.kind === b.kind;
}

export function driverFrameFiles(findings: Finding[]): string[] {
  return findings.filter(isDriverFinding).map(frameFileOf);
}

export function writeDriverFrames(runPath: string, finding: Finding, frames: FrameRecord[]): void {
  if (frames.length === 0) return;
  const candump = new CandumpFormatter();
  writeWhole(join(runPath, frameFileOf(finding)), frames.map((frame) => `${candump.line(frame)}\n`).join(''));
}

export function frameFileOf({ node = '', kind }: Finding): string {
  return `driver-check-${folderName(node)}-${folderName(kind)}.log`;
}
