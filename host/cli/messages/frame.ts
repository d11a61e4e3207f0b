import { writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { fdCrcFor } from '../../can/fd-check.js';
import { fieldAt, INTERMISSION_BITS, type Field } from '../../can/fields.js';
import { parseFrame } from '../../can/frame-text.js';
import { formatBytes, formatFrame, type Frame } from '../../can/frame.js';
import { formatIdentifier } from '../../can/identifier.js';
import { formatBitrate, MAX_DATA_BITRATE } from '../../can/units.js';
import { formatVcd, type DataPhase } from '../../can/vcd.js';
import { encodeFrame, FIXED_STUFF, WireFrame, type EncodedFrame } from '../../can/wire-frame.js';
import { InputError } from '../../input/input-error.js';
import { formatTable } from '../../report/table.js';
import { readBitrateFlag } from '../flags/flags.js';
import { printJson, type Session } from '../session.js';

const ROW_BYTES = 8;

interface FrameFlags {
  bitrate: string;
  dataBitrate: string;
  vcd?: string;
  json?: boolean;
}

export function addFrame(program: Command, session: Session): void {
  program
    .command('frame')
    .description('show the bits of a CAN or CAN FD frame')
    .argument('<frame>', 'as cansend takes it: 123#DEADBEEF, 18FF0001#00, 123#R3, 123##1DEADBEEF')
    .option('--bitrate <rate>', 'the bit rate, for the duration and the waveform', '500k')
    .option('--data-bitrate <rate>', 'the bit rate of the CAN FD data phase', '2M')
    .option('--vcd <file>', 'write the waveform as a Value Change Dump')
    .option('--json', 'print JSON')
    .action((text: string, flags: FrameFlags) => {
      const frame = parseFrame(text);
      if ('problem' in frame) throw new InputError({ file: text || 'frame' }, frame.problem, frame.fix);
      const bitrate = readBitrateFlag('--bitrate', flags.bitrate);
      const encoded = encodeFrame(frame);
      const dataPhase = dataPhaseOf(
        frame,
        bitrate,
        readBitrateFlag('--data-bitrate', flags.dataBitrate, MAX_DATA_BITRATE),
      );
      if (flags.vcd !== undefined)
        writeWaveform(flags.vcd, formatVcd(Array.from(encoded.bits, Number), bitrate, dataPhase));
      if (flags.json) printJson(session, encoded);
      else session.stdout.write(describeFrame(frame, encoded, bitrate, dataPhase));
    });
}

function dataPhaseOf(frame: Frame, bitrate: number, dataBitrate: number): DataPhase | undefined {
  if (!frame.fd?.bitRateSwitch) return undefined;
  if (dataBitrate < bitrate) {
    const problem = `the data bit rate ${formatBitrate(dataBitrate)} is below the nominal ${formatBitrate(bitrate)}`;
    throw new InputError({ file: '--data-bitrate' }, problem, 'raise it, or lower --bitrate');
  }
  const { dataPhaseStart, ackSlot } = new WireFrame().load(frame);
  return { start: dataPhaseStart, lengthBits: ackSlot - dataPhaseStart, bitrate: dataBitrate };
}

function writeWaveform(file: string, vcd: string): void {
  try {
    writeFileSync(file, vcd);
  } catch (error) {
    const problem = `cannot write the waveform (${(error as NodeJS.ErrnoException).code})`;
    throw new InputError({ file: file || '--vcd' }, problem, 'give --vcd a file in a folder that you can write to');
  }
}

function describeFrame(frame: Frame, encoded: EncodedFrame, bitrate: number, dataPhase: DataPhase | undefined): string {
  const kind = frame.fd ? 'CAN FD' : frame.remote ? 'remote' : 'data';
  const legend = frame.fd ? 'bits, [stuff bit], {fixed stuff bit}' : 'bits, [stuff bit]';
  return [
    `${formatFrame(frame)}: ${frame.extended ? 'extended' : 'standard'} ${kind} frame`,
    '',
    formatTable([{ title: 'field' }, { title: 'value' }, { title: legend }], fieldRows(frame, encoded)),
    describeLength(encoded, bitrate, dataPhase),
    '',
  ].join('\n');
}

/** A long data field takes a row for each 8 bytes. */
function fieldRows(frame: Frame, { bits, stuffBits, crc }: EncodedFrame): string[][] {
  const { fd, data } = frame;
  const hex = (digits: number): string => `0x${crc.toString(16).toUpperCase().padStart(digits, '0')}`;
  const crcBits = fdCrcFor(data.length).lengthBits;
  const values: Partial<Record<Field, string>> = {
    id: `0x${formatIdentifier(frame)}`,
    control: `length code ${frame.dlc}${fd?.bitRateSwitch ? ', BRS' : ''}${fd?.errorPassive ? ', ESI' : ''}`,
    crc: fd ? `stuff count ${stuffBits % 8}, CRC-${crcBits} ${hex(Math.ceil(crcBits / 4))}` : hex(4),
  };
  const bytesOf = (row: number): string => formatBytes(data.subarray(row * ROW_BYTES, (row + 1) * ROW_BYTES));
  return [...bitsByField(frame, bits)].flatMap(([field, rows]) =>
    rows.map((marked, row) => [
      row === 0 ? field : '',
      field === 'data' ? bytesOf(row) : (values[field] ?? ''),
      marked,
    ]),
  );
}

function describeLength(encoded: EncodedFrame, bitrate: number, dataPhase: DataPhase | undefined): string {
  const { bits, stuffBits, fixedStuffBits } = encoded;
  const { lengthBits: fastBits = 0, bitrate: dataBitrate = bitrate } = dataPhase ?? {};
  const duration = (lengthBits: number): string =>
    `${Number((((lengthBits - fastBits) * 1e6) / bitrate + (fastBits * 1e6) / dataBitrate).toFixed(3))} µs`;
  const fixed = fixedStuffBits ? ` and ${fixedStuffBits} fixed stuff bits` : '';
  const fast = dataPhase ? ` with ${fastBits} bits at ${formatBitrate(dataBitrate)}` : '';
  return (
    `${bits.length} bits, ${stuffBits} of them stuffed${fixed}: ${duration(bits.length)} at ${formatBitrate(bitrate)}${fast}, ` +
    `${duration(bits.length + INTERMISSION_BITS)} with the intermission`
  );
}

/** A stuff bit goes with the field of the bit before it, and a fixed one with the bit after it. */
function bitsByField(frame: Frame, bits: string): Map<Field, string[]> {
  const { stuffed, fd } = new WireFrame().load(frame);
  const shape = { extended: frame.extended, size: frame.data.length, fd };
  const fields = new Map<Field, string[]>();
  let position = -1;
  for (const [index, level] of [...bits].entries()) {
    if (!stuffed[index]) position++;
    const fixed = stuffed[index] === FIXED_STUFF;
    const { field, bit } = fieldAt(position + Number(fixed), shape)!;
    const rows = fields.get(field) ?? [];
    const row = Math.floor(bit / (8 * ROW_BYTES));
    rows[row] = (rows[row] ?? '') + (fixed ? `{${level}}` : stuffed[index] ? `[${level}]` : level);
    fields.set(field, rows);
  }
  return fields;
}
