import { statSync } from 'node:fs';
import { Writable } from 'node:stream';
import { Option, type Command } from 'commander';
import type { OutputFormat } from '../../capture/convert.js';
import { InputError } from '../../input/input-error.js';
import { addCaptureInput, openCapture, warn, type CaptureFlags } from './flags.js';
import type { Session } from '../session.js';

const FORMATS: OutputFormat[] = ['candump', 'asc', 'pcapng'];

export function addCaptureConvert(capture: Command, session: Session): void {
  addCaptureInput(capture.command('convert').description('write a capture as a candump log, Vector ASC or pcapng'))
    .argument('<output>', 'a file ending in .log, .asc or .pcapng, also with .gz; - for standard output')
    .addOption(new Option('--format <name>', "the format to write (default: by the output's name)").choices(FORMATS))
    .action(async (path: string, output: string, flags: CaptureFlags & { format?: OutputFormat }) => {
      const { convertCapture, convertToFile, outputFormatOf } = await import('../../capture/convert.js');
      const format = flags.format ?? outputFormatOf(output);
      if (output !== '-' && isSameFile(path, output)) {
        throw new InputError({ file: output }, 'the output would replace the capture', 'name another file');
      }
      const reader = await openCapture(path, flags, session);
      const notes = await (output === '-'
        ? convertCapture(reader, format, (bytes) => print(session, bytes))
        : convertToFile(reader, format, output));
      for (const note of notes) warn(session, `${reader.file}: ${note}`);
    });
}

function isSameFile(first: string, second: string): boolean {
  try {
    const [a, b] = [statSync(first), statSync(second)];
    return a.isFile() && a.dev === b.dev && a.ino === b.ino;
  } catch {
    // The reader and the writer each say what is wrong with their path.
    return false;
  }
}

/** Waits for the write, so that a slow reader does not make memory grow. */
async function print({ stdout }: Session, bytes: Buffer): Promise<void> {
  if (stdout instanceof Writable) await new Promise((resolve) => stdout.write(bytes, resolve));
  else stdout.write(bytes.toString());
}
