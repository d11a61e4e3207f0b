import { Readable } from 'node:stream';
import { CandumpFormatter } from '../../host/capture/formats/candump/log.js';
import { convertCapture } from '../../host/capture/convert.js';
import { CaptureReader } from '../../host/capture/read.js';
import { addCapture } from '../../host/cli/capture/capture.js';
import { canrigWith } from '../support/cli.js';

/** Reads a capture from memory, in pieces of the given size. `lines` are its records as candump would log them. */
export async function read(content, { pieceBytes = Infinity, ...options } = {}) {
  const bytes = Buffer.from(content);
  const pieces = [];
  for (let at = 0; at < bytes.length; at += pieceBytes) pieces.push(bytes.subarray(at, at + pieceBytes));
  const warnings = [];
  const warn = (text) => warnings.push(text);
  const reader = new CaptureReader('test', { input: Readable.from(pieces), warn, ...options });
  const records = [];
  for await (const record of reader) records.push(record);
  const formatter = new CandumpFormatter();
  const lines = records.map((record) => formatter.line(record, record.interface).replace(/^\(0+(?=\d)/, '('));
  return { records, lines, warnings, ...reader.summary };
}

export function text(...lines) {
  return lines.map((line) => `${line}\n`).join('');
}

/** Runs `canrig capture …` in this process. */
export function capture(...args) {
  return canrigWith([addCapture], 'capture', ...args);
}

export async function convert(content, format) {
  const pieces = [];
  const reader = new CaptureReader('test', { input: Readable.from([Buffer.from(content)]) });
  await convertCapture(reader, (bytes) => pieces.push(bytes), format);
  return Buffer.concat(pieces);
}

/** A candump log of `[time in µs, frame]` pairs, put in order of time. */
export function logOf(...lists) {
  const stamp = (timeUs) => `${1_700_000_000 + Math.floor(timeUs / 1e6)}.${String(timeUs % 1e6).padStart(6, '0')}`;
  const entries = lists.flat().sort(([a], [b]) => a - b);
  return entries.map(([timeUs, frame]) => `(${stamp(Math.round(timeUs))}) can0 ${frame}\n`).join('');
}

/** `delayUs` gives an instance's delay, or undefined to leave it out. */
export function periodic(frame, periodUs, count, delayUs = () => 0) {
  return Array.from({ length: count }, (_, index) => [index * periodUs + delayUs(index), frame]).filter(
    ([timeUs]) => !Number.isNaN(timeUs),
  );
}

/** The same frames, as a sender's task or a logger's clock with this tick would time them. */
export function onTicks(tickUs, entries) {
  return entries.map(([timeUs, frame]) => [Math.floor(timeUs / tickUs) * tickUs, frame]);
}

export function drawnGaps(frame, count, gapUs) {
  let timeUs = 0;
  return Array.from({ length: count }, () => [(timeUs += Math.round(gapUs())), frame]);
}
