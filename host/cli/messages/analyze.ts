import type { Command } from 'commander';
import type { ProtocolAnalysis } from '../../campaign/protocol.js';
import { findCampaign } from '../../campaign/testbeds.js';
import { formatBitrate, MAX_DATA_BITRATE, parseTimeUs } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';
import { loadMessageSet } from '../../messages/load.js';
import type { MessageSet } from '../../messages/message-set.js';
import { requireBitrate } from '../../messages/require-bitrate.js';
import { assumeMinimumGap, excludeMessages } from '../../messages/select.js';
import { analyze, type ErrorRate } from '../../model/analyze.js';
import type { Bitrates } from '../../model/frame-time.js';
import { headroomOf } from '../../model/headroom.js';
import { formatAnalysis } from '../../report/analysis-text.js';
import { formatTable, printable } from '../../report/table.js';
import { readErrorRateFlag } from '../flags/error-rate.js';
import { readBitrateFlag } from '../flags/flags.js';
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

/** The headroom takes some fifty analyses, so a larger set gets it only on request. */
const MOST_FOR_HEADROOM = 200;

/** A message set, with the bit rates of the campaign that names it, if one does. */
interface Traffic extends Partial<Bitrates> {
  set: MessageSet;
  /** The analysis of the campaign's protocol, if it has one. */
  analyzeProtocol?(chosen: Bitrates & { set: MessageSet }, errors: ErrorRate | undefined): ProtocolAnalysis | undefined;
}

export function addAnalyze(program: Command, session: Session): void {
  program
    .command('analyze')
    .description('compute the worst-case response time of each message')
    .argument('<file>', 'a message set (CSV or DBC), a campaign (YAML) or a bundled testbed')
    .option('--bitrate <rate>', "the nominal bit rate, such as 500k (default: the file's)")
    .option('--data-bitrate <rate>', "the bit rate of the CAN FD data phase, such as 2M (default: the file's)")
    .option('--errors <count/time>', 'allow for so many errors in each interval, such as 2/10ms')
    .option('--exclude-node <name>', "drop a node's messages; may be repeated", (name, names: string[] = []) => [
      ...names,
      name,
    ])
    .option('--min-gap <time>', 'take messages without a period to come at most this often')
    .option('--encoding <name>', 'the character encoding of the message set (default: detected)')
    .option(
      '--headroom',
      `find the highest error rate and lowest bit rate (default: up to ${MOST_FOR_HEADROOM} messages)`,
    )
    .option('--no-headroom', 'leave the headroom out')
    .option('--json', 'print JSON')
    .action((file: string, flags: AnalyzeFlags) => runAnalyze(file, flags, session));
}

async function runAnalyze(file: string, flags: AnalyzeFlags, session: Session): Promise<void> {
  const errors = flags.errors === undefined ? undefined : readErrorRateFlag('--errors', flags.errors);
  const traffic = await loadTraffic(findCampaign(file), flags.encoding);
  const rates = chooseBitrates(traffic, flags);
  const set = selectMessages(traffic.set, flags);
  for (const warning of [...set.warnings, ...dataPhaseWarnings(set, rates)]) {
    session.stderr.write(`warning: ${printable(warning)}\n`);
  }
  const ofProtocol = traffic.analyzeProtocol?.({ ...rates, set }, errors);
  if (ofProtocol) return printProtocolAnalysis(ofProtocol, flags, session);
  const analysis = analyze(set.messages, { ...rates, errors });
  // With nothing to time, "schedulable" would be true and mean nothing.
  const schedulable = set.messages.length > 0 ? analysis.schedulable : null;
  if (schedulable === null && set.leftOut.some((message) => message.shape)) {
    session.stderr.write(
      `${printable(set.file)}: no message has a period; add periods, or assume one with --min-gap\n`,
    );
  }
  const leftOut = set.leftOut.map(({ id, extended, name, node, reason, line }) => ({
    id,
    extended,
    name,
    node,
    reason,
    line,
  }));
  const wantsHeadroom = schedulable !== null && (flags.headroom ?? set.messages.length <= MOST_FOR_HEADROOM);
  const headroom = wantsHeadroom ? headroomOf(set.messages, { ...rates, errors }) : null;
  const report = { ...rates, errors, ...analysis, schedulable, leftOut, headroom };
  if (flags.json) printJson(session, report);
  else session.stdout.write(formatAnalysis(report));
  if (!flags.json && schedulable !== null && !headroom && flags.headroom === undefined) {
    session.stdout.write('Add --headroom for the highest error rate, the lowest bit rate and a priority order.\n');
  }
  session.exitCode = schedulable === null ? EXIT.noConclusion : schedulable ? EXIT.pass : EXIT.fail;
}

