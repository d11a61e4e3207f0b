// From a message set or a campaign to response times, by the analysis that suits its protocol.
import type { Traffic } from '../campaign/campaign.js';
import type { ProtocolAnalysis } from '../campaign/protocol.js';
import type { CampaignSpec } from '../campaign/schema.js';
import { findCampaign } from '../campaign/testbeds.js';
import { InputError } from '../input/input-error.js';
import { checkOptionRange } from '../input/option-range.js';
import { loadMessageSet } from '../messages/load.js';
import type { MessageSet } from '../messages/message-set.js';
import { assumeMinimumGap, excludeMessages } from '../messages/select.js';
import type { ErrorRate } from '../model/analyze.js';
import { reportOnCan, type CanReport } from './can-report.js';
import { chooseBitrates, dataPhaseWarnings } from './choose-bitrates.js';

/** Options of `analyzeTraffic`. */
export interface TrafficAnalysisOptions {
  /** In bit/s. The default is the campaign's, or else the message set's. */
  bitrate?: number;
  /** The same for the data phase of CAN FD. */
  dataBitrate?: number;
  /** The errors to allow for. The default is none. */
  errors?: ErrorRate;
  /** Nodes whose messages are dropped. */
  excludeNodes?: string[];
  /** Takes messages without a period to come at most this often. Otherwise they are left out. */
  minGapUs?: number;
  /** The character encoding of a CSV or DBC file, where detection gets it wrong. */
  encoding?: string;
  /** Whether to find the headroom of plain CAN. The default is yes for up to 200 messages. */
  headroom?: boolean;
  /** Where the relative paths of a campaign object start from. The default is the working directory. */
  folder?: string;
  /** Told of everything that had to be assumed. */
  warn?(text: string): void;
}

/** The result of `analyzeTraffic`. `json` is what `canrig analyze --json` prints. */
export type TrafficAnalysis =
  { kind: 'can'; schedulable: boolean | null; json: CanReport } | ({ kind: 'protocol' } & ProtocolAnalysis);

/**
 * Computes worst-case response times as `canrig analyze` does. A campaign with a higher-layer protocol gets that
 * protocol's analysis.
 * @param source A message set, a campaign as `buildCampaign` takes it, or the path of either or of a bundled testbed.
 * @param options The bit rates, errors and choice of messages.
 */
export async function analyzeTraffic(
  source: string | MessageSet | CampaignSpec,
  options: TrafficAnalysisOptions = {},
): Promise<TrafficAnalysis> {
  const { errors, warn } = options;
  checkOptionRange('errors.count', errors?.count, 0, Number.MAX_SAFE_INTEGER);
  checkOptionRange('errors.intervalUs', errors?.intervalUs, 1, Infinity);
  const { set: wholeSet, campaign } = await load(typeof source === 'string' ? findCampaign(source) : source, options);
  const rates = chooseBitrates(options, campaign ?? {}, wholeSet);
  const set = selectMessages(wholeSet, options);
  for (const warning of [...set.warnings, ...dataPhaseWarnings(set, rates)]) warn?.(warning);

  if (campaign?.protocol) {
    const { PROTOCOLS } = await import('../extensions/registry.js');
    const analysis = PROTOCOLS[campaign.protocol.name]?.analyze?.(
      { ...campaign, ...rates, set },
      campaign.protocol,
      errors,
    );
    if (analysis) return { kind: 'protocol', ...analysis };
  }
  if (set.messages.length === 0 && set.leftOut.some((message) => message.shape)) {
    warn?.(`${set.file}: no message has a period; add periods, or assume one with --min-gap`);
  }
  const json = reportOnCan(set, { ...rates, errors }, options.headroom);
  return { kind: 'can', schedulable: json.schedulable, json };
}

async function load(
  source: string | MessageSet | CampaignSpec,
  { encoding, folder }: TrafficAnalysisOptions,
): Promise<{ set: MessageSet; campaign?: Traffic }> {
  if (typeof source !== 'string' && 'leftOut' in source) return { set: source };
  if (typeof source === 'string' && !/\.ya?ml$/i.test(source)) return { set: loadMessageSet(source, { encoding }) };
  if (encoding !== undefined) {
    throw new InputError({ file: '--encoding' }, 'this applies to a message set, not to a campaign', 'leave it out');
  }
  // Loaded on use: a message set needs neither the YAML parser nor the schema.
  const { loadCampaignTraffic } = await import('../extensions/campaigns.js');
  const campaign = loadCampaignTraffic(source, folder);
  return { set: campaign.set, campaign };
}

function selectMessages(set: MessageSet, { excludeNodes = [], minGapUs }: TrafficAnalysisOptions): MessageSet {
  const kept = excludeMessages(set, { nodes: excludeNodes, ids: [] }, { file: '--exclude-node' });
  return minGapUs === undefined ? kept : assumeMinimumGap(kept, minGapUs);
}
