import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ErrorRecord, LossRecord } from '../can/bus-record.js';
import type { Frame } from '../can/frame.js';
import { CandumpFormatter } from '../capture/formats/candump/log.js';
import { InputError } from '../input/input-error.js';
import type { RunInputs } from './inputs.js';
import { LineFile } from './line-file.js';
import { makeFolder } from './make-folder.js';
import { CASE_FILES, removeCaseFiles, removeIfEmpty } from './own-files.js';
import type { CaseResult, DeliveryLine, InjectedFault, RunResults, StateChange } from './results.js';

export const RUN_FILES = {
  inputs: 'run.json',
  results: 'results.json',
  log: 'canrig.log',
  cases: 'cases',
  caseResult: CASE_FILES.result,
} as const;

/** Where a case's detail goes while it runs. */
export interface CaseRecorder {
  frame(frame: Frame, timeUs: number): void;
  /** The monitor's error frames and losses. */
  report?(record: ErrorRecord | LossRecord): void;
  fault(fault: InjectedFault): void;
  state(change: StateChange): void;
  /** A node's state and error counters at a heartbeat. */
  counters?(sample: StateChange): void;
  /** What a protocol handed to a node's application. */
  delivery?(delivery: DeliveryLine): void;
}

/** Writes and then renames, so that a reader never sees half a file, even after a kill. */
export function writeWhole(path: string, text: string): void {
  writeFileSync(`${path}.part`, text);
  renameSync(`${path}.part`, path);
}

export function writeJson(path: string, value: unknown): void {
  writeWhole(path, `${JSON.stringify(value, null, 2)}\n`);
}

/** One case's folder. `frames.log` exists only if there is a capture. */
export class CaseFolder implements CaseRecorder {
  private readonly frames: LineFile | undefined;
  private readonly candump = new CandumpFormatter();
  private readonly faults: LineFile;
  private readonly states: LineFile;
  private readonly samples: LineFile;
  private deliveries: LineFile | undefined;
  private readonly path: string;

  constructor(runPath: string, name: string, capture: boolean) {
    const path = (this.path = join(runPath, RUN_FILES.cases, name));
    makeFolder(path);
    // The files of an earlier attempt must not be taken for this one's.
    removeCaseFiles(path);
    this.frames = capture ? new LineFile(join(path, CASE_FILES.frames)) : undefined;
    this.faults = new LineFile(join(path, CASE_FILES.faults));
    this.states = new LineFile(join(path, CASE_FILES.states));
    this.samples = new LineFile(join(path, CASE_FILES.counters));
  }

  frame(frame: Frame, timeUs: number): void {
    this.frames?.append(this.candump.line({ kind: 'frame', frame, timeUs: Math.floor(timeUs) }));
  }

  report(record: ErrorRecord | LossRecord): void {
    this.frames?.append(this.candump.line({ ...record, timeUs: Math.floor(record.timeUs) }));
  }

  fault(fault: InjectedFault): void {
    this.faults.append(JSON.stringify(fault));
  }

  state(change: StateChange): void {
    this.states.append(JSON.stringify(change));
  }

  counters(sample: StateChange): void {
    this.samples.append(JSON.stringify(sample));
  }

  delivery(delivery: DeliveryLine): void {
    (this.deliveries ??= new LineFile(join(this.path, CASE_FILES.deliveries))).append(JSON.stringify(delivery));
  }

  /** `result.json` comes last, so a case that has one is whole. */
  finish(result: CaseResult): void {
    for (const file of [this.frames, this.faults, this.states, this.samples, this.deliveries]) file?.close();
    writeJson(join(this.path, RUN_FILES.caseResult), result);
  }
}

/** A run's folder of plain files, written as the run goes. */
export class RunFolder {
  readonly logPath: string;

  /** Refuses a folder that already holds a run, unless that is to be resumed. */
  constructor(
    readonly path: string,
    resume = false,
  ) {
    const taken = [RUN_FILES.inputs, RUN_FILES.results, RUN_FILES.log, RUN_FILES.cases].find((name) =>
      existsSync(join(path, name)),
    );
    if (taken && !resume)
      throw new InputError(
        { file: path },
        `${taken} is already there`,
        'name another folder with --out, or finish that run with --resume',
      );
    try {
      makeFolder(path);
      this.logPath = join(path, RUN_FILES.log);
      writeFileSync(this.logPath, '', { flag: resume ? 'a' : 'wx' });
    } catch (error) {
      const problem = `cannot write a run here (${(error as NodeJS.ErrnoException).code})`;
      throw new InputError({ file: path }, problem, 'name another folder with --out');
    }
  }

  writeInputs(inputs: RunInputs): void {
    writeJson(join(this.path, RUN_FILES.inputs), inputs);
  }

  writeResults(results: RunResults): void {
    writeJson(join(this.path, RUN_FILES.results), results);
  }

  /** A run that was refused before it recorded anything leaves nothing that would block the next try. */
  forgetIfUnused(): void {
    if (existsSync(join(this.path, RUN_FILES.inputs))) return;
    rmSync(this.logPath, { force: true });
    removeIfEmpty(this.path);
  }
}

/** A user's name, made safe as part of a path. */
export function folderName(name: string): string {
  return name.replace(/[^\p{L}\p{N}+_-]+/gu, '-').slice(0, 48);
}

/** Makes a new folder under `runs`, named after the campaign and the time in UTC. */
export function newRunPath(campaignName: string, parent = 'runs'): string {
  const base = join(parent, `${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}-${folderName(campaignName)}`);
  for (let copy = 1; ; copy++) {
    const path = copy === 1 ? base : `${base}-${copy}`;
    try {
      makeFolder(parent);
      mkdirSync(path);
      return path;
    } catch {
      // A name that is taken gets the next number. `RunFolder` reports any other failure.
      if (!existsSync(path)) return path;
    }
  }
}