async function loadTraffic(file: string, encoding?: string): Promise<Traffic> {
  if (!/\.ya?ml$/i.test(file)) return { set: loadMessageSet(file, { encoding }) };
  if (encoding !== undefined) {
    throw new InputError({ file: '--encoding' }, 'this applies to a message set, not to a campaign', 'leave it out');
  }
  // Loaded on use: a message set needs neither the YAML parser nor the schema.
  const { loadCampaignTraffic } = await import('../../extensions/campaigns.js');
  const { PROTOCOLS } = await import('../../extensions/registry.js');
  const traffic = loadCampaignTraffic(file);
  const { protocol } = traffic;
  return {
    ...traffic,
    analyzeProtocol: (chosen, errors) =>
      protocol && PROTOCOLS[protocol.name]!.analyze?.({ ...traffic, ...chosen }, protocol, errors),
  };
}

function printProtocolAnalysis(
  { json, table, text, schedulable }: ProtocolAnalysis,
  flags: AnalyzeFlags,
  session: Session,
): void {
  if (flags.json) printJson(session, json);
  else
    session.stdout.write((table ? `${formatTable(table.columns, table.rows)}\n` : '') + text.replace(/.+/g, printable));
  session.exitCode = schedulable ? EXIT.pass : EXIT.fail;
}

function chooseBitrates({ set, ...campaign }: Traffic, flags: AnalyzeFlags): Bitrates {
  const given = flags.bitrate === undefined ? campaign.bitrate : readBitrateFlag('--bitrate', flags.bitrate);
  const bitrate = requireBitrate(given ?? set.bitrate, set.file);
  const dataBitrate =
    flags.dataBitrate === undefined
      ? (campaign.dataBitrate ?? set.dataBitrate)
      : readBitrateFlag('--data-bitrate', flags.dataBitrate, MAX_DATA_BITRATE);
  if (
    dataBitrate !== undefined &&
    dataBitrate < bitrate &&
    (flags.dataBitrate !== undefined || countSwitching(set) > 0)
  ) {
    throw new InputError(
      { file: flags.dataBitrate === undefined ? set.file : '--data-bitrate' },
      `the data bit rate ${formatBitrate(dataBitrate)} is below the nominal ${formatBitrate(bitrate)}`,
      'give a --data-bitrate that is at least as high',
    );
  }
  return { bitrate, dataBitrate };
}

function selectMessages(set: MessageSet, { excludeNode = [], minGap }: AnalyzeFlags): MessageSet {
  const kept = excludeMessages(set, { nodes: excludeNode, ids: [] }, { file: '--exclude-node' });
  if (minGap === undefined) return kept;
  const gapUs = parseTimeUs(minGap);
  if (!gapUs) throw new InputError({ file: '--min-gap' }, `"${minGap}" is no time above 0`, 'write it like 100ms');
  return assumeMinimumGap(kept, gapUs);
}

function countSwitching(set: MessageSet): number {
  return set.messages.filter((message) => message.fd && message.bitRateSwitch).length;
}

function dataPhaseWarnings(set: MessageSet, { bitrate, dataBitrate }: Bitrates): string[] {
  if (dataBitrate !== undefined || countSwitching(set) === 0) return [];
  return [
    `${set.file}: no data bit rate is known, so the CAN FD messages that switch to it are timed at ` +
      `${formatBitrate(bitrate)} throughout; give --data-bitrate`,
  ];
}
