import type { Command } from 'commander';
import type { CaptureCheckOptions } from '../../capture-check/check-capture.js';
import { formatIdentifier } from '../../can/identifier.js';
import { parseFraction, parseTimeUs } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';
import { findMessage } from '../../messages/find-message.js';
import type { MessageSet } from '../../messages/message-set.js';
import { WAIVABLE_KINDS } from '../../record/capture-results.js';
import {
  addCaptureInput,
  addRateFlags,
  openCapture,
  readIdRanges,
  warn,
  type CaptureFlags,
  type RateFlags,
} from './flags.js';
import { collect } from '../flags/collect.js';
import { readRateFlags } from '../flags/flags.js';
import { EXIT, printJson, type Session } from '../session.js';

interface CheckFlags extends CaptureFlags, RateFlags {
  drift: string;
  tolerance: string;
  sporadic?: string[];
  protect?: string;
  allow?: string[];
  encoding?: string;
  json?: boolean;
}

const EXIT_OF = { pass: EXIT.pass, fail: EXIT.fail, inconclusive: EXIT.noConclusion };

export function addCaptureCheck(capture: Command, session: Session): void {
  const command = capture.command('check').description('hold a capture against a message set and its bounds');
  addRateFlags(addCaptureInput(command), " (default: the message set's)")
    .argument('<messages>', 'a message set, CSV or DBC')
    .option('--drift <share>', "how far a period may differ from the set's", '2%')
    .option('--tolerance <time>', "how far the logger's times may be off, such as 1ms", '0ms')
    .option('--sporadic <ids>', 'messages whose period is only a minimum gap, such as 0x100-0x1FF,Door', collect)
    .option('--protect <file>', 'check counters and checksums by the protect key of a YAML file, such as a campaign')
    .option('--allow <kinds>', `report without failing: ${WAIVABLE_KINDS.join(', ')}`, collect)
    .option('--encoding <name>', 'the character encoding of the message set (default: detected)')
    .option('--json', 'print JSON')
    .action((path: string, messages: string, flags: CheckFlags) => runCheck(path, messages, flags, session));
}

async function runCheck(path: string, messagesPath: string, flags: CheckFlags, session: Session): Promise<void> {
  const { loadMessageSet } = await import('../../messages/load.js');
  const { checkCapture } = await import('../../capture-check/check-capture.js');
  const { formatCaptureCheck } = await import('../../report/capture-check.js');
  const { loadProtection } = await import('../../campaign/rest-bus/read-protection.js');
  // `checkCapture` refuses a kind that cannot be allowed.
  const allow = flags.allow
    ?.flatMap((list) => list.split(','))
    .map((kind) => kind.trim()) as CaptureCheckOptions['allow'];
  const options = { ...readLimits(flags), ...readRateFlags(flags), allow };
  const set = loadMessageSet(messagesPath, { encoding: flags.encoding });
  for (const warning of set.warnings) warn(session, warning);
  const sporadic = flags.sporadic ? await readIdRanges('--sporadic', withIds(flags.sporadic.join(), set)) : [];
  const protection = flags.protect === undefined ? undefined : loadProtection(flags.protect, set);
  const result = await checkCapture(await openCapture(path, flags, session), set, { ...options, sporadic, protection });
  if (flags.json) printJson(session, result);
  else session.stdout.write(formatCaptureCheck(result));
  session.exitCode = EXIT_OF[result.verdict];
}

/** A list with each message's name replaced by its id. */
function withIds(list: string, set: MessageSet): string {
  const isName = (item: string): boolean => /^[a-z_]/i.test(item) && set.messages.some(({ name }) => name);
  const idOf = (name: string): string => `0x${formatIdentifier(findMessage(set, name, { file: '--sporadic' }))}`;
  return list.replace(/[^,]+/g, (item) => (isName(item.trim()) ? idOf(item.trim()) : item));
}

function readLimits(flags: CheckFlags): { drift: number; toleranceUs: number } {
  const [drift, toleranceUs] = [parseFraction(flags.drift), parseTimeUs(flags.tolerance)];
  if (drift === undefined || drift >= 1) {
    throw new InputError({ file: '--drift' }, `"${flags.drift}" is no share below 100 %`, 'write it like 0.5%');
  }
  if (toleranceUs === undefined) {
    throw new InputError({ file: '--tolerance' }, `"${flags.tolerance}" is no time`, 'write it like 1ms');
  }
  return { drift, toleranceUs };
}
