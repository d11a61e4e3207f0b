// The two formats in which `capture decode` prints a frame.
import type { DecodedFrame } from '../../capture/decode.js';
import type { MessageDecoder } from '../../messages/signals/decode.js';
import type { SignalValue } from '../../messages/signals/signal.js';
import { formatCell } from '../../report/csv.js';

export interface DecodedFormat {
  header: string;
  lines(frame: DecodedFrame, decoder: MessageDecoder, data: Uint8Array): string;
}

/** JSON has no NaN or infinity, and most readers would round an integer beyond 2⁵³. */
function isJsonNumber(value: SignalValue): boolean {
  return Number.isFinite(value);
}

function jsonLine(frame: DecodedFrame): string {
  if (Object.values(frame.values).every(isJsonNumber)) return `${JSON.stringify(frame)}\n`;
  const entries = Object.entries(frame.values).map(([name, value]) => [name, isJsonNumber(value) ? value : `${value}`]);
  return `${JSON.stringify({ ...frame, values: Object.fromEntries(entries) })}\n`;
}

function csvFormat(): DecodedFormat {
  // The same few names come in every row.
  const cells = new Map<string, string>();
  const cell = (text = ''): string => cells.get(text) ?? cells.set(text, formatCell(text)).get(text)!;
  return {
    header: 'timeUs,id,extended,name,signal,value,unit,label\n',
    lines({ timeUs, id, extended, name, values }, decoder, data) {
      const head = `${timeUs},${id},${extended},${cell(name)}`;
      let text = '';
      for (const signal of decoder.layout.signals) {
        if (!Object.hasOwn(values, signal.name)) continue;
        const label = signal.labels && decoder.label(signal.name, data);
        text += `${head},${cell(signal.name)},${values[signal.name]},${cell(signal.unit)},${cell(label)}\n`;
      }
      return text;
    },
  };
}

export const DECODED_FORMATS = {
  csv: csvFormat,
  jsonl: (): DecodedFormat => ({ header: '', lines: jsonLine }),
};
