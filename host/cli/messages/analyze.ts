import type { Command } from 'commander';
import { analyzeTraffic } from '../../analysis/analyze-traffic.js';
import { MAX_MESSAGES_FOR_HEADROOM } from '../../analysis/can-report.js';
import type { ProtocolAnalysis } from '../../campaign/protocol.js';
import { parseTimeUs } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';
import { formatAnalysis } from '../../report/analysis-text.js';
import { formatTable, printable } from '../../report/table.js';
import { collect } from '../flags/collect.js';
import { readErrorRateFlag } from '../flags/error-rate.js';
import { readRateFlags } from '../flags/flags.js';
import { EXIT, printJson, type Session } from '../session.js';

interface AnalyzeFlags {
  bitrate?: string;
  dataBitrate?: string;
  errors?: string;
  excludeNode?: string[];
  minGap?: string;
  encoding?: string;
  headroom?: boolean;
  json?: boolean;
}

export function addAnalyze(program: Command, session: Session): void {
  program
    .command('analyze')
    .description('compute the worst-case response time of each message')
    .argument('<file>', 'a message set (CSV or DBC), a campaign (YAML) or a bundled testbed')
    .option('--bitrate <rate>', "the nominal bit rate, such as 500k (default: the file's)")
    .option('--data-bitrate <rate>', "the bit rate of the CAN FD data phase, such as 2M (default: the file's)")
    .option('--errors <count/time>', 'allow for so many errors in each interval, such as 2/10ms')
    .option('--exclude-node <name>', "drop a node's messages; may be repeated", collect)
    .option('--min-gap <time>', 'take messages without a period to come at most this often')
    .option('--encoding <name>', 'the character encoding of the message set (default: detected)')
    .option(
      '--headroom',
      `find the highest error rate and lowest bit rate (default: up to ${MAX_MESSAGES_FOR_HEADROOM} messages)`,
    )
    .option('--no-headroom', 'leave the headroom out')
    .option('--json', 'print JSON')
    .action((file: string, flags: AnalyzeFlags) => runAnalyze(file, flags, session));
}

async function runAnalyze(file: string, flags: AnalyzeFlags, session: Session): Promise<void> {
  const analysis = await analyzeTraffic(file, {
    ...readRateFlags(flags),
    errors: flags.errors === undefined ? undefined : readErrorRateFlag('--errors', flags.errors),
    excludeNodes: flags.excludeNode,
    minGapUs: flags.minGap === undefined ? undefined : readMinGapUs(flags.minGap),
    encoding: flags.encoding,
    headroom: flags.headroom,
    warn: (text) => session.stderr.write(`warning: ${printable(text)}\n`),
  });
  const { kind, schedulable, json } = analysis;
  session.exitCode = schedulable === null ? EXIT.noConclusion : schedulable ? EXIT.pass : EXIT.fail;
  if (flags.json) return printJson(session, json);
  if (kind === 'protocol') return void session.stdout.write(formatProtocolAnalysis(analysis));
  session.stdout.write(formatAnalysis(json));
  if (schedulable !== null && !json.headroom && flags.headroom === undefined) {
    session.stdout.write('Add --headroom for the highest error rate, the lowest bit rate and a priority order.\n');
  }
}

function readMinGapUs(text: string): number {
  const gapUs = parseTimeUs(text);
  if (gapUs) return gapUs;
  throw new InputError({ file: '--min-gap' }, `"${text}" is no time above 0`, 'write it like 100ms');
}

function formatProtocolAnalysis({ table, text }: ProtocolAnalysis): string {
  return (table ? `${formatTable(table.columns, table.rows)}\n` : '') + text.replace(/.+/g, printable);
}
