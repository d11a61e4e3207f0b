// python-can as an independent reader of captures.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { formatBytes } from '../../host/can/frame.js';
import { read } from '../capture/captures.js';

export const run = (command, ...args) =>
  execFileSync(command, args, { encoding: 'utf8', maxBuffer: 2 ** 28, stdio: 'pipe' });

const PYTHON_READER = `
import can, json, sys
def row(m):
    return [m.timestamp, 'error' if m.is_error_frame else [m.arbitration_id, m.is_extended_id, m.is_remote_frame, m.data.hex().upper()]]
def reader(path):
    return can.CanutilsLogReader(path) if path.endswith('.txt') else can.LogReader(path)
print(json.dumps({path: [row(m) for m in reader(path)] for path in sys.argv[1:]}))`;

/** Debian's Python is the one that has python-can. */
export const pythonCan = (...paths) => JSON.parse(run('/usr/bin/python3', '-c', PYTHON_READER, ...paths));

/** The same frames in the same order, at the same times from the first. */
export async function expectAgreement(path, theirs) {
  const { records, bad } = await read(readFileSync(path));
  const ours = records.filter(({ kind, statusOnly }) => kind !== 'loss' && !statusOnly);
  const row = ({ frame }) => (frame ? [frame.id, frame.extended, frame.remote, formatBytes(frame.data)] : 'error');
  expect(bad).toBe(0);
  expect(JSON.stringify(ours.map(row))).toBe(JSON.stringify(theirs.map(([, frame]) => frame)));
  const offUs = ours.map(({ timeUs }, index) =>
    Math.abs(timeUs - ours[0].timeUs - 1e6 * (theirs[index][0] - theirs[0][0])),
  );
  expect(offUs.filter((differenceUs) => !(differenceUs < 1.5))).toEqual([]);
}
