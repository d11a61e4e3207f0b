import type { Command } from 'commander';
import type { IdRange } from '../../capture/senders.js';
import { InputError } from '../../input/input-error.js';
import {
  addCaptureInput,
  addRateFlags,
  openCapture,
  readIdRanges,
  readRates,
  warn,
  type CaptureFlags,
  type RateFlags,
} from './flags.js';
import { collect } from '../flags/collect.js';
import { printJson, type Session } from '../session.js';

interface InferFlags extends CaptureFlags, RateFlags {
  sender?: string[];
  exact?: boolean;
  meanGap?: boolean;
  json?: boolean;
}

export function addCaptureInfer(capture: Command, session: Session): void {
  const command = capture.command('infer').description('print a message set, as CSV, that describes a capture');
  addRateFlags(addCaptureInput(command), ', to keep waiting for the bus out of the jitter')
    .option('--sender <node=ids>', 'who sends which ids, such as ECU=0x100-0x1FF,0x2A0; may be repeated', collect)
    .option('--mean-gap', 'give sporadic messages their mean gap as the period, not their shortest')
    .option('--exact', "add each message's phase and commonest payload")
    .option('--json', 'print JSON')
    .action((path: string, flags: InferFlags) => runInfer(path, flags, session));
}

async function runInfer(path: string, flags: InferFlags, session: Session): Promise<void> {
  const { formatInferredCsv } = await import('../../capture/infer.js');
  const { inferCapture } = await import('../../capture/infer-capture.js');
  const senders = Object.fromEntries(await readSenders(flags.sender ?? []));
  const reader = await openCapture(path, flags, session);
  const { messages, notes } = await inferCapture(reader, { ...readRates(flags), senders, meanGap: flags.meanGap });
  for (const note of notes) warn(session, `${reader.file}: ${note}`);
  if (flags.json)
    printJson(session, { messages: messages.map((message) => ({ ...message, receptions: undefined })), notes });
  else session.stdout.write(formatInferredCsv(messages, flags.exact));
}

async function readSenders(texts: string[]): Promise<Map<string, IdRange[]>> {
  const senders = new Map<string, IdRange[]>();
  for (const text of texts) {
    const [, node, ids = ''] = /^([^=]+)=(.*)$/.exec(text.trim()) ?? [];
    if (!node) throw new InputError({ file: '--sender' }, `"${text}" names no node`, 'write it like ECU=0x100-0x1FF');
    senders.set(node.trim(), [...(senders.get(node.trim()) ?? []), ...(await readIdRanges('--sender', ids))]);
  }
  return senders;
}
