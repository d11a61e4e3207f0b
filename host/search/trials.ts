// How every search reaches a bench: it runs variants of one campaign by the ordinary path, and keeps one of them.
import { join } from 'node:path';
import { pino } from 'pino';
import { byPriority, type Identifier } from '../can/identifier.js';
import { loadCampaign } from '../extensions/campaigns.js';
import { PROTOCOLS } from '../extensions/registry.js';
import { InputError } from '../input/input-error.js';
import { labelOf } from '../judge/findings.js';
import {
  worstVerdict,
  type CaseResult,
  type Finding,
  type InjectedFault,
  type MessageResult,
} from '../record/results.js';
import { newRunPath } from '../record/run-folder.js';
import type { SearchResult } from '../record/search.js';
import { benchFileFor, openBenchSession, type BenchSession } from '../run/bench-session.js';
import type { Campaign } from '../campaign/campaign.js';
import { planCases } from '../campaign/plan.js';
import { playsRestBus } from '../campaign/rest-bus/program.js';
import { claimFolder, writeCampaign } from './campaign-file.js';

/** What the searches that run cases on a bench have in common. */
export interface SearchOptions {
  /** The path of a bench file. Without one here or in the campaign, the bench is simulated. */
  bench?: string;
  /** The folder for what the search writes. The default is a new one under `runs`. */
  out?: string;
  /** Ends the search early, with the best that it has. */
  signal?: AbortSignal;
  /** Called with how much of the search is done, from 0 to 1. */
  onProgress?: (fraction: number) => void;
}

const INTERRUPTED: Finding = { kind: 'interrupted', verdict: 'inconclusive', text: 'interrupted' };
const log = pino({ enabled: false });

class Stopped extends Error {}

export class Trials {
  /** Why the search cannot go on. */
  stop: Finding | undefined;
  /** Whether the monitor listens, for the trace check. Trials are quicker without. */
  traced = false;
  private count = 0;
  private campaignFile: string | null = null;

  private constructor(
    private readonly session: BenchSession,
    private readonly subject: Campaign,
    private readonly options: SearchOptions,
    private readonly hasDevices: boolean,
  ) {}

  /** Opens the bench for a search. The boards are checked against `fullest`, the most demanding variant. */
  static async during<T>(
    fullest: Campaign,
    options: SearchOptions,
    search: (trials: Trials) => Promise<T>,
  ): Promise<T> {
    const benchFile = benchFileFor(PROTOCOLS, fullest, options.bench);
    if (options.out !== undefined) claimFolder(options.out);
    const session = await openBenchSession(PROTOCOLS, fullest, benchFile, log);
    try {
      return await search(new Trials(session, fullest, { ...options }, benchFile?.ecus !== undefined));
    } finally {
      await session.close();
    }
  }

  get folder(): string {
    return (this.options.out ??= newRunPath(`${this.subject.name}-search`));
  }

  /** Whether payloads come from the set's signals, or something is expected of them. Only the user's own files say that. */
  restsOnSignals(variant: Campaign): boolean {
    const { subject } = this;
    return variant.set === subject.set && (this.hasDevices || playsRestBus(subject) || !!subject.expectations);
  }

  /** Whether the injector has a slot for each fault of a variant. */
  fits({ faults }: Campaign): boolean {
    const slots = faults.filter(({ kind }) => kind === 'aimed' || kind === 'timed').length;
    return this.session.boards.every((board) => board.role !== 'injector' || slots <= board.slots);
  }

  /** Runs the first case of a variant. Call it within `untilStopped`. */
  async run(variant: Campaign, onFault?: (fault: InjectedFault) => void): Promise<CaseResult> {
    const { signal } = this.options;
    if (signal?.aborted) this.stop ??= INTERRUPTED;
    if (this.stop) throw new Stopped();
    const recorder = onFault || this.traced ? { fault: onFault ?? (() => {}), frame() {}, state() {} } : undefined;
    const asRun = { ...variant, capture: this.traced };
    const result = await this.session.runCase(planCases(variant)[0]!, { log, signal, recorder }, asRun);
    this.stop = result.findings.find(({ kind, verdict }) => verdict === 'error' || kind === INTERRUPTED.kind);
    if (this.stop) throw new Stopped();
    this.count++;
    return result;
  }

  /** Undefined if Ctrl-C or a failure of the bench ended the work. */
  async untilStopped<T>(work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (error instanceof Stopped) return undefined;
      throw error;
    }
  }

  /** Writes a variant, and unless the search was stopped, runs what the files say, as `canrig run` would. */
  async keep(variant: Campaign, comment: string, subfolder?: string): Promise<CaseResult | undefined> {
    const benchPath = this.options.bench ?? variant.benchPath;
    const path = writeCampaign(
      join(this.folder, subfolder ?? ''),
      { ...variant, benchPath },
      comment,
      this.restsOnSignals(variant),
    );
    if (subfolder === undefined) this.campaignFile = path;
    return this.untilStopped(() => this.run(loadCampaign(path)));
  }

  /** The part of a result that all searches share. */
  conclude(found: Finding[]): SearchResult {
    const findings = [...found, ...(this.stop ? [this.stop] : [])];
    const { name, bitrate } = this.subject;
    const verdict = worstVerdict(findings.map((finding) => finding.verdict));
    const { count: trials, campaignFile } = this;
    return { name, bench: { kind: this.session.kind }, bitrate, verdict, findings, trials, campaignFile };
  }
}

/** A case's findings, without the notes that only result from how a search sets it up. */
export function findingsOf(result: CaseResult | undefined): Finding[] {
  const isSetupNote = ({ kind, verdict }: Finding): boolean =>
    verdict === 'pass' && (kind === 'never-released' || kind === 'uncounted');
  return result?.findings.filter((finding) => !isSetupNote(finding)) ?? [];
}

export function messageIn({ messages }: CaseResult, identifier: Identifier): MessageResult {
  const message = messages.find((each) => byPriority(each, identifier) === 0);
  if (message) return message;
  const problem = `this bench measures no response time for ${labelOf(identifier)}`;
  throw new InputError({ file: '--id' }, problem, 'choose a message that boards send, and not a device or an adapter');
}
