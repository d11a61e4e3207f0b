import { Option, type Command } from 'commander';
import type { DecodedListener } from '../../capture/decode.js';
import { collect } from '../flags/collect.js';
import type { Session } from '../session.js';
import { DECODED_FORMATS } from './decoded-text.js';
import { addCaptureInput, openCapture, print, warn, type CaptureFlags } from './flags.js';

interface DecodeFlags extends CaptureFlags {
  signal?: string[];
  format: keyof typeof DECODED_FORMATS;
  encoding?: string;
}

export function addCaptureDecode(capture: Command, session: Session): void {
  const format = new Option('--format <name>', 'csv has a row for each value, jsonl a line for each frame');
  addCaptureInput(capture.command('decode').description('print the signal values in a capture'))
    .argument('<database>', 'a DBC file')
    .option('--signal <name>', 'only this signal, as Message.Signal or Signal; may be repeated', collect)
    .addOption(format.choices(Object.keys(DECODED_FORMATS)).default('csv'))
    .option('--encoding <name>', "the database's code page, such as gbk, if it is not Unicode")
    .action((path: string, database: string, flags: DecodeFlags) => runDecode(path, database, flags, session));
}

async function runDecode(path: string, database: string, flags: DecodeFlags, session: Session): Promise<void> {
  const { decodeCapture } = await import('../../capture/decode.js');
  const { loadMessageSet } = await import('../../messages/load.js');
  const set = loadMessageSet(database, { encoding: flags.encoding, showsSignalText: flags.format === 'csv' });
  for (const warning of set.warnings) warn(session, warning);
  const reader = await openCapture(path, flags, session);
  const format = DECODED_FORMATS[flags.format]();
  let { header } = format;
  let pending = '';
  const add: DecodedListener = (frame, decoder, data) => (pending += format.lines(frame, decoder, data));
  // The header waits for the first row, so that a capture that is refused prints nothing.
  const flush = async (): Promise<void> => {
    const text = header + pending;
    header = pending = '';
    await print(session, Buffer.from(text));
  };
  const pause = async (): Promise<void> => (pending ? flush() : undefined);
  const notes = await decodeCapture(reader, set, add, { signals: flags.signal, namedAt: { file: '--signal' }, pause });
  await flush();
  for (const note of notes) warn(session, `${reader.file}: ${note}`);
}
