import { InputError, type Place } from '../input/input-error.js';
import { readTextFile } from '../input/text-file.js';
import { parseCsv } from './formats/csv/csv.js';
import { isDbc } from './formats/dbc/statements.js';
import { parseDbc } from './formats/dbc/dbc.js';
import { MAX_CSV_BYTES, MAX_DBC_BYTES } from './limits.js';
import type { MessageSet } from './message-set.js';

export interface MessageSetOptions {
  /** The character encoding, such as `gbk`, where detection gets it wrong. */
  encoding?: string;
  /** Where the user named the file. A file that cannot be opened is reported there. */
  namedAt?: Place;
  /** Units and value tables will be shown, so a guessed encoding that affects them deserves its warning. */
  showsSignalText?: boolean;
}

/**
 * Reads a CSV or a DBC file, whichever its content shows it to be.
 * @param path The file.
 * @param options Its encoding, if known.
 */
export function loadMessageSet(path: string, options: MessageSetOptions = {}): MessageSet {
  const { text, warnings } = readTextFile(path, { ...options, maxBytes: MAX_DBC_BYTES });
  const set = isDbc(text) ? parseDbc(text, path) : parseSmallCsv(text, path);
  // A guessed encoding matters only if it shows in a name. Most DBC files need one for their comments alone.
  const names = [...set.nodes, ...[...set.messages, ...set.leftOut].map(({ name }) => name ?? '')];
  const shown = options.showsSignalText ? names.concat(signalTextOf(set)) : names;
  return shown.some((text) => /\P{ASCII}/u.test(text)) ? { ...set, warnings: [...warnings, ...set.warnings] } : set;
}

function signalTextOf({ layouts = [] }: MessageSet): string[] {
  const signals = layouts.flatMap((layout) => layout.signals);
  return signals.flatMap(({ name, unit = '', labels = {} }) => [name, unit, ...Object.values(labels)]);
}

function parseSmallCsv(text: string, file: string): MessageSet {
  if (Buffer.byteLength(text) <= MAX_CSV_BYTES) return parseCsv(text, file);
  const problem = `the file is no DBC, and over the limit of ${MAX_CSV_BYTES / 2 ** 20} MiB for a CSV`;
  throw new InputError({ file }, problem, 'check that it is a message set');
}
