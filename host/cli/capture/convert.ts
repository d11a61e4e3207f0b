import { Option, type Command } from 'commander';
import { OUTPUT_EXTENSIONS, OUTPUT_FORMATS, OUTPUT_TITLES, type OutputFormat } from '../../capture/formats/registry.js';
import { addCaptureInput, openCapture, print, warn, type CaptureFlags } from './flags.js';
import type { Session } from '../session.js';

const FORMATS = OUTPUT_FORMATS.map(({ name }) => name);

export function addCaptureConvert(capture: Command, session: Session): void {
  addCaptureInput(capture.command('convert').description(`write a capture as ${OUTPUT_TITLES}`))
    .argument('<output>', `a file ending in ${OUTPUT_EXTENSIONS}, also with .gz; - for standard output`)
    .addOption(new Option('--format <name>', "the format to write (default: by the output's name)").choices(FORMATS))
    .action(async (path: string, output: string, flags: CaptureFlags & { format?: OutputFormat }) => {
      const { convertCapture } = await import('../../capture/convert.js');
      const reader = await openCapture(path, flags, session);
      const notes = await convertCapture(
        reader,
        output === '-' ? (bytes) => print(session, bytes) : output,
        flags.format,
      );
      for (const note of notes) warn(session, `${reader.file}: ${note}`);
    });
}
